"""Walls between robots, for many pairs at once."""

from typing import NamedTuple

import numpy as np

from nongauss_estimation.fleet.claims import Claims
from nongauss_estimation.fleet.free_space import DIRECTIONS, Cause, Indices, Points, along
from nongauss_estimation.linalg import Array

_COUNT = len(DIRECTIONS)
OPPOSITE = (np.arange(_COUNT) + _COUNT // 2) % _COUNT
_PAIRS_AT_ONCE = 200  # Their gaps in every direction then fit in the processor's cache.


class Walls(NamedTuple):
    """The region of `robot` must stay where DIRECTIONS[direction]·p ≤ offset."""

    robot: Indices
    direction: Indices
    offset: Array
    cause: Indices
    other: Indices  # The robot beyond the wall, or −1.


def facing(vector: Points) -> Indices:
    """The index of the nearest of DIRECTIONS."""
    return np.rint(np.angle(vector) * _COUNT / (2.0 * np.pi)).astype(int) % _COUNT


def dividing(claims: Claims, a: Indices, b: Indices, d_min: float) -> list[Walls]:
    """Each robot of a pair gets half of the widest gap between their claims.

    Neither then needs to know what the other is about to do. Where no gap is left, a robot may
    only go away: from the other's claim if it is still outside that, or else from the other's
    region. Inside that region there is no away.
    """
    # Along each direction, where a claim begins, less the clearance that must be kept from it.
    begins = -claims.swept.take(OPPOSITE, axis=1) - d_min
    widest = np.empty(len(a), int)
    for start in range(0, len(a), _PAIRS_AT_ONCE):
        part = slice(start, start + _PAIRS_AT_ONCE)
        gaps = begins.take(b[part], axis=0) - claims.swept.take(a[part], axis=0)
        widest[part] = gaps.argmax(axis=1)
    gap = begins[b, widest] - claims.swept[a, widest]
    tight = np.flatnonzero(gap < 0.0)
    between = -claims.standing[b[tight]][:, OPPOSITE] - d_min - claims.standing[a[tight]]
    apart, walls = np.ones(len(a), bool), []
    apart[tight] = between.max(axis=1) >= 0.0
    aside = between.argmax(axis=1)
    sides = (a, b, widest.copy(), aside), (b, a, OPPOSITE[widest], OPPOSITE[aside])
    for own, other, direction, away in sides:
        offset = claims.swept[own, direction] - claims.radius[own] + gap / 2.0
        if len(tight):
            i, j = own[tight], other[tight]
            left = begins[j] - claims.standing[i]
            direction[tight] = np.where(left.max(axis=1) >= 0.0, left.argmax(axis=1), away)
            offset[tight] = along(claims.place[i], DIRECTIONS[direction[tight]])
        cause = np.where(claims.lost[other], Cause.LOST, Cause.ROBOT)
        walls.append(Walls(*(each[apart] for each in (own, direction, offset, cause, other))))
    if not apart.all():
        a, b = a[~apart], b[~apart]
        walls.append(_overlapping(claims, np.append(a, b), np.append(b, a), d_min))
    return walls


def _overlapping(claims: Claims, own: Indices, other: Indices, d_min: float) -> Walls:
    """Walls that keep a robot from closing on any place where the other may be.

    Seen from all of its own places, those lie in a sector, and a wall faces each edge and the
    middle. A sector of half a turn or more leaves no way open. A guard that reports is also told,
    by the offset, how far apart the bodies are: while they are, it may creep along the wall.
    """
    lines = (claims.places[other, None, :] - claims.places[own, :, None]).reshape(len(own), -1)
    pads = (claims.spreads[other, None, :] + claims.spreads[own, :, None]).reshape(len(own), -1)
    angles, distances = np.angle(lines * lines[:, :1].conj()), np.abs(lines)
    widths = np.where(
        pads < distances, np.arcsin(pads / np.maximum(distances, pads + 1e-12)), np.pi
    )
    low, high = (angles - widths).min(axis=1), (angles + widths).max(axis=1)
    is_open = high - low < np.pi
    half = np.where(is_open, (high - low) / 2.0, 2.0 * np.pi / 3.0)
    edges = (np.angle(lines[:, 0]) + (low + high) / 2.0)[:, None] + half[:, None] * [-1, 0, 1]
    direction, creeps = facing(np.exp(1j * edges)), claims.reported[own] & ~claims.lost[other]
    clearance = (distances - pads).min(axis=1) - claims.radius[own] - claims.radius[other] - d_min
    offset = along(claims.place[own, None], DIRECTIONS[direction])
    offset += np.where(creeps & is_open, clearance, -d_min)[:, None]
    cause = np.where(creeps, Cause.OVERLAP, np.where(claims.lost[other], Cause.LOST, Cause.ROBOT))
    own, cause, other = (np.repeat(each, 3) for each in (own, cause, other))
    return Walls(own, direction.ravel(), offset.ravel(), cause, other)


def surrounding(claims: Claims, reach: Array) -> Walls:
    """An octagon within `reach` of each robot's place, where that is finite."""
    sides, bounded = np.arange(0, _COUNT, _COUNT // 8), np.flatnonzero(np.isfinite(reach))
    robot, direction = np.repeat(bounded, len(sides)), np.tile(sides, len(bounded))
    offset = along(claims.place[robot], DIRECTIONS[direction]) + reach[robot] * np.cos(np.pi / 8)
    return Walls(robot, direction, offset, np.full(len(robot), Cause.CROWD), -np.ones_like(robot))
