"""Body-frame speeds and yaw rates: held between samples, and folded into one leg between fixes."""

import cmath
import math
from collections.abc import Mapping
from typing import NamedTuple

from nongauss_estimation.tracking.measurement import SECOND

_MISSED = 4.0  # A sensor is silent after this many of its periods, and a second at least.
GYRO_BIAS = 0.01  # rad/s, of an uncalibrated MEMS gyro.
_UNTOLD = 3.0 * GYRO_BIAS  # rad/s: its bias, and noise that its messages may not own to.
_PLAIN = 5.0**2  # Sigmas, squared, that noise does not reach in an hour at 200 Hz.
_MEMORY = 100.0  # Changes over a second, enough to hold several starts and corners.


class Held(NamedTuple):
    """A sensor's latest sample."""

    stamp_ns: int
    value: complex  # forward + i·left, or a yaw rate
    variance: float
    period: float  # Its usual interval, s.
    until_ns: int  # When the sensor will have fallen silent.


class Rate(NamedTuple):
    """A speed or a yaw rate: each sensor's latest sample, and how fast it changes."""

    samples: Mapping[str, Held] = {}
    value: complex = 0j  # The samples, weighted by their precision.
    variance: float = 0.0
    until_ns: int = -(2**62)  # When all of them will have fallen silent.
    newest_ns: int = 0
    mark: tuple[int, complex] | None = None  # The value about a second ago.
    changes: float = 0.0  # The sum of squared changes per second, and below how many they are.
    weight: float = 0.0

    def heard(self, sensor: str, stamp_ns: int, value: complex, variance: float) -> "Rate":
        last, period = self.samples.get(sensor), 1.0 / _MISSED
        if last is not None:  # One long gap must not pass for the sensor's rate.
            gap_ns, most_ns = stamp_ns - last.stamp_ns, 2 * (last.until_ns - last.stamp_ns)
            period = 0.5 * (last.period + (gap_ns if gap_ns < most_ns else most_ns) / SECOND)
        life = _MISSED * period
        until_ns = stamp_ns + (round(life * SECOND) if life > 1.0 else SECOND)
        samples = {**self.samples, sensor: Held(stamp_ns, value, variance, period, until_ns)}
        precision, total = 0.0, 0j
        for _, its_value, its_variance, _, end_ns in samples.values():
            if end_ns > stamp_ns:
                precision, total = precision + 1.0 / its_variance, total + its_value / its_variance
                until_ns = end_ns if end_ns > until_ns else until_ns
        value, mark, changes, weight = total / precision, self.mark, self.changes, self.weight
        if mark is None or stamp_ns - mark[0] >= SECOND:
            if mark is not None and (value or mark[1]):  # Standing says nothing of the next start.
                change = abs(value - mark[1]) ** 2 * SECOND / (stamp_ns - mark[0])
                kept = 1.0 - 1.0 / _MEMORY
                changes, weight = kept * changes + change, kept * weight + 1.0
            mark = stamp_ns, value
        return Rate(samples, value, 1.0 / precision, until_ns, stamp_ns, mark, changes, weight)

    def change_variance(self, guess: float) -> float:
        """The variance of its change in a second. The guess counts as one such change."""
        return (self.changes + guess) / (self.weight + 1.0)


class Leg(NamedTuple):
    """The motion since the filter last stepped, in the body frame at that time."""

    duration: float = 0.0
    arc: complex = 0j
    turn: float = 0.0
    moving: float = 0.0  # For how long the robot was not standing.
    measured: float = 0.0  # For how much of that time a yaw rate was known.
    effort: float = 0.0  # ∫ v² dt, which slip is proportional to.

    def extended(self, dt: float, speed: complex | None, turn: float | None) -> "Leg":
        """After `dt` more seconds at these rates; None stands for one that is not known."""
        duration, arc, angle, moving, measured, effort = self
        if speed == 0.0 and not turn:
            return Leg(duration + dt, arc, angle, moving, measured, effort)
        half, forward = 0.5 * dt * (turn or 0.0), speed or 0j
        chord = forward * dt * (math.sin(half) / half if half else 1.0)
        return Leg(
            duration + dt,
            arc + chord * cmath.rect(1.0, angle + half),
            angle + 2.0 * half,
            moving + dt,
            measured if turn is None else measured + dt,
            effort + dt * abs(forward) ** 2,
        )


class Odometry(NamedTuple):
    speed: Rate = Rate()
    turn: Rate = Rate()

    def rates(self, stamp_ns: int) -> tuple[complex | None, float | None]:
        """Wheels that read exactly zero on both stand still, unless a gyro plainly turns."""
        speed = self.speed.value if stamp_ns < self.speed.until_ns else None
        turn = self.turn.value.real if stamp_ns < self.turn.until_ns else None
        if speed == 0.0 and turn and turn**2 < _PLAIN * (self.turn.variance + _UNTOLD**2):
            wheels = (self.turn.samples.get(name) for name in self.speed.samples)
            turn = 0.0 if any(each is not None and not each.value for each in wheels) else turn
        return speed, turn
