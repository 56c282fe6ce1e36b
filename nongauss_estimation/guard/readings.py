"""What the localiser and the odometry each say alone. The estimator sends it to its guard.

An estimate cannot show that one of its sensors has frozen, or that it rests on none.
"""

import cmath
import math
from collections import deque
from statistics import median
from typing import NamedTuple

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.geometry.ellipses import principal_axes
from nongauss_estimation.linalg import Array
from nongauss_estimation.regions.forecast import Forecast
from nongauss_estimation.tracking.estimate import Motion
from nongauss_estimation.tracking.measurement import (
    SECOND,
    Kind,
    Measurement,
    Unusable,
    screened,
)

_ODOMETRY_GAP = 1.5  # s. Even odometry at 1 Hz that is silent for longer has missed a message.
_OUTLIER_NS = SECOND  # A fix is a mere outlier if another this recent agrees with the estimate.
_SCATTER_FIXES = 31  # The median of this many is good to about a fifth.
_STIR = 0.01  # m of odometry that is motion, and not a parked robot's noise.
_LARGEST = 1e12  # Beyond any coordinate on Earth, and safe to square.
_SILENT = complex(math.nan)
_KNOWN_YAW = 0.5**2  # rad². With more doubt than this, a lever arm cannot be taken off.

# The fields of `Readings` after the stamp, as they are sent.
READINGS = np.dtype(
    [
        ("place", "<c16"),
        ("shape", "<f8", (2, 2)),
        ("velocity", "<c16"),
        ("epoch", "<f8"),
        ("fixes", "<f8"),
        ("fix", "<c16"),
        ("scatter", "<f8"),
        ("dissent", "<c16"),
        ("rolled", "<c16"),
        ("turned", "<f8"),
    ]
)


class Readings(NamedTuple):
    stamp_ns: int  # That of the last estimate which rested on news from a sensor,
    place: complex  # and its region and velocity.
    shape: Array
    velocity: complex
    epoch: float  # It changes when an operator places the robot, or the estimator starts afresh.
    fixes: float  # How many have come.
    fix: complex  # The last, fused or not.
    scatter: float  # The usual change in a fix's error from one to the next, m.
    dissent: complex  # From `place` to where the localiser puts the robot, beyond that noise.
    rolled: complex  # The integral of the odometry's body-frame velocity, m; NaN while silent.
    turned: float  # That of a yaw rate, rad.

    @classmethod
    def of(cls, stamp_ns: int, numbers: Array) -> "Readings":
        return cls(stamp_ns, *numbers.view(READINGS).item())

    def numbers(self) -> Array:
        return np.array([self[1:]], READINGS).view("<f8")

    @property
    def size(self) -> float:
        return principal_axes(self.shape)[0]

    @property
    def is_sound(self) -> bool:
        known = *self.shape.ravel().tolist(), self.place, self.velocity, self.fix, self.dissent
        is_finite = all(abs(each) < _LARGEST for each in (*known, self.scatter))
        return is_finite and not (abs(self.rolled) > _LARGEST or abs(self.turned) > _LARGEST)


def standing_in(regions: Forecast) -> Readings:
    """For an estimator that sends none: each estimate counts as a fix."""
    place, shape = complex(*regions.centres[0]), regions.shapes[0]
    velocity = (complex(*regions.centres[:2][-1]) - place) / (regions.times[:2][-1] or 1.0)
    scatter = principal_axes(shape)[0] / 2.0
    fixes = math.nan, place, scatter, 0j
    return Readings(regions.stamp_ns, place, shape, velocity, 0, *fixes, _SILENT, math.nan)


class _Integral:
    """Of a rate. One sensor is followed until it falls silent."""

    def __init__(self) -> None:
        self.total, self._sensor, self._stamp_ns, self._heard_ns = 0j, "", 0, 0

    def add(self, sample: Measurement, rate: complex, now_ns: int) -> None:
        if (sample.sensor == self._sensor or self._is_silent(now_ns)) and abs(rate) < _LARGEST:
            elapsed = (sample.stamp_ns - self._stamp_ns) / SECOND
            if 0.0 < elapsed <= _ODOMETRY_GAP:
                self.total, self._heard_ns = self.total + rate * elapsed, now_ns
            self._sensor, self._stamp_ns = sample.sensor, sample.stamp_ns

    def _is_silent(self, now_ns: int) -> bool:
        return not self._heard_ns or abs(now_ns - self._heard_ns) > _ODOMETRY_GAP * SECOND

    def at(self, now_ns: int) -> complex:
        return _SILENT if self._is_silent(now_ns) else self.total


