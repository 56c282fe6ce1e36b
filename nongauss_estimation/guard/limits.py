"""How much of a command a robot may follow and still stop short of each wall."""

import cmath
import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from nongauss_estimation.config.guard import GuardSettings
from nongauss_estimation.fleet.free_space import (
    Flags,
    Points,
    along,
    stopping_distance,
)
from nongauss_estimation.linalg import Array
from nongauss_estimation.tracking.estimate import Motion

_CREEP = 0.1  # m. A robot creeps if it can stop within this: half of the default `d_min`.
_GRAZING = 0.3  # rad off a tangent, at which a robot comes only 4% nearer before it leaves.
FACING = math.pi / 4.0  # With more doubt of its heading, a robot cannot say where it is going.


class Command(NamedTuple):
    """In the body frame: m/s, m/s and rad/s."""

    forward: float = 0.0
    left: float = 0.0
    turn: float = 0.0

    @property
    def velocity(self) -> complex:
        return complex(self.forward, self.left)

    def scaled(self, share: float) -> "Command":
        return Command(*(share * each for each in self)) if share else Command()


def heading_doubt(motion: Motion, confidence: float) -> float:
    """How far the heading may be off, at the regions' confidence."""
    return deviations(confidence) * math.sqrt(motion.pose_covariance[2, 2])


def deviations(confidence: float) -> float:
    """Standard deviations either side of the mean that hold this much of a Gaussian."""
    return NormalDist().inv_cdf(min((1.0 + confidence) / 2.0, 1.0 - 1e-9))


def _fastest(time: float, distance: float | Array, braking: float) -> Array:
    """The v at which v·time + v²/2a is this distance."""
    return np.sqrt((braking * time) ** 2 + 2.0 * braking * distance) - braking * time


def creeping_share(command: Command, settings: GuardSettings) -> float:
    creep = _fastest(settings.base_delay + settings.input_timeout, _CREEP, settings.braking)
    return min(float(creep) / (abs(command.velocity) or 1e-9), 1.0)


def grazes(command: Command, motion: Motion, confidence: float, normals: Points) -> Flags:
    """Whether the command leads along each wall or away from it, by the likeliest heading."""
    course = cmath.rect(1.0, motion.pose[2] + cmath.phase(command.velocity))
    is_facing = heading_doubt(motion, confidence) < FACING
    return is_facing & (along(course, normals) < math.sin(_GRAZING))


def safe_shares(
    command: Command,
    motion: Motion,
    passed: complex,
    confidence: float,
    age: float,
    normals: Points,
    room: Array,
    settings: GuardSettings,
) -> Array:
    """For walls with these normals, `room` metres beyond a region that is `age` seconds old.

    The command takes effect after lag = age + base_delay, is followed for hold = input_timeout,
    which is as long as news of the other robots may take, and then the base brakes at a. With u
    the present speed towards a wall and c the cosine of the command's angle to it, v must satisfy

        max(u, c v) lag + c (v hold + v² / 2a) ≤ room.

    u is the greater of the estimate's and the one that was `passed`, a body-frame velocity. A
    command that cannot bring the robot nearer passes, such as a turn on the spot.
    """
    lag, hold, braking = age + settings.base_delay, settings.input_timeout, settings.braking
    yaw, (forward, left, turning) = motion.pose[2], motion.twist
    present, doubt = complex(forward, left), heading_doubt(motion, confidence)

    def nearest(velocity: complex, doubt: float) -> Array:
        """c, at its largest over every way that the robot may face until it stands."""
        turned = command.turn * (hold + abs(velocity) / braking / 2.0)
        turns = 0.0, turning * lag, turned, turning * lag + turned
        middle = yaw + cmath.phase(velocity) + (max(turns) + min(turns)) / 2.0
        angles = np.abs(np.angle(normals * cmath.rect(1.0, -middle)))
        return np.cos(np.maximum(angles - (max(turns) - min(turns)) / 2.0 - doubt, 0.0))

    cosine, closing = nearest(command.velocity, doubt), along(present * cmath.rect(1, yaw), normals)
    overruns: Flags | bool = False
    if abs(present) > deviations(confidence) * math.sqrt(motion.twist_covariance[:2, :2].trace()):
        # The robot may also go on as it is seen to go: a heading taken from fixes flips in reverse.
        cosine = np.maximum(cosine, closing / abs(present))
        # A command's turn steers the speed that the robot still has, whatever speed it asks for.
        coasting = nearest(present, 0.0) * stopping_distance(abs(present), lag, braking)
        overruns = coasting > np.maximum(room, 0.0)

    if passed:
        closing = np.maximum(closing, nearest(passed, doubt) * abs(passed))

    def solved(time: float, distance: float | Array) -> Array:
        return _fastest(time, np.maximum(distance, 0.0) / np.maximum(cosine, 1e-9), braking)

    speed, limit = abs(command.velocity), solved(lag + hold, room)
    limit = np.minimum(limit, solved(hold, room - closing * lag))
    shares = np.where((cosine > 0.0) & (limit < speed), limit / (speed or 1.0), 1.0)
    return np.where(overruns, 0.0, shares)
