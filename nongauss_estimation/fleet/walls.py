"""Walls between robots, for many pairs at once."""

from typing import Any, NamedTuple

import numpy as np

from nongauss_estimation.config.monitor import MonitorSettings
from nongauss_estimation.fleet.claims import Claims
from nongauss_estimation.fleet.free_space import DIRECTIONS, Cause, along

_COUNT = len(DIRECTIONS)
_OPPOSITE = (np.arange(_COUNT) + _COUNT // 2) % _COUNT
_STANDING = 0.1  # Of max_speed. The course of a slower robot is mostly its sensors' noise.
_CONVERGING = 0.2  # Sine of the least angle that is a crossing: two steps of DIRECTIONS.
_LANE_LENGTH = 3.0  # In clearances: two for another robot to cross the lane, and one to spare.


class Walls(NamedTuple):
    """The region of `robot` must stay where DIRECTIONS[direction]·p ≤ offset."""

    robot: Any
    direction: Any
    offset: Any
    cause: Any
    other: Any  # The robot beyond the wall, or −1.


def _facing(vector: Any) -> Any:
    return np.rint(np.angle(vector) * _COUNT / (2.0 * np.pi)).astype(int) % _COUNT


def dividing(claims: Claims, a: Any, b: Any, d_min: float) -> list[Walls]:
    """Each robot of a pair gets half of the widest gap between their claims.

    Neither then needs to know what the other is about to do. Where no gap is left, a robot may
    only go away: from the other's claim if it is still outside that, or else from the other.
    """
    rows = np.arange(len(a))
    gaps = -claims.swept[b][:, _OPPOSITE] - claims.swept[a] - d_min
    widest = gaps.argmax(axis=1)
    gap = gaps[rows, widest]
    tight, walls = np.flatnonzero(gap < 0.0), []
    for own, other, direction in ((a, b, widest.copy()), (b, a, _OPPOSITE[widest])):
        offset = claims.swept[own, direction] - claims.radius[own] + gap / 2.0
        if len(tight):
            i, j = own[tight], other[tight]
            left = -claims.swept[j][:, _OPPOSITE] - claims.standing[i] - d_min
            towards = _facing(claims.place[j] - claims.place[i])
            direction[tight] = np.where(left.max(axis=1) >= 0.0, left.argmax(axis=1), towards)
            offset[tight] = along(claims.place[i], DIRECTIONS[direction[tight]])
        cause = np.where(claims.lost[other], Cause.LOST, Cause.ROBOT)
        walls.append(Walls(own, direction, offset, cause, other))
    return walls


def yielding(
    claims: Claims, a: Any, b: Any, guarded: Any, settings: MonitorSettings
) -> list[Walls]:
    """Of two robots whose courses cross, the one further from the crossing keeps out of the lane.

    Slowing leaves it further still, so the choice holds without being remembered. A robot that
    stands has no lane, so robots never wait for each other in a ring.
    """
    (first, distance_a), (second, distance_b) = (
        _lane(claims, own, other, guarded, settings) for own, other in ((a, b), (b, a))
    )
    chosen = (distance_a > 0.0) & (distance_a >= distance_b), distance_b > distance_a
    return [
        Walls(*(column[keep] for column in walls))
        for walls, keep in zip((first, second), chosen, strict=True)
    ]


def _lane(
    claims: Claims, own: Any, other: Any, guarded: Any, settings: MonitorSettings
) -> tuple[Walls, Any]:
    """The edge of the other's lane, and how far from its middle `own` can stop; 0 if no matter."""
    course, moving = claims.course[other], np.abs(claims.velocity) > _STANDING * settings.max_speed
    seen = (claims.place[own] - claims.place[other]) / course
    inwards = np.where(seen.imag > 0.0, -1j, 1j) * course
    direction = _facing(inwards)
    clearance = claims.body[own, direction] + claims.body[other, direction] + settings.d_min
    length = np.abs(claims.end - claims.place)[other] + _LANE_LENGTH * clearance
    distance = along(claims.place[other] - claims.end[own], inwards)
    matters = guarded[own] & moving[other] & (-clearance < seen.real) & (seen.real < length)
    matters &= ~moving[own] | (along(claims.course[own], inwards) > _CONVERGING)
    matters &= distance > clearance / 2.0  # Deeper in the lane, it does better to leave it.
    # The regions count twice, or their jitter would close the lane to the robot that owns it.
    jitter = claims.region[own, direction] + claims.region[other, direction]
    middle = along(claims.place[other] + seen.real * course, DIRECTIONS[direction])
    offset = middle - clearance - jitter + claims.region[own, direction]
    cause = np.full(len(own), Cause.RIGHT_OF_WAY)
    return Walls(own, direction, offset, cause, other), distance * matters


def surrounding(claims: Claims, reach: Any) -> Walls:
    """An octagon within `reach` of each robot's place, where that is finite."""
    sides, bounded = np.arange(0, _COUNT, _COUNT // 8), np.flatnonzero(np.isfinite(reach))
    robot, direction = np.repeat(bounded, len(sides)), np.tile(sides, len(bounded))
    offset = along(claims.place[robot], DIRECTIONS[direction]) + reach[robot] * np.cos(np.pi / 8)
    return Walls(robot, direction, offset, np.full(len(robot), Cause.CROWD), -np.ones_like(robot))