class ReadingLog:
    """An estimate counts only when a sensor has brought news, so it neither coasts nor grows."""

    def __init__(self, settings: EstimatorSettings) -> None:
        self._sensors, self._history = settings.sensors, settings.history
        self._epoch, self._fixes, self._fix = 0, 0, 0j
        self._rolled, self._turned = _Integral(), _Integral()
        self._last: Readings | None = None
        self._rolled_then = 0j
        self._waiting: Measurement | None = None  # It is compared with the next estimate.
        self._residuals: deque[tuple[int, complex]] = deque(maxlen=_SCATTER_FIXES)
        # Two zeros keep the median from taking one step of a new localiser for its scatter.
        self._changes = deque([0.0, 0.0], maxlen=_SCATTER_FIXES)

    def restart(self) -> None:
        """An operator has said where the robot is, which settles every disagreement."""
        self._epoch, self._waiting, self._last = 0, None, None
        self._residuals.clear()

    def note(self, measurements: list[Measurement], now_ns: int) -> None:
        for each in measurements:
            if each.kind == Kind.BODY_VELOCITY:
                scale = self._sensors[each.sensor].velocity_scale
                self._rolled.add(each, complex(*each.value) / scale, now_ns)
            elif each.kind == Kind.YAW_RATE:
                sensor = self._sensors[each.sensor]
                rate = (each.value[0] - sensor.yaw_rate_bias) / sensor.yaw_rate_scale
                self._turned.add(each, rate, now_ns)
            elif each.kind in (Kind.POSITION, Kind.RANGE) and _is_usable(each):
                self._waiting = each

    def readings(self, regions: Forecast, motion: Motion, now_ns: int) -> Readings:
        """Call with each estimate."""
        self._epoch, stamp_ns, last = self._epoch or now_ns, regions.stamp_ns, self._last
        is_news = self._waiting is not None or abs(self._rolled.total - self._rolled_then) > _STIR
        if last is None or is_news or regions.shapes[0].trace() < last.shape.trace():
            self._last = last = standing_in(regions)
            self._rolled_then = self._rolled.total
        if self._waiting is not None:
            self._compare(self._waiting, stamp_ns, motion)
            self._waiting = None
        scatter = median(self._changes)
        recent = [each for at, each in self._residuals if abs(stamp_ns - at) < _OUTLIER_NS]
        residual = min(recent, key=abs, default=self._residuals[-1][1] if self._residuals else 0j)
        # Twice the scatter is 3.3 standard deviations of a fix.
        dissent = residual * max(0.0, 1.0 - 2.0 * scatter / abs(residual)) if residual else 0j
        odometry = self._rolled.at(now_ns), self._turned.at(now_ns).real
        return Readings(*last[:4], self._epoch, self._fixes, self._fix, scatter, dissent, *odometry)

    def _compare(self, fix: Measurement, stamp_ns: int, motion: Motion) -> None:
        (x, y, yaw), sensor = motion.pose, self._sensors[fix.sensor]
        place, facing = complex(x, y), cmath.rect(1.0, yaw)
        if fix.kind == Kind.RANGE:  # One range is no place, so the estimate stands for it.
            self._fix, residual = place, 0j
            self._changes.append(math.sqrt(abs(motion.pose_covariance[0, 0])) / 2.0)
        else:
            centre = complex(*sensor.scale_centre)
            self._fix = centre + (complex(*fix.value) - centre) / sensor.scale
            if motion.pose_covariance[2, 2] < _KNOWN_YAW:
                self._fix -= complex(*(fix.lever or sensor.offset[:2])) * facing
            age = min(max((stamp_ns - fix.stamp_ns) / SECOND + sensor.delay, 0.0), self._history)
            residual = self._fix + complex(*motion.twist[:2]) * facing * age - place
            if self._residuals:
                self._changes.append(abs(residual - self._residuals[-1][1]))
        self._fixes += 1
        self._residuals.append((stamp_ns, residual))


def _is_usable(measurement: Measurement) -> bool:
    try:
        screened(measurement)
    except Unusable:
        return False
    return True
