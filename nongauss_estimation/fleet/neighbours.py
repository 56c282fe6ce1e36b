"""The other robots as obstacles, so that a planner keeps off the floor that its guard refuses."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from nongauss_estimation.fleet.claims import Claims
from nongauss_estimation.fleet.free_space import DIRECTIONS, Points, along
from nongauss_estimation.linalg import Array

RANGE = 6.0  # m: the costmap layer's obstacle_max_range, twelve seconds of driving at 0.5 m/s.
_CELL = 0.05  # m: Nav2's usual resolution, so that an outline has no gaps.
# Beyond RANGE, so never marked. A ray to each clears the old marks, and none is a cell apart.
_RING = 8.0 * np.exp(2j * np.pi * np.arange(1024) / 1024)
_MARGIN = 0.3  # m beyond the guard's limit, in which it would slow a robot that passes.
_FOOTROOM = 3 * _CELL  # Beyond a robot's radius. No plan can start in a cell that is inflated.
_CLOSE = 2.5  # m between centres, within which even the robot that outranks the other makes way.
_IDLE = 1.0  # s without a command to move. A planner that is at work sends many in that time.
_STUCK = 2.0  # s held: longer than noise holds a robot, and two of Nav2's replannings.
STANDOFF = 10.0  # s held. A wait at a crossing is shorter.


class Neighbours:
    """Each robot is a disc, which holds all of its places and its body."""

    def __init__(self, claims: Claims, d_min: float) -> None:
        reach, quarter = claims.standing, len(DIRECTIONS) // 4
        east, north, west, south = reach[:, ::quarter].T
        self._claims, self._d_min = claims, d_min
        self._centres = (east - west + 1j * (north - south)) / 2.0
        self._radii = (reach - along(self._centres[:, None], DIRECTIONS)).max(axis=1)
        # Of two that meet only one makes way, by name. One that cannot do so outranks the rest.
        can_move = claims.reported & ~claims.lost & (claims.idle < _IDLE)
        self._ranks = np.where(can_move, np.argsort(np.argsort(claims.names)), -1)

    def discs(self, robot: int) -> tuple[Points, Array]:
        """The centres and radii of those that this robot must plan round.

        A costmap adds the robot's own radius. No disc covers the floor that it stands on.
        """
        claims = self._claims
        distances = np.abs(self._centres - claims.place[robot])
        wanted = self._radii + self._radii[robot] - claims.radius[robot] + self._d_min + _MARGIN
        largest = distances - max(claims.radius[robot], self._d_min / 2.0) - _FOOTROOM
        if (
            claims.held[robot] > _STUCK
        ):  # Its plan still closes on the nearest: leave it no such way.
            wanted[self._nearest(robot)] = np.inf
        radii = np.minimum(wanted, largest)
        gives_way = (self._ranks > self._ranks[robot]) & (self._ranks[robot] >= 0)
        shown = (radii > 0.0) & (distances - radii < RANGE) & ~(gives_way & (distances > _CLOSE))
        shown[robot] = False
        return self._centres[shown], radii[shown]

    def points(self, robot: int) -> Points:
        """The discs' outlines as far as they are in range, and then the ring."""
        centres, radii = self.discs(robot)
        counts = np.minimum(np.ceil(2.0 * np.pi * radii / _CELL), len(_RING)).astype(int)
        index = np.repeat(np.arange(len(counts)), counts)
        turns = np.arange(len(index)) / counts[index]
        outlines = centres[index] + radii[index] * np.exp(2j * np.pi * turns)
        place = self._claims.place[robot]
        return np.append(outlines[np.abs(outlines - place) < RANGE], place + _RING)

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
