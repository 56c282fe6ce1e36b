"""The estimator, run over a recording with some parameters."""

from typing import Any, NamedTuple

import numpy as np

from nongauss_estimation.calibration.evidence import Evidence
from nongauss_estimation.calibration.truth import squared_distances
from nongauss_estimation.config import parse
from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.linalg import Array
from nongauss_estimation.tracking.measurement import SECOND
from nongauss_estimation.tracking.offline import track
from nongauss_estimation.tracking.tracker import Tracker

LEAD = 1.0  # s: how far ahead the predicted regions are checked.


class Run(NamedTuple):
    """A row per fix; the regions are those now and `LEAD` ahead. NaN stands for no estimate."""

    tracker: Tracker
    positions: Array
    centres: Array
    shapes: Array
    head_start: dict[str, float]  # Each level's median over the second half.

    def lengths(self, evidence: Evidence, index: int) -> Array:
        """The errors of the regions now (0) or ahead (1), each in radii of its own."""
        assert evidence.truth is not None
        actual = evidence.truth.at(evidence.stamps + round(index * LEAD * SECOND))
        misses, shapes = actual - self.centres[:, index], self.shapes[:, index]
        known = evidence.scored & np.isfinite(misses[:, 0]) & np.isfinite(shapes).all(axis=(1, 2))
        return np.sqrt(squared_distances(misses[known], shapes[known]))


def run_over(evidence: Evidence, values: dict[str, Any]) -> Run:
    tracker = Tracker(parse(EstimatorSettings, {**values, "horizon": LEAD, "horizon_step": LEAD}))
    positions, centres, shapes = (
        np.full((len(evidence.fixes), *shape), np.nan) for shape in ((2,), (2, 2), (2, 2, 2))
    )
    indices, levels = {stamp: index for index, stamp in enumerate(evidence.stamps.tolist())}, []
    for row, estimate in track(tracker, evidence.rows):
        if (at := indices.get(row.stamp_ns)) is not None:
            forecast, positions[at] = estimate.forecast(), estimate.position
            centres[at], shapes[at] = forecast.centres, forecast.shapes
            if 2 * at >= len(indices):
                levels.append(tracker.head_start())
    medians = {
        name: float(np.median([each[name] for each in levels if name in each]))
        for name in (levels[-1] if levels else ())
    }
    return Run(tracker, positions, centres, shapes, medians)
