"""Dead reckoning: speeds and yaw rates, held between their samples and summed."""

import cmath
import math
from collections.abc import Mapping
from typing import NamedTuple

from nongauss_estimation.tracking.measurement import SECOND

GYRO_BIAS = 0.01  # rad/s, of an uncalibrated MEMS gyro.
RESTART_NS = 30 * SECOND  # A base that is silent this long, and at rest before and after, stood.
NEVER = 2**62

_MISSED = 4.0  # A sensor is silent after this many of its periods, and a second at least.
_UNTOLD = 3.0 * GYRO_BIAS  # rad/s: its bias, and noise that its messages may not own to.
_PLAIN = 5.0**2  # Sigmas, squared, that noise does not reach in an hour at 200 Hz.
_MEMORY = 100.0  # Changes over a second, enough to hold several starts and corners.

# A sensor's latest sample: its stamp, value and precision, whether it read exactly zero, the
# sensor's usual period in seconds, and when it will have fallen silent.
_Held = tuple[int, complex, float, bool, float, int]


class Rate(NamedTuple):
    """A speed, as forward + i·left, or a yaw rate."""

    value: complex = 0j  # The sensors' latest samples, weighted by their precision.
    variance: float = 0.0
    newest_ns: int = 0
    until_ns: int = -NEVER  # When all of them will have fallen silent.
    since_ns: int = -NEVER  # It has been known without a break since then,
    still_ns: int = NEVER  # and zero since then.
    samples: Mapping[str, _Held] = {}
    # A stamp about a second ago and the value then; squared changes per second, and their number.
    changes: tuple[int, complex, float, float] = (-NEVER, 0j, 0.0, 0.0)

    def heard(
        self, sensor: str, stamp_ns: int, value: complex, weight: float, zero: bool
    ) -> "Rate":
        _, _, _, until_ns, since_ns, still_ns, samples, changes = self
        last, period = samples.get(sensor), 1.0 / _MISSED
        if last is not None:  # One long gap must not pass for the sensor's rate.
            gap_ns, most_ns = stamp_ns - last[0], 2 * (last[5] - last[0])
            period = 0.5 * (last[4] + (gap_ns if gap_ns < most_ns else most_ns) / SECOND)
        end_ns = stamp_ns + (round(_MISSED * period * SECOND) if _MISSED * period > 1.0 else SECOND)
        samples = {**samples, sensor: (stamp_ns, value, weight, zero, period, end_ns)}
        if len(samples) > 1:
            value, weight = 0j, 0.0
            for _, its_value, its_weight, _, _, its_end_ns in samples.values():
                if its_end_ns > stamp_ns:
                    value, weight = value + its_value * its_weight, weight + its_weight
                    end_ns = its_end_ns if its_end_ns > end_ns else end_ns
            value /= weight
        if stamp_ns > until_ns and (value or self.value or stamp_ns > until_ns + RESTART_NS):
            since_ns, still_ns = stamp_ns, NEVER
        if stamp_ns - changes[0] >= SECOND:
            then_ns, then, squares, count = changes
            if self.samples and (value or then):  # Standing says nothing of the next start.
                kept, change = 1.0 - 1.0 / _MEMORY, abs(value - then) ** 2 / (stamp_ns - then_ns)
                squares, count = kept * squares + change * SECOND, kept * count + 1.0
            changes = stamp_ns, value, squares, count
        still_ns = NEVER if value else min(still_ns, stamp_ns)
        fields = value, 1.0 / weight, stamp_ns, end_ns, since_ns, still_ns, samples, changes
        return tuple.__new__(Rate, fields)  # Twice as fast as the constructor, at 300 Hz.

    def change_variance(self, guess: float) -> float:
        """The variance of its change in a second. The guess counts as one such change."""
        return (self.changes[2] + guess) / (self.changes[3] + 1.0)


