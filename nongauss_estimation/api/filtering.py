"""One pass of the tracker over a log, for `Log.filter` and `nongauss filter` alike."""

from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from nongauss_estimation.api.report import Notetaker
from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Doubles, Integers
from nongauss_estimation.logs.log import Advance, LogReader
from nongauss_estimation.tracking.diagnosis.fault import Fault
from nongauss_estimation.tracking.estimate import Estimate
from nongauss_estimation.tracking.measurement import Kind, Row
from nongauss_estimation.tracking.offline import track
from nongauss_estimation.tracking.tracker import Tracker


def tracker_for(settings: EstimatorSettings, config: Path | None) -> Tracker:
    """A refusal names the parameter file."""
    try:
        return Tracker(settings)
    except InputError as error:
        raise InputError(f"{config}: {error}" if config else str(error)) from error


class Filtering:
    """The estimates are streamed. Only with `keep_fixes` does memory grow with the log."""

    def __init__(self, log: LogReader, name: str, config: Path | None, *, keep_fixes: bool) -> None:
        self._log, self._name, self._keeps = log, name, keep_fixes
        self._tracker = tracker_for(log.settings, config)
        self.notetaker, self.rows = Notetaker(self._tracker), 0
        self.anchors = {name: each.position[:2] for name, each in log.settings.anchors.items()}
        self._points, self._fixed, self._ranged = array("d"), array("q"), array("q")

    def estimates(self, advance: Advance = lambda count: None) -> Iterator[Estimate]:
        """One for each row of the log from its first fix on."""
        for row, estimate in track(self._tracker, self._log.rows(self._tracker.health, advance)):
            self._note(row)
            yield estimate
        if not self.rows:
            causes = "; ".join(self.notetaker.notices)
            raise InputError(f"{self._name}: holds no usable fix: {causes}")

    def _note(self, row: Row) -> None:
        self.rows += 1
        for each in row.measurements:
            if each.kind == Kind.POSITION:
                self.notetaker.fixes += 1
                if self._keeps and all(np.isfinite(each.value)):
                    self._points.extend(each.value)
                    self._fixed.append(row.stamp_ns)
            elif each.kind == Kind.RANGE and self._keeps:
                self.anchors[each.anchor] = each.value[1:3]
                self._ranged.append(row.stamp_ns)

    @property
    def faults(self) -> list[Fault]:
        return self._tracker.diagnosis()

    @property
    def fixes(self) -> Doubles:
        return np.array(self._points).reshape(-1, 2)

    @property
    def fix_stamps(self) -> Integers:
        """Those of the positions; or, if there are none, of the ranges."""
        return np.array(self._fixed or self._ranged, dtype=np.int64)
