"""A recording made ready for fitting: its fixes and the truth at them."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from nongauss_estimation.calibration.truth import Truth
from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Array
from nongauss_estimation.tracking.measurement import SECOND, Kind, Row, Unusable, screened

FEWEST_FIXES = 100
_SETTLING = 0.05  # Of the recording.


@dataclass(frozen=True)
class Evidence:
    """The arrays have a row per fix of the sensor being calibrated."""

    rows: list[Row]
    sensor: str
    kind: Kind  # Of its measurements. A round of ranges counts as a fix, with NaN for its place.
    truth: Truth | None
    stamps: Any
    fixes: Array
    actual: Array  # NaN where the truth is not known.

    @property
    def times(self) -> Array:
        return (self.stamps - self.stamps[0]) / SECOND

    @property
    def scored(self) -> Any:
        """The fixes with truth, once the estimator has settled."""
        return np.isfinite(self.actual[:, 0]) & (self.times >= _SETTLING * self.times[-1])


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
    own = [each for row in rows for each in row.measurements if each.sensor == sensor]
    kind = Kind.RANGE if any(each.kind == Kind.RANGE for each in own) else Kind.POSITION
    found = {each.stamp_ns: each.value[:2] for each in own if each.kind == kind}
    stamps, fixes = np.array(list(found), dtype=np.int64), np.reshape(list(found.values()), (-1, 2))
    if kind == Kind.RANGE:
        fixes = np.full_like(fixes, np.nan)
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
    return Evidence(rows, sensor, kind, truth, stamps, fixes, actual)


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
