"""The other robots as obstacles, so that a planner keeps off the floor that its guard refuses.

Every mark in a costmap is lethal, and Nav2 aborts a goal after a few plans that fail. So floor that
will soon be free is only made costly, by marks that a robot can just pass between.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from nongauss_estimation.fleet.claims import Claims
from nongauss_estimation.fleet.free_space import DIRECTIONS, Indices, Points, along
from nongauss_estimation.linalg import Array

RANGE = 6.0  # m: the costmap layer's obstacle_max_range, twelve seconds of driving at 0.5 m/s.
_CELL = 0.05  # m: Nav2's usual resolution, so that an outline has no gaps.
# Beyond RANGE, so never marked. A ray to each clears the old marks, and none is a cell apart.
_RING = 8.0 * np.exp(2j * np.pi * np.arange(1024) / 1024)
_MARGIN = 0.3  # m beyond the guard's limit, in which it would slow a robot that passes.
_FOOTROOM = 3 * _CELL  # Beyond a robot's radius. No plan can start in a cell that is inflated.
_LANE = 4 * _CELL  # Left free between two inflated marks, less a cell of rounding at each.
_CLOSE = 0.75  # m outside a disc: a second to plan again, and the way to stop.
_TURNING = 1.75  # m outside a disc: the same, and what the other drives while this one turns round.
_DRIVING = 0.1  # m/s. The course of a slower robot is mostly noise.
_HEAD_ON = np.cos(np.pi / 6.0)  # Robots that meet at a wider angle take turns, by right of way.
_IDLE = 3.0  # s without a command to move: longer than the pause between two goals.
_STUCK = 2.0  # s held: longer than noise holds a robot, and two of Nav2's replannings.
_PATIENT = 3.0 * _STUCK  # For the robot that goes first: the other has had time to turn round.
# Swept back by a heading's doubt, since a guard refuses whatever may close on the other robot.
_WEDGE = np.outer(np.arange(0.0, 1.5, _CELL), np.exp([1.83j, -1.83j])).ravel()
_ADJACENT = 2  # Parked robots whose discs may join one's own: one each side, in a row of chargers.
STANDOFF = 10.0  # s held. A wait at a crossing is shorter.

Marks = tuple[Indices, Points]  # For each, the row of the robot that is shown it, and its place.


class Neighbours:
    """Each robot is a disc, which holds all of its places and its body."""

    def __init__(self, claims: Claims, d_min: float) -> None:
        reach, quarter = claims.standing, len(DIRECTIONS) // 4
        east, north, west, south = reach[:, ::quarter].T
        self._claims, self._d_min = claims, d_min
        self._centres = (east - west + 1j * (north - south)) / 2.0
        self._radii = (reach - along(self._centres[:, None], DIRECTIONS)).max(axis=1)
        self._cannot_yield = ~claims.reported | claims.lost | (claims.idle > _IDLE)
        self._ranks = np.argsort(np.argsort(claims.names))

    def points(self, robots: Sequence[int]) -> list[Points]:
        """For each: the marks that are in range, and then the ring. None is where it stands.

        Tables have a row for each of these robots, and a column for each of the fleet's.
        """
        claims, own, rows = self._claims, np.array(robots, int)[:, None], np.arange(len(robots))
        place, body = claims.place[own], np.maximum(claims.radius[own], self._d_min / 2.0)
        # A costmap adds the robot's own radius.
        radii = self._radii + (self._radii - claims.radius)[own] + self._d_min + _MARGIN
        distances, clear = np.abs(self._centres - place), body + _FOOTROOM
        towards = (self._centres - place) / np.maximum(distances, _CELL)
        gaps, speeds = distances - radii, np.abs(claims.velocity)
        gaps[rows, robots], leaving = np.inf, along(claims.velocity, towards)
        fixed, stands = (gaps < RANGE) & self._cannot_yield, speeds < _DRIVING
        driven = (gaps < RANGE) & ~fixed & (leaving < _DRIVING)  # One that leaves is followed.
        goes_first = self._ranks < self._ranks[own]
        row, other = np.nonzero(driven & (goes_first | (gaps < _CLOSE)))
        marks = [_lattice(row, self._centres[other], radii[row, other], place[:, 0], body[:, 0])]

        # Only one is barred, and from this side only, so that a way is left to any goal.
        meets = driven & goes_first & (gaps < _TURNING) & (stands | (-leaving > _HEAD_ON * speeds))
        barred = meets & (gaps == np.where(meets, gaps, np.inf).min(axis=1, keepdims=True))
        outlines = np.minimum(radii, distances - clear)
        row, other = np.nonzero(barred)
        index, points = _arcs(self._centres[other], outlines[barred], -towards[barred], np.pi / 2.0)
        marks.append((row[index], points))

        other, gate = gaps.argmin(axis=1), body + _LANE / 2.0
        patience = np.where((goes_first | fixed)[rows, other], _STUCK, _PATIENT)
        stuck = (claims.held[robots] > patience) & stands[other] & (gaps[rows, other] < _CLOSE)
        wedges = place + towards[rows, other, None] * (clear + _CELL + _WEDGE)
        shut = stuck[:, None] & ~(fixed[rows, other, None] & (np.abs(_WEDGE.imag) < gate))
        marks.append((np.nonzero(shut)[0], wedges[shut]))
        # The outline meets the wedge, so that their one gate leads nowhere but into the disc.
        outlines[stuck, other[stuck]] = (distances - clear)[stuck, other[stuck]]
        row, points = self._enclosures(np.where(fixed, outlines, 0.0), towards, gate)
        lines = points - place[row, 0]  # A far side that is out of range is drawn at its edge.
        marks.append(
            (row, place[row, 0] + lines / np.maximum(np.abs(lines) / (RANGE - _CELL), 1.0))
        )

        row, points = map(np.concatenate, zip(*marks, strict=True))
        apart = np.abs(points - place[row, 0])
        kept = np.flatnonzero((apart > clear[row, 0] - _CELL / 2.0) & (apart < RANGE))
        kept = kept[row[kept].argsort(kind="stable")]
        shown = np.split(points[kept], row[kept].searchsorted(rows))[1:]
        return [np.concatenate(each) for each in zip(shown, place + _RING, strict=True)]

    def _enclosures(self, radii: Array, towards: Points, gates: Array) -> Marks:
        """The outline of the discs that have a radius, with a gate in each that faces the robot.

        That makes a dead end. No plan leads through it, but one to a goal inside does not fail, so
        the robot waits for that floor as near as its guard allows.
        """
        row, other = np.nonzero(radii > 0.0)
        openings = np.arcsin(np.minimum(gates[row, 0] / radii[row, other], 1.0))
        centres, fixed = self._centres, np.flatnonzero(self._cannot_yield)
        index, points = _arcs(
            centres[other], radii[row, other], towards[row, other], np.pi - openings
        )
        if len(row) and len(fixed) > 1:  # Discs that overlap are one enclosure.
            plane = centres[:, None].view(float)
            ranks = range(2, min(len(fixed), _ADJACENT + 1) + 1)
            for beside in fixed[cKDTree(plane[fixed]).query(plane[other], ranks)[1].T]:
                outside = (
                    np.abs(points - centres[beside][index]) > radii[row, beside][index] - _CELL
                )
                index, points = index[outside], points[outside]
        return row[index], points

    def _nearest(self, robot: int) -> int:
        gaps = np.abs(self._centres - self._centres[robot]) - self._radii
        gaps[robot] = np.inf
        return int(gaps.argmin())

    def standoffs(self) -> list[list[str]]:
        """Each group of robots that have long been held, each nearest to another of the group."""
        claims = self._claims
        stuck = np.flatnonzero((claims.held > STANDOFF) & ~claims.lost)
        nearest = np.array([self._nearest(each) for each in stuck.tolist()], int)
        count, labels = connected_components(nearest[:, None] == stuck, connection="strong")
        groups = (sorted(claims.names[each] for each in stuck[labels == k]) for k in range(count))
        return [group for group in groups if len(group) > 1]


def _arcs(
    centres: Points, radii: Array, middles: Points, half_angles: float | Array
) -> tuple[Indices, Points]:
    """Marks with no gaps on each circle, either side of a direction: the circle and the place."""
    counts = np.ceil(2.0 * half_angles * radii / _CELL).clip(0, len(_RING)).astype(int)
    index = np.repeat(np.arange(len(counts)), counts)
    places = np.arange(len(index)) - (np.cumsum(counts) - (counts + 1) / 2.0)[index]
    turns = np.exp(1j * places * (2.0 * half_angles / np.maximum(counts, 1))[index])
    return index, centres[index] + (radii * middles)[index] * turns


def _lattice(rows: Indices, centres: Points, radii: Array, places: Points, bodies: Array) -> Marks:
    """Marks over these discs, with lanes for each robot's body. They are fixed to the floor, so
    that discs which overlap leave the same lanes, and so does the next cloud.
    """
    steps, places, reach = 2.0 * bodies[rows] + _LANE, places[rows], radii + _LANE
    # A square of the lattice that holds all of a disc that is in range.
    west = np.floor(np.maximum(centres.real - reach, places.real - RANGE) / steps)
    south = np.floor(np.maximum(centres.imag - reach, places.imag - RANGE) / steps)
    side = np.arange((2.0 * np.minimum(reach, RANGE) / steps).max(initial=0.0) + 2.0)
    points = steps[:, None] * ((west + 1j * south)[:, None] + (side[:, None] + 1j * side).ravel())
    disc, index = np.nonzero(np.abs(points - centres[:, None]) < reach[:, None])
    return rows[disc], points[disc, index]
