"""What was seen of a simulated run, and what it shows."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

import numpy as np

from nongauss_estimation.fleet.conflicts import find_conflicts
from nongauss_estimation.geometry.ellipses import ellipse_distance
from nongauss_estimation.linalg import Array
from nongauss_estimation.regions.forecast import Forecast

Points = dict[int, tuple[float, float]]  # By stamp.
_POINT = np.zeros((2, 2))


class Encounter(NamedTuple):
    stamp_ns: int
    pair: tuple[str, str]
    distance: float


@dataclass
class Recording:
    """Each field but `warnings` is by robot, then by stamp."""

    truth: dict[str, Points] = field(default_factory=lambda: defaultdict(dict))
    fixes: dict[str, Points] = field(default_factory=lambda: defaultdict(dict))
    regions: dict[str, dict[int, Forecast]] = field(default_factory=lambda: defaultdict(dict))
    kalman: dict[str, dict[int, Forecast]] = field(default_factory=lambda: defaultdict(dict))
    warnings: list[tuple[int, tuple[str, str]]] = field(default_factory=list)  # As each was raised.

    @property
    def start_ns(self) -> int:
        return min(next(iter(points)) for points in self.truth.values())

    def seconds(self, stamp_ns: int) -> float:
        return (stamp_ns - self.start_ns) * 1e-9

    def separations(self, first: str, second: str) -> tuple[list[int], Array]:
        stamps = sorted(self.truth[first].keys() & self.truth[second].keys())
        offsets = [
            np.subtract(self.truth[first][each], self.truth[second][each]) for each in stamps
        ]
        return stamps, np.hypot(*np.reshape(offsets, (-1, 2)).T)

    def closest(self) -> Encounter:
        found = []
        for first, second in combinations(sorted(self.truth), 2):
            stamps, distances = self.separations(first, second)
            found.append(
                Encounter(stamps[distances.argmin()], (first, second), float(distances.min()))
            )
        return min(found, key=lambda each: each.distance)

    def kalman_warnings(self, d_min: float) -> list[int]:
        """The stamps at which the monitor's check, given the Kalman regions, finds a pair."""
        stamps = sorted({stamp for forecasts in self.kalman.values() for stamp in forecasts})
        return [
            stamp
            for stamp in stamps
            if find_conflicts(
                [each[stamp] for each in self.kalman.values() if stamp in each], stamp, d_min
            )
        ]

    def misses(self, forecasts: dict[str, dict[int, Forecast]], stamp_ns: int) -> list[float]:
        """For each robot, how far outside its region it was at that stamp; 0 if inside."""
        return [
            ellipse_distance(then.centres[0], then.shapes[0], self.truth[robot][stamp_ns], _POINT)
            for robot, by_stamp in sorted(forecasts.items())
            if (then := by_stamp.get(stamp_ns)) is not None and stamp_ns in self.truth[robot]
        ]
