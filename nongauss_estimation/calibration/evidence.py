"""A recording made ready for fitting: its fixes, the truth at them, and blocks of time."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from nongauss_estimation.calibration.truth import Truth
from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Array
from nongauss_estimation.tracking.measurement import SECOND, Kind, Row, Unusable, screened

BLOCKS = 9  # Every third is held back.
FEWEST_FIXES = 100
SETTLING = 5  # Fixes after a start that are not scored.


@dataclass(frozen=True)
class Evidence:
    """The arrays have a row per fix of the sensor being calibrated."""

    rows: list[Row]
    sensor: str
    truth: Truth | None
    stamps: Any
    fixes: Array
    actual: Array  # NaN where the truth is not known.
    blocks: Any  # Each fix's block, or −1 if it is not scored.

    @property
    def times(self) -> Array:
        return (self.stamps - self.stamps[0]) / SECOND

    @property
    def held_back(self) -> Any:
        return (self.blocks >= 0) & (self.blocks % 3 == 1)

    @property
    def fitted(self) -> Any:
        return (self.blocks >= 0) & ~self.held_back

    def series(self, kind: Kind, sensor: str | None = None) -> tuple[Array, Array]:
        """Times and values of one sensor: by default the first heard that measures this kind."""
        found = [each for row in self.rows for each in row.measurements if each.kind == kind]
        found = [each for each in found if each.sensor == (sensor or found[0].sensor)]
        times = np.array([each.stamp_ns - self.stamps[0] for each in found]) / SECOND
        return times, np.array([each.value for each in found])


def gather(rows: list[Row], sensor: str, truth: Truth | None) -> Evidence:
    """Keeps the usable measurements of the rows that the truth, if any, spans."""
    every = [row.stamp_ns for row in rows]
    if any(later < earlier for earlier, later in pairwise(every)):
        raise InputError("its stamps jump back: calibrate on one run")
    if truth is not None:
        rows = [
            row for row in rows if truth.stamps[0] - 10 * SECOND <= row.stamp_ns <= truth.stamps[-1]
        ]
    rows = _usable(rows)
    found = [
        m
        for row in rows
        for m in row.measurements
        if m.kind == Kind.POSITION and m.sensor == sensor
    ]
    stamps = np.array([each.stamp_ns for each in found], dtype=np.int64)
    fixes = np.reshape([each.value for each in found], (-1, 2))
    actual = np.full_like(fixes, np.nan) if truth is None else truth.at(stamps)
    known = np.full(len(fixes), True) if truth is None else np.isfinite(actual[:, 0])
    if truth is not None and not known.any():
        spans = [
            f"t = {ends[0] / SECOND:.1f} to {ends[-1] / SECOND:.1f}"
            for ends in (every, truth.stamps)
        ]
        raise InputError(
            f"the truth ({spans[1]}) does not overlap the log ({spans[0]}): put both on one clock"
        )
    if known.sum() < FEWEST_FIXES:
        within = "" if truth is None else " within the truth"
        raise InputError(
            f"too little data, {known.sum()} fixes{within}: record at least {FEWEST_FIXES}"
        )
    known[:SETTLING] = False
    blocks = np.where(known, (np.cumsum(known) - 1) * BLOCKS // known.sum(), -1)
    return Evidence(rows, sensor, truth, stamps, fixes, actual, blocks)


def _usable(rows: list[Row]) -> list[Row]:
    """One row per stamp, in the order of fusion, without what the tracker would drop on sight."""
    merged: dict[int, dict[Any, Any]] = {}
    for row in rows:
        for each in row.measurements:
            try:
                merged.setdefault(row.stamp_ns, {})[each.kind, each.sensor, each.value] = screened(
                    each
                )
            except Unusable:
                continue
    return [Row(stamp, [kept[key] for key in sorted(kept)]) for stamp, kept in merged.items()]
