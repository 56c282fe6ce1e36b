"""Position fixes: their scale, antenna, delay and bias, and the channel that they come through."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from nongauss_estimation.filters.interface import Filter
from nongauss_estimation.linalg import Array, rotation
from nongauss_estimation.models.bias import WithBias
from nongauss_estimation.models.motion import AT_REST, Drive, MotionModel
from nongauss_estimation.models.steps import Observation
from nongauss_estimation.noise.combination import Combination
from nongauss_estimation.noise.gaussian import Gaussian
from nongauss_estimation.tracking.measurement import Measurement
from nongauss_estimation.tracking.stated.sensor import (
    KEPT_OBSERVATIONS,
    Reading,
    Sensor,
    with_covariance,
)


def to_scale(fix: Measurement, sensor: Sensor) -> Measurement:
    """The fix with the sensor's scale error divided out."""
    scale, (x, y) = sensor.settings.scale, sensor.settings.scale_centre
    if scale == 1.0:
        return fix
    return replace(fix, value=(x + (fix.value[0] - x) / scale, y + (fix.value[1] - y) / scale))


def reading(fix: Measurement, sensor: Sensor, model: MotionModel, drive: Drive) -> Reading:
    """The fix as a perfect channel would deliver it."""
    observation = _observation(
        sensor,
        sensor.own_covariance(fix, sensor.position_noise),
        fix.lever or sensor.settings.offset[:2] or (0.0, 0.0),
        model,
        drive if sensor.settings.delay else AT_REST,
    )
    return Reading(observation, np.array(fix.value))


def received(
    plain: Reading, sensor: Sensor, model: MotionModel, prediction: Filter | None
) -> Reading | None:
    """The reading through the sensor's channel, or None if its signal is plainly lost."""
    channel, observation = sensor.channel, plain.observation
    if channel is None:
        return plain
    y, gain = plain.y - channel.origin, placer(model, observation)
    visible = prediction is None or channel.shows_losses(observation, gain, prediction)
    if visible and channel.looks_lost(observation, y):
        return None
    return Reading(channel.observation(observation, gain, with_losses=not visible), y)


def as_first(plain: Reading, sensor: Sensor, model: MotionModel) -> Reading:
    """The reading for a start: its signal is taken to have arrived, from where it reads."""
    if sensor.channel is None:
        return plain
    gain = placer(model, plain.observation)
    faded = sensor.channel.observation(plain.observation, gain, with_losses=False)
    linear = faded.linearised(gain @ plain.y, 0.0 * gain @ gain.T)
    return Reading(linear, plain.y - sensor.channel.origin)


def placer(model: MotionModel, observation: Observation) -> Array:
    """The matrix G, with H G = I, that moves a state's position to explain a fix."""
    lift = np.linalg.pinv(model.position)
    return lift @ np.linalg.inv(observation.matrix @ lift)


@lru_cache(maxsize=KEPT_OBSERVATIONS)
def _observation(
    sensor: Sensor, own: bytes | None, lever: tuple[float, float], model: MotionModel, drive: Drive
) -> Observation:
    law = with_covariance(sensor.position_noise, own)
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
