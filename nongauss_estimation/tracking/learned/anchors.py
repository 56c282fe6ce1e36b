"""What is known of each anchor, and what its ranges' errors look like."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from nongauss_estimation.linalg import Array
from nongauss_estimation.tracking.measurement import SECOND, Measurement

_MISSED = 5.0  # Of its periods, after which an anchor no longer counts as heard.
_SILENT = 25.0  # And after which it is reported.
_RECENT = 30.0  # Ranges, over which an anchor is judged.
_LONG = 1000.0  # Ranges, over which the robot should see it from several sides.
_FORGIVEN = 100.0  # Ranges. A misplaced anchor reads true for a while, from some bearings.
_SUSPECT, _CLEARED = 4.0, 2.5  # Its recent mean error, in usual errors.
_EXPLAINED = 0.25  # What a displacement must leave of the errors' variance, to be their cause.


class Anchor(NamedTuple):
    ranges: tuple[Measurement, ...]  # Its last three.
    period: float = 0.0
    slot: int | None = None  # Of its bias in the state.
    latest: Array | None = None  # The probability of each noise component, at its last range.
    error: float = 0.0  # The recent mean size of its errors, each cut to a few usual ones.
    size: float = 0.0  # Their recent mean, m; and below, their mean square.
    square: float = 0.0
    distrust: float = 0.0  # That mean square at its worst while it was faulty, fading.
    moments: Array = np.zeros((4, 4))  # Of (bearing x, bearing y, 1, error).
    fault: str = ""

    @property
    def place(self) -> Array:
        return np.array(self.ranges[-1].value[1:3])

    def age(self, stamp_ns: int) -> float:
        return (stamp_ns - self.ranges[-1].stamp_ns) / SECOND

    def is_heard(self, stamp_ns: int) -> bool:
        return self.age(stamp_ns) <= _MISSED * (self.period or 1.0)

    def is_silent(self, stamp_ns: int) -> bool:
        return self.age(stamp_ns) > _SILENT * (self.period or 1.0)

    def after(self, measured: Measurement) -> "Anchor":
        dt = self.age(measured.stamp_ns)
        period = self.period + (min(dt, _MISSED * self.period) - self.period) / 4.0 or dt
        return self._replace(ranges=(*self.ranges[-2:], measured), period=period)

    @property
    def suspicion(self) -> float:
        """The variance to add to a range. A fault lasts, so its recent ranges count as one."""
        return _RECENT * self.distrust

    def judged(self, error: float, usual: float, bearing: Array) -> "Anchor":
        """After a range that was `error` too long, seen along the unit vector `bearing`."""
        cut = min(abs(error) / usual, 2.0 * _SUSPECT)
        mean, size = (
            self.error + (cut - self.error) / _RECENT,
            self.size + (error - self.size) / _RECENT,
        )
        row = np.array([*bearing, 1.0, error])
        judged = self._replace(
            error=mean,
            size=size,
            square=self.square + (error**2 - self.square) / _RECENT,
            distrust=max(self.distrust * (1.0 - 1.0 / _FORGIVEN), self.square * bool(self.fault)),
            moments=self.moments * (1.0 - 1.0 / _LONG) + row[:, None] * row,
        )
        if mean < (_CLEARED if self.fault else _SUSPECT):
            return judged._replace(fault="")
        # A wall only ever lengthens a range, and does so from any side.
        return judged._replace(
            fault="misplaced" if size < 0.0 or judged.displacement() is not None else "blocked"
        )

    def displacement(self) -> Array | None:
        """Where it stands from its stated place, if that explains more than a constant does."""
        moments = self.moments
        normal, right, total = moments[:2, :2], moments[:2, 3], moments[3, 3]
        if np.linalg.det(normal) < 0.01 * moments[2, 2] ** 2:  # Seen from one side only.
            return None
        found = np.linalg.solve(normal, right)
        left = total - found.dot(right)
        return -found if left < _EXPLAINED * (total - moments[2, 3] ** 2 / moments[2, 2]) else None

    def complaint(self, name: str) -> str:
        if self.fault == "silent":
            return f"anchor {name} is silent"
        reads = (
            f"anchor {name} reads {abs(self.size):.2g} m {'long' if self.size > 0.0 else 'short'}"
        )
        if self.fault == "blocked":
            return f"{reads}: it is blocked, or further off than it was said to be"
        moved = self.displacement()
        where = "" if moved is None else ", but near ({:.2f}, {:.2f})".format(*self.place + moved)
        return f"{reads}: it is not where it was said to be{where}"


def scatter_of(anchors: Iterable[Anchor]) -> float:
    """The ranges' noise, from how far each lies from its neighbours' chord; 0 while unknown."""
    bends = []
    for anchor in anchors:
        times, ranges = np.transpose(
            [(anchor.age(each.stamp_ns), each.value[0]) for each in anchor.ranges]
        )
        if len(times) == 3 and times[0] < 0.0:
            bends.append(abs(ranges[1] - np.interp(times[1], times[::2], ranges[::2])))
    return math.sqrt(np.mean(np.square(bends)) / 1.5) if len(bends) >= 3 else 0.0
