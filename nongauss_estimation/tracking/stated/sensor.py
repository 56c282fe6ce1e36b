"""One configured sensor's noise laws, and the form in which its measurements reach the filters."""

from typing import NamedTuple

import numpy as np

from nongauss_estimation.config.sensor import SensorSettings
from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Array, symmetrize
from nongauss_estimation.models.steps import Observation
from nongauss_estimation.noise.gaussian import Gaussian
from nongauss_estimation.noise.law import Noise
from nongauss_estimation.tracking.measurement import Measurement
from nongauss_estimation.tracking.stated.channel import Channel
from nongauss_estimation.tracking.stated.laws import position_law, velocity_law

# Of each kind, over all sensors. Filters reuse their work when given the same observation again.
KEPT_OBSERVATIONS = 512


class Reading(NamedTuple):
    """A measurement `y`, modelled. Its `observation` has the sensor's own law as noise."""

    observation: Observation
    y: Array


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

    def own_covariance(self, measurement: Measurement, law: Noise | None = None) -> bytes | None:
        """The message's covariance, in a form that can key a cache, if it is the one to use.

        A covariance says less than a stated non-Gaussian `law` does, so that law wins.
        """
        usable = self.settings.use_message_covariance and (law is None or law.is_gaussian)
        own = measurement.covariance
        return own.tobytes() if usable and own is not None else None

    def variance(self, measurement: Measurement, stated: float, law: Noise | None = None) -> float:
        """The variance of the measurement's first number: its own, or else the `stated` one."""
        own = self.own_covariance(measurement, law)
        return stated if own is None else np.frombuffer(own).item(0)


def with_covariance(law: Noise, own: bytes | None) -> Noise:
    """The planar `law`, or the Gaussian with its mean and a message's `own` covariance."""
    return law if own is None else Gaussian(symmetrize(np.frombuffer(own).reshape(2, 2)), law.mean)
