"""Fusing velocities, yaw rates and headings: as inputs to the model, or as observations of it."""

import cmath
import math
from dataclasses import replace

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.filters.errors_in_variables import ErrorsInVariablesFilter
from nongauss_estimation.linalg import Array
from nongauss_estimation.models.linear import UNKNOWN_STD
from nongauss_estimation.models.steps import Observation, Transition
from nongauss_estimation.regions.radius import innovation_radius
from nongauss_estimation.tracking.fusion import FUSED, Outcome
from nongauss_estimation.tracking.measurement import Kind, Measurement
from nongauss_estimation.tracking.stated.belief import Belief
from nongauss_estimation.tracking.stated.gate import squared_distance
from nongauss_estimation.tracking.stated.odometry import Held, merged
from nongauss_estimation.tracking.stated.sensor import Sensor

_HEADING_LIFE = 1.0  # s, for which a measured heading can turn a body-frame twist.


def fuse_rate(
    belief: Belief, measurement: Measurement, sensor: Sensor, settings: EstimatorSettings
) -> Outcome:
    """`belief` is at the measurement's time, and is changed."""
    kind, value, driven = (
        measurement.kind,
        complex(*measurement.value),
        belief.model.heading is not None,
    )
    if kind == Kind.BODY_VELOCITY and not driven:
        heading, variance, age = merged(belief.odometry, Kind.HEADING, measurement.stamp_ns, 1.0)
        if age > _HEADING_LIFE:
            mend = "use differential_drive, add a heading, or set velocity_frame: world"
            return Outcome("frame", f"model {settings.model} cannot use a body twist: {mend}")
        kind, value = Kind.WORLD_VELOCITY, value * cmath.rect(1.0, cmath.phase(heading))
        spread = sensor.variance(measurement) + abs(value) ** 2 * (variance + age**2)
        measurement = replace(measurement, kind=kind, covariance=spread * np.eye(2))
    elif kind == Kind.BODY_VELOCITY:
        value -= complex(*sensor.velocity_noise.mean.tolist())
    elif kind == Kind.YAW_RATE:
        value = (value - sensor.settings.yaw_rate_bias) / sensor.settings.yaw_rate_scale
    elif kind == Kind.HEADING:
        value = cmath.rect(1.0, value.real)
    if kind != Kind.WORLD_VELOCITY:
        held = Held(measurement.stamp_ns, value, sensor.variance(measurement))
        belief.odometry = {**belief.odometry, (kind, sensor.name): held}
    if belief.point is not None and (
        kind == Kind.WORLD_VELOCITY or (kind == Kind.HEADING and driven)
    ):
        observation = sensor.observation(measurement, belief.model, belief.drive(settings))
        return _observe(belief, kind, observation, np.array([value.real, value.imag]), settings)
    return FUSED


def _observe(
    belief: Belief, kind: Kind, observation: Observation, y: Array, settings: EstimatorSettings
) -> Outcome:
    innovation = belief.innovation(observation, y)
    distance = squared_distance(innovation, observation.noise.covariance)
    if distance > innovation_radius(observation.noise, settings.gate.probability):
        belief.misses = {**belief.misses, kind: belief.misses.get(kind, 0) + 1}
        if belief.misses[kind] < settings.gate.recover_after:
            return Outcome("outlier", f"{math.sqrt(distance):.3g} sigmas from the prediction")
        if not belief.model.has_plan:  # The sensor insists, so forget what it contradicts.
            lift = np.linalg.pinv(observation.matrix)
            doubt = UNKNOWN_STD**2 + innovation.residual @ innovation.residual
            for each in belief.filters():
                each.predict(Transition._trusted(np.eye(len(lift)), doubt * lift @ lift.T))
    if belief.misses.get(kind):
        belief.misses = {**belief.misses, kind: 0}
    if isinstance(belief.point, ErrorsInVariablesFilter) and belief.model.heading is None:
        belief.point.predict(
            _as_input(belief.model.position, observation), y - observation.noise.mean
        )
        if belief.scf is not None:
            belief.scf.update(observation, y)
    else:
        belief.update(observation, y, innovation)
    return FUSED


def _as_input(position: Array, velocity: Observation) -> Transition:
    """The instant step in which a measured velocity, with its noise, replaces the state's."""
    lift = np.linalg.pinv(np.vstack([position, velocity.matrix]))[:, 2:]
    kept = np.eye(len(lift)) - lift @ velocity.matrix
    step = Transition._trusted(kept, np.zeros_like(kept))
    step.input_matrix, step.input_noise = lift, velocity.noise.covariance
    return step
