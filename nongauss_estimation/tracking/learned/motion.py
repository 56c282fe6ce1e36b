"""The state, and how it moves over a leg.

It begins (p, u, h, β, k): position, velocity, heading as (cos θ, sin θ), and the yaw rate's bias
and scale error. With planar vectors as complex numbers and δ = k·turn − β·dt,

    driven by odometry:   p' = p + h·arc·e^{iδ/2}     h' = h·e^{i(turn + δ)}
    coasting without it:  p' = p + u·dt               u' = u + noise

The length of h absorbs the wheels' scale error. The sensors' slow errors follow, and fade.
"""

import math
from typing import Any

import numpy as np

from nongauss_estimation.linalg import Array, transpose
from nongauss_estimation.tracking.learned.bank import Bank, Step
from nongauss_estimation.tracking.reckoning import GYRO_BIAS, Leg

POSITION, VELOCITY, HEADING, GYRO = slice(0, 2), slice(2, 4), slice(4, 6), slice(6, 8)
POSE_STATES, MOTION_STATES = 6, 8
AGILITY, SLIP, TURN = range(3)  # The first levels.
MOTION_LEVELS = 3

ANY_HEADING = 0.5  # The variance of cos θ and of sin θ when all headings are alike.
GYRO_PRIOR = np.array([GYRO_BIAS, 0.05]) ** 2  # Its scale is good to a few per cent.
WHEEL_SCALE_PRIOR = 0.05**2  # Worn or soft tyres.
_LEAST_SCALE = 0.4  # A shorter h is no scale error: it means that the heading is unknown.
_GYRO_MEMORY = 1e4  # s. Temperature and tyres change them over hours.
_GYRO_WANDER = np.diag(GYRO_PRIOR / _GYRO_MEMORY)
_WHEEL_SCALE_WANDER = 1e-3**2  # Per second: a few per cent in a quarter of an hour.
UNMEASURED_TURN = 0.5**2  # rad² per second, of a small robot whose turns nothing measures.

EYE = np.eye(2)
QUARTER = np.array([[0.0, -1.0], [1.0, 0.0]])
_SIGNS = np.array([[1.0, -1.0], [-1.0, 1.0]])
# The coefficients of dt, dt² and dt³ in `coasting_noise`.
_POWERS = np.kron([[[0, 0], [0, 1]], [[0, 1 / 2], [1 / 2, 0]], [[1 / 3, 0], [0, 0]]], EYE)
_AS_MATRIX = np.array([EYE.ravel(), QUARTER.ravel()])


def as_matrices(numbers: Any) -> Array:
    """The 2×2 matrices that multiply by these complex numbers."""
    numbers = np.array(numbers, complex)
    return numbers.reshape(-1, 1).view(float).dot(_AS_MATRIX).reshape(*numbers.shape, 2, 2)


def turned_square(covariances: Array) -> Array:
    """The 2×2 covariances of the same vectors, turned by a right angle."""
    return covariances[..., ::-1, ::-1] * _SIGNS


def velocity_reader(speed: complex | None) -> Array:
    """Reads the world-frame velocity from (p, u, h): v·h under odometry, and else u."""
    reader = np.zeros((2, POSE_STATES))
    if speed is None:
        reader[:, VELOCITY] = EYE
    else:
        reader[:, HEADING] = as_matrices(speed)
    return reader


def coasting_noise(dt: Any) -> Array:
    """Of (p, u), for a velocity that changes by 1 per √s."""
    powers = np.array([dt, dt**2, dt**3]).reshape(3, -1)
    return powers.T.dot(_POWERS.reshape(3, -1)).reshape(-1, 4, 4)


