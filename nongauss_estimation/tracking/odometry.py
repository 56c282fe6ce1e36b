"""The motion inputs in SI units, less their spikes, and their integrals over time."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.learned import Guess
from nongauss_estimation.config.sensor import SensorSettings
from nongauss_estimation.tracking.measurement import SECOND, Kind, Measurement, Unusable, screened
from nongauss_estimation.tracking.reckoning import NEVER, Reckoning
from nongauss_estimation.tracking.stated.laws import velocity_law

Key = tuple[Kind, str]  # An input: one quantity from one sensor.
# Its stamp, kind and sensor; its value's two parts and its precision; whether it read exactly zero.
Sample = tuple[int, Kind, str, float, float, float, bool]
Trust = tuple[tuple[int, frozenset[Key]], ...]  # From each stamp on, the inputs that are left out.

QUANTITIES = {
    Kind.BODY_VELOCITY: "velocity",
    Kind.WORLD_VELOCITY: "velocity",
    Kind.YAW_RATE: "yaw_rate",
    Kind.HEADING: "heading",
}
SPIN = 2.0  # rad/s. Few robots turn faster, and none does so unnoticed by its other sensors.

_GYRO_ADVANTAGE = 25.0  # In variance, of a gyro over wheels when neither states one.
_INVALID = 1e4  # A variance of 1 or more, and this many times its least, stands for no reading.
_LEAP = 3.0  # Times the most it ever read. Full speed ahead to full astern is 2.
_MOVED, _FAR = 4.0, 40.0  # Times its noise: a speed that shows motion, and a leap from none.
_BURST, _BURST_NS = 3, SECOND // 4  # A spike is over within this many samples, and this time.


def its(kind: Kind) -> str:
    return "its " + QUANTITIES.get(kind, "position").replace("_", " ")


def left_out(trust: Trust, stamp_ns: int) -> frozenset[Key]:
    return next((keys for since_ns, keys in reversed(trust) if since_ns <= stamp_ns), frozenset())


class Input:
    """One input's stated errors, and the samples that it holds back as possible spikes."""

    def __init__(self, kind: Kind, name: str, sensor: SensorSettings) -> None:
        self._kind, self._claims, self._scale = kind, sensor.use_message_covariance, 1.0
        self._offset, self._unit, self._variance = 0j, 1.0, 1.0
        self._zero = 0.0  # What a heading reads along x.
        if kind == Kind.YAW_RATE:
            gyro = sensor.type == "Imu" and isinstance(sensor.yaw_rate_std, Guess)
            self._offset, self._scale = complex(sensor.yaw_rate_bias), sensor.yaw_rate_scale
            self._variance = sensor.yaw_rate_std**2 / (_GYRO_ADVANTAGE if gyro else 1.0)
        elif kind == Kind.HEADING:
            self._zero, self._unit = sensor.heading_offset, 1.0 - 2.0 * sensor.heading_clockwise
        else:
            law, self._unit = velocity_law(name, sensor), sensor.velocity_scale
            self._offset, self._variance = complex(*law.mean.tolist()), law.covariance.item(0)
        self._last_ns, self._last, self._peak, self._surest = NEVER, 0j, 0.0, 0.0
        self._waiting: list[tuple[Measurement, Sample]] = []
        self.spikes: list[Measurement] = []  # For the caller to report and clear.

    def read(self, raw: Measurement) -> Sequence[tuple[Measurement, Sample]]:
        """What may be used now, in metres a second or anticlockwise from east."""
        if self._unit != 1.0 or self._zero:
            raw = replace(raw, value=tuple((each - self._zero) / self._unit for each in raw.value))
        found = screened(raw)
        stamp_ns, claim, value = found.stamp_ns, found.covariance, complex(*found.value)
        weight = 1.0 / (claim.item(0) if claim is not None and self._claims else self._variance)
        if weight > self._surest:
            self._surest = weight
        elif weight <= 1.0 and weight * _INVALID <= self._surest:
            raise Unusable("no_reading", f"its variance of {1.0 / weight:g} says that it has none")
        zero = not value
        if not zero or self._kind != Kind.BODY_VELOCITY:
            value = (value - self._offset) / self._scale
        ready = [
            (found, (stamp_ns, found.kind, found.sensor, value.real, value.imag, weight, zero))
        ]
        leap, waiting = abs(value - self._last), self._waiting
        if leap > _LEAP * self._peak and stamp_ns > self._last_ns and self._is_leap(leap):
            first_ns = waiting[0][0].stamp_ns if waiting else stamp_ns
            if len(waiting) < _BURST and stamp_ns - first_ns < _BURST_NS:
                waiting += ready
                return ()
        if waiting:  # This sample shows whether they were a spike.
            if leap * _LEAP < abs(complex(*waiting[0][1][3:5]) - self._last):
                self.spikes += [each for each, _ in waiting]
            else:
                ready[:0] = waiting
            self._waiting = []
        self._last_ns, self._last = stamp_ns, value
        if (size := abs(value)) > self._peak:
            self._peak = size
        return ready

    def _is_leap(self, leap: float) -> bool:
        """Only for what drives the motion. The engines have a gate for what observes it."""
        if self._kind != Kind.BODY_VELOCITY:
            return self._kind == Kind.YAW_RATE and leap > SPIN
        noise = math.sqrt(self._variance)
        return self._peak > _MOVED * noise or leap > _FAR * noise


class OdometryLog:
    """Samples in the order of their stamps. They are summed only when a sum is asked for."""

    def __init__(self, settings: EstimatorSettings) -> None:
        self.inputs = {
            (kind, name): Input(kind, name, sensor)
            for name, sensor in settings.sensors.items()
            for kind in QUANTITIES
        }
        self.trust: Trust = ()
        self.samples: list[Sample] = []
        self._sums = [Reckoning()]  # Before the first sample, then after each as far as needed.

    def insert(self, sample: Sample) -> None:
        samples = self.samples
        if not samples or sample > samples[-1]:
            samples.append(sample)
            return
        place = bisect_left(samples, sample)
        if samples[place] == sample:
            raise Unusable("duplicate", "the same stamp and value came before")
        samples.insert(place, sample)
        del self._sums[place + 1 :]

    def rewind(self, stamp_ns: int) -> None:
        del self._sums[bisect_left(self.samples, (stamp_ns,)) + 1 :]

    def forget(self, stamp_ns: int) -> None:
        """Drop the samples before that stamp, but not their sums."""
        self.at(stamp_ns)
        count = bisect_left(self.samples, (stamp_ns,))
        del self.samples[:count], self._sums[:count]

    def at(self, stamp_ns: int) -> Reckoning:
        """Over the trusted speeds and yaw rates up to that stamp, its own included."""
        samples, sums, count = self.samples, self._sums, len(self.samples)
        if count and stamp_ns < samples[-1][0]:
            count = bisect_left(samples, (stamp_ns + 1,))
        for its_ns, kind, sensor, real, imag, weight, zero in samples[len(sums) - 1 : count]:
            last = sums[-1]
            if kind > 1 or (self.trust and (kind, sensor) in left_out(self.trust, its_ns)):
                sums.append(last)
            elif kind:
                turn = last.turn.heard(sensor, its_ns, real, weight, zero)
                sums.append(last.at(its_ns, None, turn))
            else:
                speed = last.speed.heard(sensor, its_ns, complex(real, imag), weight, zero)
                sums.append(last.at(its_ns, speed))
        return sums[count] if sums[count].stamp_ns == stamp_ns else sums[count].at(stamp_ns)