class Leg(NamedTuple):
    """The motion between two stamps, in the body frame at the first. It may hold arrays."""

    duration: float
    arc: complex
    turn: float
    moving: float  # For how long the robot was not standing.
    measured: float  # For how much of that time a yaw rate was known.
    effort: float  # ∫ v² dt, which slip is proportional to.
    # For how long it may have turned at any rate: its yaw rate was silent, or it has none and
    # made no headway. The turns that a robot with none makes as it drives are learned.
    unsensed: float


class Reckoning(NamedTuple):
    """The sums of a `Leg` since the log began, and the rates that hold from this stamp on."""

    stamp_ns: int = -NEVER
    place: complex = 0j
    angle: float = 0.0
    stood_ns: int = 0  # Only odometry can show that, so without any the robot counts as moving.
    measured: float = 0.0
    effort: float = 0.0
    speed: Rate = Rate()
    turn: Rate = Rate()

    def yaw_rate(self) -> float | None:
        """None if it is not known, or the robot stands. Rest is decided on the raw readings."""
        speed, turn = self.speed, self.turn
        if self.stamp_ns >= turn.until_ns:
            return None
        rate = turn.value.real
        if speed.value or not speed.samples:
            return rate
        zeros = [name for name, held in turn.samples.items() if held[3]]
        wheels_stand = self.stamp_ns < speed.until_ns and not speed.samples.keys().isdisjoint(zeros)
        turns = rate**2 >= _PLAIN * (turn.variance + _UNTOLD**2)
        return None if len(zeros) == len(turn.samples) or (wheels_stand and not turns) else rate

    def at(self, stamp_ns: int, speed: Rate | None = None, turn: Rate | None = None) -> "Reckoning":
        """With these rates held until that stamp, and then perhaps replaced."""
        then_ns, place, angle, stood_ns, measured, effort, old_speed, old_turn = self
        if (
            then_ns < (end_ns := old_speed[3]) < stamp_ns
            or then_ns < (end_ns := old_turn[3]) < stamp_ns
        ):
            return self.at(end_ns).at(stamp_ns, speed, turn)  # A sensor falls silent on the way.
        if stamp_ns != then_ns and then_ns != -NEVER:
            dt, rate = (stamp_ns - then_ns) / SECOND, self.yaw_rate()
            forward = old_speed.value if then_ns < old_speed.until_ns else 0j
            half = 0.5 * dt * rate if rate else 0.0
            if forward:
                chord = dt * math.sin(half) / half if half else dt
                place += forward * cmath.rect(chord, angle + half)
                effort += dt * abs(forward) ** 2
            if rate is not None:
                angle, measured = angle + 2.0 * half, measured + dt
            # A speed of zero with no yaw rate beside it may be a turn on the spot.
            elif old_speed.still_ns != NEVER and not old_turn[3] <= then_ns < old_speed[3]:
                stood_ns += stamp_ns - then_ns
        speed, turn = speed or old_speed, turn or old_turn
        sums = stamp_ns, place, angle, stood_ns, measured, effort, speed, turn
        return tuple.__new__(Reckoning, sums)

    def leg_to(self, end: "Reckoning") -> Leg:
        """A silence of the odometry counts as standing only once it is over."""
        is_heard = end.stamp_ns <= end.speed.until_ns or end.stamp_ns <= end.turn.until_ns
        duration = (end.stamp_ns - self.stamp_ns) / SECOND
        moving = duration - (end.stood_ns - self.stood_ns) / SECOND * is_heard
        measured, effort = end.measured - self.measured, end.effort - self.effort
        is_learned = not end.turn.samples and effort > _PLAIN * moving * end.speed.variance
        unsensed = 0.0 if is_learned else round(moving - measured, 6)  # Less the sums' rounding.
        arc = (end.place - self.place) * cmath.rect(1.0, -self.angle)
        return Leg(duration, arc, end.angle - self.angle, moving, measured, effort, unsensed)
