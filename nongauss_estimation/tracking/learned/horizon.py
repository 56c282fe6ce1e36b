"""Where the learner expects the robot to be, and how far off that may be.

The axes are the row, the time ahead, and those of a vector or a matrix.
"""

from collections.abc import Sequence

import numpy as np

from nongauss_estimation.config.learned import Guess
from nongauss_estimation.config.models import DifferentialDriveSettings
from nongauss_estimation.linalg import Array, transpose
from nongauss_estimation.tracking.learned import motion
from nongauss_estimation.tracking.learned.belief import Belief
from nongauss_estimation.tracking.learned.motion import AGILITY, EYE, HEADING, POSE_STATES
from nongauss_estimation.tracking.measurement import SECOND
from nongauss_estimation.tracking.reckoning import Reckoning

_SUDDEN = 2.0  # On a mean square change ahead: robots change speed seldom, and then by much.
_FIRST_CHANGE = 0.5**2  # Before any is seen, a robot may shed half its speed in a second.

Row = tuple[Belief, Reckoning]  # A belief, and the odometry at the stamp that it is read for.


def predicted(
    rows: Sequence[Row],
    means: Array,
    covariances: Array,
    times: Array,
    stated: DifferentialDriveSettings,
) -> tuple[Array, Array]:
    """The filter's own centres and covariances, from its state at each row's stamp."""
    spans, readers = times[:, None, None], np.zeros((len(rows), len(times), 2, POSE_STATES))
    readers[..., motion.POSITION] = EYE
    if rows[0][0].driven:
        readers[..., HEADING], noise = _driving(rows, means, covariances, spans, stated)
    else:
        readers[..., motion.VELOCITY] = spans * EYE
        agility = [max(b.levels.value(AGILITY) ** 2, b.acceleration_variance) for b, _ in rows]
        sudden = _SUDDEN if rows[0][0].levels.is_learned(AGILITY) else 1.0
        noise = np.reshape(agility, (-1, 1, 1, 1)) * (spans**3 * (sudden / 3.0 * EYE))
    return (
        (readers @ means[:, None, :POSE_STATES, None])[..., 0],
        readers @ covariances[:, None, :POSE_STATES, :POSE_STATES] @ transpose(readers) + noise,
    )


def yaw_rate(now: Reckoning, bias: float, scale: float) -> float:
    """As the sensors read it, less their learned errors."""
    rate = now.yaw_rate()
    return 0.0 if rate is None else rate * (1.0 + scale) - bias


def _driving(
    rows: Sequence[Row],
    means: Array,
    covariances: Array,
    spans: Array,
    stated: DifferentialDriveSettings,
) -> tuple[Array, Array]:
    """What multiplies h to give the travel, and the noise on that.

    A rate that wanders by σ per √s and is held for T is wrong by σ²T³/3 in its integral.
    """
    courses = map(_course, rows, means[:, motion.GYRO].tolist(), covariances[:, 0, 0].tolist())
    columns = np.array(list(courses)).T[..., None, None, None]
    forward, left, turn, age, surge, swing, slip, veer = columns
    surge = surge if isinstance(stated.acceleration_noise, Guess) else stated.acceleration_noise**2
    swing = swing if isinstance(stated.turn_noise, Guess) else stated.turn_noise**2
    halves = 0.5 * turn * spans + 1e-300  # Never zero, so that sin(x)/x is 1 on a straight.
    pace, held = forward**2 + left**2, spans + age
    arcs = (forward + 1j * left) * spans * np.sin(halves) / halves * np.exp(1j * halves)
    heading = means[:, None, HEADING, None]
    along = heading * transpose(heading) + covariances[:, None, HEADING, HEADING]
    drift = veer**2 * spans**3 / 3.0 + swing * held**5 / 20.0
    aside = drift * motion.turned_square(along) + slip**2 * spans * EYE
    return motion.as_matrices(arcs[..., 0, 0]), surge * held**3 / 3.0 * along + pace * aside


def _course(row: Row, gyro: list[float], variance: float) -> tuple[float, ...]:
    """The speed, the yaw rate, the speed's age, each one's change in 1 s, and their noise."""
    (belief, now), speed = row, row[1].speed
    # A robot that has never moved gives no length but its position's error.
    guess = _FIRST_CHANGE * abs(speed.value) ** 2 or variance
    return (
        speed.value.real,
        speed.value.imag,
        yaw_rate(now, *gyro),
        (now.stamp_ns - speed.newest_ns) / SECOND,
        _SUDDEN * speed.change_variance(guess),
        _SUDDEN * now.turn.change_variance(motion.UNMEASURED_TURN),
        belief.levels.value(motion.SLIP),
        belief.levels.value(motion.TURN),
    )
