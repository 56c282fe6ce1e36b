"""Where the learner expects the robot to be, and how far off that may be.

The axes are the belief, the time ahead, and those of a vector or a matrix.
"""

import math
from collections.abc import Sequence

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.learned import Guess
from nongauss_estimation.linalg import Array, transpose
from nongauss_estimation.tracking.learned.belief import Belief
from nongauss_estimation.tracking.learned.motion import (
    AGILITY,
    BRISK_TURN,
    EYE,
    GYRO,
    HEADING,
    POSE_STATES,
    POSITION,
    SLIP,
    TURN,
    VELOCITY,
    as_matrices,
    turned_square,
)
from nongauss_estimation.tracking.measurement import SECOND

_SUDDEN = 2.0  # On a mean square change ahead: robots change speed seldom, and then by much.
_FIRST_CHANGE = 0.5**2  # Before any is seen, a robot may shed half its speed in a second.


def predicted(
    beliefs: Sequence[Belief],
    means: Array,
    covariances: Array,
    times: Array,
    settings: EstimatorSettings,
) -> tuple[Array, Array]:
    """The filter's own centres and covariances, from its state at each belief's stamp."""
    spans, readers = times[:, None, None], np.zeros((len(beliefs), len(times), 2, POSE_STATES))
    readers[..., POSITION] = EYE
    if beliefs[0].driven:
        readers[..., HEADING], noise = _driving(beliefs, means, covariances, spans, settings)
    else:
        readers[..., VELOCITY] = spans * EYE
        agility = [
            max(each.levels.value(AGILITY) ** 2, each.acceleration_variance) for each in beliefs
        ]
        sudden = _SUDDEN if beliefs[0].levels.is_learned(AGILITY) else 1.0
        noise = np.reshape(agility, (-1, 1, 1, 1)) * (spans**3 * (sudden / 3.0 * EYE))
    return (
        (readers @ means[:, None, :POSE_STATES, None])[..., 0],
        readers @ covariances[:, None, :POSE_STATES, :POSE_STATES] @ transpose(readers) + noise,
    )


def yaw_rate(belief: Belief, bias: float, scale: float) -> float:
    """As the sensors read it, less their learned errors."""
    speed, turn = belief.odometry.rates(belief.stamp_ns)
    standing = not turn and (belief.odometry.speed.value if belief.driven else speed) == 0.0
    return 0.0 if turn is None or standing else turn * (1.0 + scale) - bias


def _driving(
    beliefs: Sequence[Belief],
    means: Array,
    covariances: Array,
    spans: Array,
    settings: EstimatorSettings,
) -> tuple[Array, Array]:
    """What multiplies h to give the travel, and the noise on that.

    A rate that wanders by σ per √s and is held for T is wrong by σ²T³/3 in its integral.
    """
    rows = map(_course, beliefs, means[:, GYRO].tolist(), covariances[:, 0, 0].tolist())
    forward, left, turn, age, surge, swing, slip, veer = np.array(list(rows)).T[
        ..., None, None, None
    ]
    stated = settings.differential_drive
    surge = surge if isinstance(stated.acceleration_noise, Guess) else stated.acceleration_noise**2
    swing = swing if isinstance(stated.turn_noise, Guess) else stated.turn_noise**2
    halves, pace, held = 0.5 * turn * spans, forward**2 + left**2, spans + age
    arcs = (forward + 1j * left) * spans * np.sinc(halves / math.pi) * np.exp(1j * halves)
    heading = means[:, None, HEADING, None]
    along = heading * transpose(heading) + covariances[:, None, HEADING, HEADING]
    drift = veer**2 * spans**3 / 3.0 + swing * held**5 / 20.0
    aside = drift * turned_square(along) + slip**2 * spans * EYE
    return as_matrices(arcs[..., 0, 0]), surge * held**3 / 3.0 * along + pace * aside


def _course(belief: Belief, gyro: list[float], variance: float) -> tuple[float, ...]:
    """The speed, the yaw rate, the speed's age, each one's change in 1 s, and their noise."""
    speed, turn = belief.odometry
    # A robot that has never moved gives no length but its position's error.
    guess = _FIRST_CHANGE * abs(speed.value) ** 2 or variance
    return (
        speed.value.real,
        speed.value.imag,
        yaw_rate(belief, *gyro),
        (belief.stamp_ns - speed.newest_ns) / SECOND,
        _SUDDEN * speed.change_variance(guess),
        _SUDDEN * turn.change_variance(BRISK_TURN),
        belief.levels.value(SLIP),
        belief.levels.value(TURN),
    )
