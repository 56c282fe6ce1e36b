"""One configured sensor: its measurements as observations y = H x + w, under its stated laws."""

import cmath
import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from nongauss_estimation.config.sensor import SensorSettings
from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import rotation, symmetrize
from nongauss_estimation.models.bias import WithBias
from nongauss_estimation.models.motion import AT_REST, Drive, MotionModel
from nongauss_estimation.models.steps import Observation
from nongauss_estimation.noise.combination import Combination
from nongauss_estimation.noise.gaussian import Gaussian
from nongauss_estimation.noise.law import Noise
from nongauss_estimation.tracking.measurement import SECOND, Kind, Measurement
from nongauss_estimation.tracking.stated.channel import Channel
from nongauss_estimation.tracking.stated.filter_pair import Reading
from nongauss_estimation.tracking.stated.laws import position_law, velocity_law
from nongauss_estimation.tracking.stated.odometry import GRACE, Held, Odometry, merged

_KEPT = 1024  # Observations. Filters reuse their work when given the same one again.
_HEADING_LIFE = 1.0  # s, for which a measured heading can turn a body-frame twist.


class Sensor:
    """`bias_index` says which of the model's biases is this sensor's, if any is."""

    def __init__(self, name: str, settings: SensorSettings, bias_index: int | None) -> None:
        self.name, self.settings, self.bias_index = name, settings, bias_index
        self.position_noise = position_law(name, settings)
        self.velocity_noise = velocity_law(name, settings)
        for key, law in (("position", self.position_noise), ("velocity", self.velocity_noise)):
            if np.linalg.eigvalsh(law.covariance)[0] < 1e-18:
                where = f"sensors.{name}.{key}_noise"
                raise InputError(f"{where} has no spread on some axis: give it some")
        self.channel = Channel.of(settings.channel)

    def to_scale(self, fix: Measurement) -> Measurement:
        """The fix with the scale error divided out."""
        scale, (x, y) = self.settings.scale, self.settings.scale_centre
        if scale == 1.0:
            return fix
        return replace(fix, value=(x + (fix.value[0] - x) / scale, y + (fix.value[1] - y) / scale))

    def reading(self, measured: Measurement, model: MotionModel, drive: Drive) -> Reading:
        """Of a world-frame velocity, or of a fix as a perfect channel would deliver it."""
        law, lever = self.velocity_noise, None
        if measured.kind == Kind.POSITION:
            law, lever = self.position_noise, measured.lever or self.settings.offset[:2] or (0, 0)
            drive = drive if self.settings.delay else AT_REST
        observation = _observation(self, law, self._claim(measured, law), lever, model, drive)
        return Reading(observation, np.array(measured.value))

    def held(self, sample: Measurement, previous: Held | None = None) -> Held:
        """A speed, yaw rate or heading, less its stated errors. `previous` is the last such."""
        settings, value, law = self.settings, complex(*sample.value), None
        zero_until_ns = None
        if not value:  # It is fresh until the next sample but one is due, so one may be lost.
            interval = (sample.stamp_ns - previous.stamp_ns) / SECOND if previous else 0.0
            fresh = min(max(2.0 * interval, GRACE), settings.timeout)
            zero_until_ns = sample.stamp_ns + round(fresh * SECOND)
        if sample.kind == Kind.HEADING:
            value, variance = cmath.rect(1.0, value.real), settings.heading_std**2
        elif sample.kind == Kind.YAW_RATE:
            value = (value - settings.yaw_rate_bias) / settings.yaw_rate_scale
            variance = settings.yaw_rate_std**2
        else:
            law = self.velocity_noise
            value, variance = value - complex(*law.mean.tolist()), law.covariance.item(0)
        if (claim := self._claim(sample, law)) is not None:
            variance = np.frombuffer(claim).item(0)
        return Held(sample.stamp_ns, value, variance, zero_until_ns)

    def in_world(self, twist: Measurement, odometry: Odometry) -> Measurement | None:
        """A body-frame velocity in the world frame; None without a recent heading."""
        heading, variance, age = merged(odometry, Kind.HEADING, twist.stamp_ns, 1.0)
        if age > _HEADING_LIFE:
            return None
        value = complex(*twist.value) * cmath.rect(1.0, cmath.phase(heading))
        spread = (self.held(twist).variance + abs(value) ** 2 * (variance + age**2)) * np.eye(2)
        parts = value.real, value.imag
        return replace(twist, kind=Kind.WORLD_VELOCITY, value=parts, covariance=spread)

    def _claim(self, measurement: Measurement, law: Noise | None) -> bytes | None:
        """The message's covariance, in a form that can key a cache, if it is the one to use.

        A covariance says less than a stated non-Gaussian `law` does, so that law wins.
        """
        usable = self.settings.use_message_covariance and (law is None or law.is_gaussian)
        own = measurement.covariance
        return own.tobytes() if usable and own is not None else None


def heading_reading(heading: Held, model: MotionModel) -> Reading:
    """As the pair (cos θ, sin θ), which is linear in the state of a model that has a heading."""
    y = np.array([heading.value.real, heading.value.imag])
    return Reading(_heading_observation(model, heading.variance), y)


@lru_cache(maxsize=_KEPT)
def _heading_observation(model: MotionModel, variance: float) -> Observation:
    assert model.heading is not None
    return Observation(model.heading, variance * np.eye(2))


@lru_cache(maxsize=_KEPT)
def _observation(
    sensor: Sensor,
    law: Noise,
    claim: bytes | None,
    lever: tuple[float, float] | None,
    model: MotionModel,
    drive: Drive,
) -> Observation:
    """Of a fix from an antenna at `lever`; with none, of a velocity."""
    if claim is not None:
        law = Gaussian(symmetrize(np.frombuffer(claim).reshape(2, 2)), law.mean)
    if lever is None:
        return Observation(model.velocity(drive), law)
    matrix = model.position - sensor.settings.delay * model.velocity(drive)
    if sensor.bias_index is not None and isinstance(model, WithBias):
        matrix += model.bias(sensor.bias_index)
    if model.heading is not None:
        matrix += rotation(*lever) @ model.heading
    elif any(lever):
        # With no heading the antenna is somewhere on a circle about the base.
        circle = Gaussian(np.eye(2) * math.hypot(*lever) ** 2 / 2.0)
        law = Combination([(np.eye(2), law), (np.eye(2), circle)])
    return Observation(matrix, law)
