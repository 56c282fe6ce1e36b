"""One configured sensor: how each of its measurements relates to the state."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from nongauss_estimation.config.sensor import SensorSettings
from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Array, rotation
from nongauss_estimation.models.bias import WithBias
from nongauss_estimation.models.motion import AT_REST, Drive, MotionModel
from nongauss_estimation.models.steps import Observation
from nongauss_estimation.noise.combination import Combination
from nongauss_estimation.noise.gaussian import Gaussian
from nongauss_estimation.noise.law import Noise
from nongauss_estimation.tracking.measurement import Kind, Measurement
from nongauss_estimation.tracking.stated.channel import Channel
from nongauss_estimation.tracking.stated.laws import planar_law

DEFAULT_POSITION_STD = 0.2
DEFAULT_VELOCITY_STD = 0.05


class Sensor:
    """Builds observations, and hands out the same one again while nothing about it changes."""

    def __init__(self, name: str, settings: SensorSettings, bias_index: int | None) -> None:
        self.name, self.settings, self._bias_index = name, settings, bias_index
        self.position_noise, self.velocity_noise = (
            planar_law(getattr(settings, key), f"sensors.{name}.{key}", std)
            for key, std in (
                ("position_noise", DEFAULT_POSITION_STD),
                ("velocity_noise", DEFAULT_VELOCITY_STD),
            )
        )
        for key in ("position_noise", "velocity_noise"):
            if np.linalg.eigvalsh(getattr(self, key).covariance)[0] < 1e-18:
                raise InputError(f"sensors.{name}.{key} has no spread on some axis: give it some")
        self._lever = (settings.offset[0], settings.offset[1]) if settings.offset else (0.0, 0.0)
        self.channel = Channel.of(settings.channel)
        self._observation = lru_cache(maxsize=16)(self._build)

    def to_scale(self, fix: Measurement) -> Measurement:
        """The fix with the sensor's scale error divided out."""
        scale, (x, y) = self.settings.scale, self.settings.scale_centre
        if scale == 1.0:
            return fix
        return replace(fix, value=(x + (fix.value[0] - x) / scale, y + (fix.value[1] - y) / scale))

    def observation(
        self, measurement: Measurement, model: MotionModel, drive: Drive
    ) -> Observation:
        own = self._own_covariance(measurement)
        needs_drive = measurement.kind == Kind.WORLD_VELOCITY or self.settings.delay
        return self._observation(
            measurement.kind,
            None if own is None else own.tobytes(),
            measurement.lever or self._lever,
            model,
            drive if needs_drive else AT_REST,
        )

    def variance(self, measurement: Measurement) -> float:
        """The variance of a forward speed, a yaw rate or a heading."""
        own = self._own_covariance(measurement)
        if own is not None:
            return own.item(0)
        if measurement.kind == Kind.BODY_VELOCITY:
            return self.velocity_noise.covariance.item(0)
        turning = measurement.kind == Kind.YAW_RATE
        return (self.settings.yaw_rate_std if turning else self.settings.heading_std) ** 2

    def _own_covariance(self, measurement: Measurement) -> Array | None:
        # A covariance says less than a stated non-Gaussian law does, so the law wins.
        if measurement.kind == Kind.POSITION:
            stated = not self.position_noise.is_gaussian
        else:
            stated = len(measurement.value) == 2 and not self.velocity_noise.is_gaussian
        return (
            measurement.covariance if self.settings.use_message_covariance and not stated else None
        )

    def _build(
        self,
        kind: Kind,
        own: bytes | None,
        lever: tuple[float, float],
        model: MotionModel,
        drive: Drive,
    ) -> Observation:
        if kind == Kind.HEADING:
            assert model.heading is not None
            variance = self.settings.heading_std**2 if own is None else np.frombuffer(own).item()
            return Observation._trusted(model.heading, Gaussian._trusted(variance * np.eye(2)))
        law: Noise = self.position_noise if kind == Kind.POSITION else self.velocity_noise
        if own is not None:
            law = Gaussian._trusted(np.frombuffer(own).reshape(2, 2), law.mean)
        if kind == Kind.WORLD_VELOCITY:
            return Observation._trusted(model.velocity(drive), law)
        matrix = model.position - self.settings.delay * model.velocity(drive)
        if self._bias_index is not None and isinstance(model, WithBias):
            matrix += model.bias(self._bias_index)
        if model.heading is not None:
            matrix += rotation(*lever) @ model.heading
        elif any(lever):
            # With no heading the antenna is somewhere on a circle about the base.
            circle = Gaussian(np.eye(2) * math.hypot(*lever) ** 2 / 2.0)
            law = Combination([(np.eye(2), law), (np.eye(2), circle)])
        return Observation._trusted(matrix, law)


Sensors = dict[str, Sensor]
