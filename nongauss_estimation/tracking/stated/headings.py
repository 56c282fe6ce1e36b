"""Headings, as the pair (cos θ, sin θ) that makes them linear in the state."""

import cmath
from functools import lru_cache

import numpy as np

from nongauss_estimation.models.motion import MotionModel
from nongauss_estimation.models.steps import Observation
from nongauss_estimation.tracking.measurement import Measurement
from nongauss_estimation.tracking.stated.odometry import Held
from nongauss_estimation.tracking.stated.sensor import KEPT_OBSERVATIONS, Reading, Sensor


def held(heading: Measurement, sensor: Sensor) -> Held:
    variance = sensor.variance(heading, sensor.settings.heading_std**2)
    return Held(heading.stamp_ns, cmath.rect(1.0, heading.value[0]), variance)


def reading(heading: Held, model: MotionModel) -> Reading:
    """For a model that has a heading."""
    y = np.array([heading.value.real, heading.value.imag])
    return Reading(_observation(model, heading.variance), y)


@lru_cache(maxsize=KEPT_OBSERVATIONS)
def _observation(model: MotionModel, variance: float) -> Observation:
    assert model.heading is not None
    return Observation(model.heading, variance * np.eye(2))
