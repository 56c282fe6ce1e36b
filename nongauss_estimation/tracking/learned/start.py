"""Starting the motion afresh: at the first fixes, after the robot was moved, or from a pose."""

import math
from collections.abc import Sequence

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.learned import Guess
from nongauss_estimation.linalg import Array
from nongauss_estimation.tracking.learned.belief import Belief
from nongauss_estimation.tracking.learned.levels import PRIOR_LOG_STD, RECORDED_LOG_STD
from nongauss_estimation.tracking.learned.motion import (
    AGILITY,
    ANY_HEADING,
    EYE,
    GYRO,
    GYRO_PRIOR,
    HEADING,
    POSITION,
    VELOCITY,
    WHEEL_SCALE_PRIOR,
)
from nongauss_estimation.tracking.measurement import SECOND, Measurement, Pose

_ANY_SPEED = 3e3  # In fix errors per second: a car under RTK.
_FASTEST = 30.0  # m/s: the largest deviation of a speed. More would make regions of kilometres.
_PRECISION = 1e-12  # Of a coordinate, below which a difference is rounding error.
SMOOTHEST = 1e-3  # Of a step or a range: the noise given to readings that show none.


def _track(fixes: Sequence[Measurement]) -> tuple[Array, Array]:
    times = np.array([(each.stamp_ns - fixes[-1].stamp_ns) / SECOND for each in fixes])
    return times, np.array([complex(*each.value) for each in fixes])


def scatter_of(fixes: Sequence[Measurement]) -> float:
    """The noise per axis, from how far each fix lies from its neighbours' chord."""
    times, points = _track(fixes)
    share = (times[1:-1] - times[:-2]) / np.maximum(times[2:] - times[:-2], 1e-9)
    bends = np.abs(points[1:-1] - (1.0 - share) * points[:-2] - share * points[2:])
    least = _PRECISION * np.abs(points).max() + SMOOTHEST * np.median(np.abs(np.diff(points)))
    # A planar Gaussian's median length is 1.18 sigmas, and a bend has 1.5 times the variance.
    return float(max(np.median(bends) / (1.18 * math.sqrt(1.5)), least))


def restart_motion(
    belief: Belief,
    fixes: Sequence[Measurement],
    error: float,
    settings: EstimatorSettings,
    *,
    moved: bool,
    fastest: float = 0.0,
) -> None:
    """Keep of the velocity only what `fixes` show, and no heading if `moved`.

    `error` is that of a fix, and `fastest` any hint of the speed. The caller sets the position.
    """
    speed, speed_std, period = 0j, fastest or _ANY_SPEED * error, 0.5
    times, points = _track(fixes)
    if len(fixes) > 1 and times[0] < 0.0:
        slopes = np.diff(points) / np.maximum(np.diff(times), 1e-9)
        speed, period = complex(*np.median([slopes.real, slopes.imag], 1)), -times[0] / len(slopes)
        speed_std = abs(speed) + np.median(np.abs(slopes - speed)) - 2.0 * error / times[0]
    bank = belief.bank.renewed(
        VELOCITY, min(speed_std, _FASTEST) ** 2 * EYE, np.array([speed.real, speed.imag])
    )
    if moved or not belief.placed:
        bank = bank.renewed(HEADING, ANY_HEADING * EYE).renewed(GYRO, np.diag(GYRO_PRIOR))
    belief.bank, belief.placed = bank.renewed(POSITION, 0.0 * EYE), True

    stated, recorded = settings.constant_velocity.acceleration_noise, settings.learned.agility
    guess = error / period**1.5  # It may bend its path between two fixes by a fix's error.
    if not isinstance(stated, Guess):
        belief.levels = belief.levels.guessed(AGILITY, stated, 0.0)
    elif recorded and not belief.sized:
        belief.levels = belief.levels.guessed(AGILITY, recorded, RECORDED_LOG_STD)
    elif not belief.sized or guess > belief.levels.value(AGILITY):
        belief.levels = belief.levels.guessed(AGILITY, guess, PRIOR_LOG_STD)


def place_at(belief: Belief, pose: Pose, settings: EstimatorSettings) -> None:
    """An operator's word on where the robot is. What was learned of the sensors stays."""
    (x, y, yaw), spread = pose.value, pose.covariance[:2, :2]
    restart_motion(belief, (), math.sqrt(spread.trace() / 2.0), settings, moved=True)
    along = np.array([math.cos(yaw), math.sin(yaw)])
    turned = pose.covariance[2, 2] * EYE + WHEEL_SCALE_PRIOR * np.outer(along, along)
    bank = belief.bank.renewed(POSITION, spread, np.array([x, y]))
    belief.bank, belief.sized, belief.shares = bank.renewed(HEADING, turned, along), True, {}
    for state in map(belief.own, belief.sensors):
        state.unfused, state.residual = (), None
