"""Who waits for whom. Safety does not rest on this: it keeps robots from blocking each other."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from nongauss_estimation.config.monitor import MonitorSettings
from nongauss_estimation.fleet.claims import Claims
from nongauss_estimation.fleet.free_space import (
    DIRECTIONS,
    Cause,
    Flags,
    Indices,
    along,
)
from nongauss_estimation.fleet.walls import OPPOSITE, Walls, facing
from nongauss_estimation.linalg import Array

_STANDING = 0.1  # Of max_speed. The course of a slower robot is mostly its sensors' noise.
_STEP = 2.0 * np.pi / len(DIRECTIONS)  # Courses are trusted to about this angle.
# In clearances between two robots' centres:
_LANE_LENGTH = 4.0  # Twice what another robot must drive to cross the lane.
_COMMITTED = 3.0  # From the lane's middle. Nearer than this a robot slows, so the choice stays.
_TOO_DEEP = 0.5  # Nearer than this a robot blocks the lane anyway, and does better to leave it.


class _Lanes(NamedTuple):
    """For ordered pairs: the edge of the other's lane, and whether the robot keeps behind it."""

    walls: Walls
    depth: Array  # How far from the lane's middle the robot can stop, in clearances.
    can: Flags
    should: Flags


class RightOfWay:
    """Of two robots whose courses cross, the one further from the crossing keeps out of the lane.

    A robot that stands has no lane, so robots never wait for each other in a ring. One without a
    guard is always given way to. So is one whose guard does not report, by one whose guard does:
    what subscribes to its free space may be a recorder.
    """

    def __init__(self) -> None:
        self._waiting: set[tuple[str, str]] = set()

    def walls(
        self, claims: Claims, a: Indices, b: Indices, guarded: Flags, settings: MonitorSettings
    ) -> Walls:
        own, other = np.append(a, b), np.append(b, a)
        lanes, names = _lanes(claims, own, other, guarded, settings), np.array(claims.names, object)
        near, kept = lanes.can & (lanes.depth < _COMMITTED), np.zeros(len(own), bool)
        pairs = list(zip(names[own[near]].tolist(), names[other[near]].tolist(), strict=True))
        kept[near] = [pair in self._waiting for pair in pairs]
        # Rolling by half sets each pair beside its reverse.
        rank = np.where(kept, np.inf, lanes.should * lanes.depth)
        reverse = np.roll(rank, len(a))
        rank[claims.reported[other] & ~claims.reported[own] & (reverse > 0.0)] = 0.0
        chosen = rank > np.roll(rank, len(a))
        self._waiting = set(compress(pairs, chosen[near].tolist()))
        return Walls(*(column[chosen] for column in lanes.walls))


def _lanes(
    claims: Claims, own: Indices, other: Indices, guarded: Flags, settings: MonitorSettings
) -> _Lanes:
    course, moving = claims.course[other], np.abs(claims.velocity) > _STANDING * settings.max_speed
    seen = (claims.place[own] - claims.place[other]) / course  # Ahead of the other, and left.
    inwards = np.where(seen.imag > 0.0, -1j, 1j) * course
    direction = facing(inwards)
    clearance = (
        claims.body[own, direction] + claims.body[other, OPPOSITE[direction]] + settings.d_min
    )
    distance = along(claims.place[other] - claims.end[own], inwards)
    depth = distance / np.maximum(clearance, 1e-9)
    can = guarded[own] & moving[other] & (seen.real > -clearance) & (depth > _TOO_DEEP)
    # No need to wait for a robot that will be past when this one, as it is told, comes to the lane.
    wanted = claims.wanted[own] * claims.reported[other]
    closing, gaining = along(wanted, inwards), along(wanted - claims.velocity[other], course)
    is_past = (seen.real + clearance) * closing + (distance - clearance).clip(0.0) * gaining < 0.0
    can &= (wanted == 0.0) | (closing > 2.0 * _STEP * np.abs(wanted)) & ~is_past

    soon = seen.real < np.abs(claims.end - claims.place)[other] + _LANE_LENGTH * clearance
    crosses = along(claims.course[own], inwards) > 2.0 * _STEP
    further = distance > np.abs(((claims.end[other] - claims.place[own]) / claims.course[own]).imag)
    heedless = ~guarded[other] | (claims.reported[own] & ~claims.reported[other])
    should = np.where(moving[own], crosses & (further | (soon & heedless)), soon)

    # Without a margin for the jitter of places and courses, the lane would close to its owner.
    margin = claims.region[own, direction] + claims.region[other, direction]
    margin += np.clip(seen.real, 0.0, _LANE_LENGTH * clearance) * _STEP / 2.0
    middle = along(claims.place[other] + seen.real * course, DIRECTIONS[direction])
    offset = middle - clearance - margin + claims.region[own, direction]
    cause = np.full(len(own), Cause.RIGHT_OF_WAY)
    return _Lanes(Walls(own, direction, offset, cause, other), depth, can, can & should)
