"""Velocities in the world frame, and body-frame ones that a measured heading turns into those."""

import cmath
from dataclasses import replace
from functools import lru_cache

import numpy as np

from nongauss_estimation.models.motion import Drive, MotionModel
from nongauss_estimation.models.steps import Observation
from nongauss_estimation.tracking.measurement import Kind, Measurement
from nongauss_estimation.tracking.stated.odometry import Odometry, merged, speed_variance
from nongauss_estimation.tracking.stated.sensor import (
    KEPT_OBSERVATIONS,
    Reading,
    Sensor,
    with_covariance,
)

_HEADING_LIFE = 1.0  # s, for which a measured heading can turn a body-frame twist.


def reading(velocity: Measurement, sensor: Sensor, model: MotionModel, drive: Drive) -> Reading:
    own = sensor.own_covariance(velocity, sensor.velocity_noise)
    return Reading(_observation(sensor, own, model, drive), np.array(velocity.value))


def in_world(twist: Measurement, sensor: Sensor, odometry: Odometry) -> Measurement | None:
    """A body-frame velocity in the world frame; None without a recent heading."""
    heading, variance, age = merged(odometry, Kind.HEADING, twist.stamp_ns, 1.0)
    if age > _HEADING_LIFE:
        return None
    value = complex(*twist.value) * cmath.rect(1.0, cmath.phase(heading))
    spread = speed_variance(twist, sensor) + abs(value) ** 2 * (variance + age**2)
    return replace(
        twist,
        kind=Kind.WORLD_VELOCITY,
        value=(value.real, value.imag),
        covariance=spread * np.eye(2),
    )


@lru_cache(maxsize=KEPT_OBSERVATIONS)
def _observation(
    sensor: Sensor, own: bytes | None, model: MotionModel, drive: Drive
) -> Observation:
    return Observation(model.velocity(drive), with_covariance(sensor.velocity_noise, own))
