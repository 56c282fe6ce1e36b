"""The recent past as windows that end now, each cut into thirds at fixes.

A jump of the fixes spoils one third and a spike two, so what all three show is neither.
"""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from nongauss_estimation.config.sensor import SensorSettings
from nongauss_estimation.linalg import Array
from nongauss_estimation.tracking.checks.tally import SILENCE_NS, Tally
from nongauss_estimation.tracking.measurement import SECOND, Measurement
from nongauss_estimation.tracking.odometry import Key

LENGTHS = (0.8, 1.8, 2.7, 4.0, 6.0, 9.0, 13.5, 20.0, 30.0)  # s. Odometry drifts over longer.
SHORT = 1.5  # s. A shorter window cannot tell a fault from a sensor's latency.
LONG = 12.0  # s. Drifting fixes seldom imitate a steady drive for longer.
_FEWEST = 5  # Fixes that show their scatter: three bends. With a claim, one fewer.


class Mark(NamedTuple):
    """Where everything stood at one time."""

    stamp_ns: int
    sums: Mapping[Key, tuple[complex, float]]  # See `Tally.at`.
    fix: Measurement | None
    wander: tuple[float, ...]  # For each length, the usual squared error of the fixes' chord.


class Window(NamedTuple):
    size: int  # Its place in LENGTHS.
    cuts: tuple[int, ...]  # Four marks.
    start_ns: int
    seconds: float
    spans: list[float]  # The seconds of each third,
    chords: list[complex]  # and what the fixes travelled in it.
    noise: float  # The standard deviation of a chord, along any one direction,
    drift: float  # and that of the whole window's, with the fixes' slow errors.
    totals: Mapping[Key, list[complex]]  # What each input added up to in each third,
    lengths: Mapping[Key, list[float]]  # and the same without its sign. See `Tally`.


class Past:
    """The marks as arrays, for the inputs that are being heard."""

    def __init__(
        self,
        marks: Sequence[Mark],
        tallies: Mapping[Key, Tally],
        sensors: Mapping[str, SensorSettings],
    ) -> None:
        self.marks, self.now_ns = marks, marks[-1].stamp_ns
        stamps, sums, self._fixes, *_ = zip(*marks, strict=True)
        self.times: list[float] = ((np.array(stamps) - self.now_ns) / SECOND).tolist()
        self.tallies = {
            key: each for key, each in tallies.items() if self.now_ns - each.stamp_ns <= SILENCE_NS
        }
        self.totals: dict[Key, Array] = {}
        self.lengths: dict[Key, Array] = {}
        for key in self.tallies:
            totals, lengths = zip(*[each.get(key, (0j, 0.0)) for each in sums], strict=True)
            self.totals[key], self.lengths[key] = (
                np.array(totals, complex),
                np.array(lengths, float),
            )
        self.windows: list[Window] = []
        self.lever = 0.0  # How far from the base the fixes are known to be taken.
        if fix := marks[-1].fix:
            self.windows = self._windows(sensors[fix.sensor])
            self.lever = math.hypot(*(fix.lever or sensors[fix.sensor].offset[:2]))

    def covers(self, key: Key, start_ns: int) -> bool:
        return key in self.tallies and self.tallies[key].since_ns <= start_ns

    def is_frozen(self, key: Key, start_ns: int) -> bool:
        return self.tallies[key].changed_ns <= start_ns

    def _windows(self, sensor: SensorSettings) -> list[Window]:
        fixes = {place: each for place, each in enumerate(self._fixes) if each}
        few = len(fixes) < _FEWEST
        if few and len(fixes) < _FEWEST - all(e.covariance is not None for e in fixes.values()):
            return []
        places, points = (
            list(fixes),
            [complex(*each.value) / sensor.scale for each in fixes.values()],
        )
        times, found = [self.times[place] for place in places], list[Window]()
        bends = _bends(np.array(times), np.array(points))
        usual = _scatter(bends)
        for size, length in enumerate(LENGTHS):
            picks = [_nearest(times, -length * part / 3.0) for part in (3, 2, 1, 0)]
            thirds = [times[b] - times[a] for a, b in pairwise(picks)]
            cuts, seconds = tuple(places[pick] for pick in picks), sum(thirds)
            if min(thirds) < length / 6.0 or not 0.8 < seconds / length < 1.25:
                continue
            if min(thirds) < abs(sensor.delay) * 2.0:
                continue
            claims = (fixes[cut].covariance for cut in cuts)
            claim = max((0.0 if c is None else c.item(0) + c.item(3)) for c in claims)
            own = bends[max(picks[0] - 1, 0) :]  # A spike or a jump among them counts in full.
            noise = max(usual, math.hypot(*own) / math.sqrt(1.5 * len(own)), math.sqrt(claim))
            first = self.marks[cuts[0]]
            chords = [points[b] - points[a] for a, b in pairwise(picks)]
            stated = 2.0 * sensor.bias.std**2 * -math.expm1(-seconds / sensor.bias.time)
            drift = max(noise, math.sqrt(max(first.wander[size], stated)))
            sums = _thirds(self.totals, cuts), _thirds(self.lengths, cuts)
            found.append(
                Window(size, cuts, first.stamp_ns, seconds, thirds, chords, noise, drift, *sums)
            )
        return found


def _thirds(sums: Mapping[Key, Array], cuts: tuple[int, ...]) -> dict[Key, list[Any]]:
    """How much each running sum grew in each third."""
    found = {}
    for key, each in sums.items():
        a, b, c, d = map(each.item, cuts)
        found[key] = [b - a, c - b, d - c]
    return found


def _nearest(times: list[float], time: float) -> int:
    after = min(bisect_left(times, time), len(times) - 1)
    return after - (after > 0 and time - times[after - 1] < times[after] - time)


def _bends(times: Array, points: Array) -> list[float]:
    """How far each fix lies from its neighbours' chord."""
    share = (times[1:-1] - times[:-2]) / (times[2:] - times[:-2])
    bends = points[1:-1] - points[:-2] - share * (points[2:] - points[:-2])
    return list(np.abs(bends).tolist())


def _scatter(bends: list[float]) -> float:
    """Of the difference of two fixes. The median bend is 1.18·√1.5 sigmas, and that is √2."""
    return sorted(bends)[len(bends) // 2] * math.sqrt(2.0 / 1.5) / 1.18