def motion_step(bank: Bank, variances: Array, leg: Leg, *, driven: bool, slip: float) -> Step:
    """The motion's part of a step. `slip` is a stated variance per second, if there is one.

    `variances` are those of the levels. The leg may hold arrays, with an entry for each member.
    """
    members, size = bank.means.shape
    matrix, noise, sudden = np.zeros((3, members, size, size))
    matrix.reshape(members, -1)[:, :: size + 1] = 1.0
    step = Step(matrix, np.zeros((members, size)), noise, sudden)
    if driven and np.count_nonzero(leg.moving):
        _drive(step, bank, variances, leg, slip)
    elif not driven:
        dt, _, turn, moving, measured, *_ = leg
        if isinstance(dt, np.ndarray):
            dt, _, turn, moving, measured, *_ = (np.reshape(each, (-1, 1, 1)) for each in leg)
        matrix[:, POSITION, VELOCITY] = dt * EYE
        noise[:, :4, :4] = sudden[:, :4, :4] = variances[AGILITY] * coasting_noise(dt)
        # Nothing but a heading sensor observes h now, so it fades toward "any heading".
        lost, turned = UNMEASURED_TURN * abs(moving - measured), EYE
        if np.count_nonzero(measured):
            lost, turned = (
                lost + variances[TURN] * measured,
                np.cos(turn) * EYE + np.sin(turn) * QUARTER,
            )
        kept = math.e ** (-0.5 * lost)
        matrix[:, HEADING, HEADING] = kept * turned
        noise[:, HEADING, HEADING] = ANY_HEADING * (1.0 - kept * kept) * EYE
    return step


def _drive(step: Step, bank: Bank, variances: Array, leg: Leg, slip: float) -> None:
    matrix, offset, noise, sudden = step
    angle, moving, measured, effort, unsensed = np.array(leg[2:])[..., None, None]
    heading, effect = bank.means[:, HEADING], np.concatenate([-measured, angle], axis=-1)
    error = effect @ bank.means[:, GYRO, None]  # δ
    half = np.exp(0.5j * error[:, 0, 0])
    arc, turn = as_matrices([leg.arc * half, np.exp(1j * leg.turn) * half * half])
    matrix[:, POSITION, HEADING], matrix[:, HEADING, HEADING] = arc, turn
    # How (p', h') answer to a turn of the heading that builds up along the leg.
    lever = np.concatenate([0.5 * arc, 0.0 * arc, turn], axis=1)
    swing = lever @ heading.dot(QUARTER.T)[:, :, None]
    matrix[:, :6, GYRO], offset[:, :6, None] = swing * effect, -swing * error

    along = heading[:, :, None] * heading[:, None]
    squares = along[:, :1, :1] + along[:, 1:, 1:]
    along += bank.covariances[:, HEADING, HEADING]
    # The heading's error turns h, and must not lengthen it however large that error gets.
    along *= np.minimum(1.0, np.maximum(squares, 1.0) / (along[:, :1, :1] + along[:, 1:, 1:]))
    turning = moving * variances[TURN]
    if np.count_nonzero(unsensed):  # Until h may point any way, when its mean square error is 2.
        error_so_far = bank.covariances[:, HEADING, HEADING].trace(axis1=1, axis2=2)[:, None, None]
        turning = turning + np.minimum(UNMEASURED_TURN * unsensed, np.maximum(2 - error_so_far, 0))
    spread = turning * turned_square(along) + moving * _WHEEL_SCALE_WANDER * along
    sudden[:, :6, :6] = lever @ spread @ transpose(lever)
    slipped = slip * moving if slip else variances[SLIP] * effort
    # A turn anywhere along the leg has a third of the whole arc's effect, and `lever` a quarter.
    sudden[:, POSITION, POSITION] += sudden[:, POSITION, POSITION] / 3.0 + slipped * EYE
    noise[:] = sudden
    # Wheels that creep while the robot stands would teach that h is zero, and for good.
    lacking = np.maximum(_LEAST_SCALE**2 - along[:, :1, :1] - along[:, 1:, 1:], 0.0)
    noise[:, HEADING, HEADING] += 0.5 * lacking * (moving > 0.0) * EYE
    noise[:, GYRO, GYRO] = _GYRO_WANDER * measured
