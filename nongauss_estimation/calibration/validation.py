"""A candidate run through the real tracker, gate and all."""

from typing import Any, NamedTuple

import numpy as np

from nongauss_estimation.calibration.evidence import Evidence
from nongauss_estimation.config import parse
from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.linalg import Array
from nongauss_estimation.tracking.measurement import Kind
from nongauss_estimation.tracking.offline import track
from nongauss_estimation.tracking.tracker import Tracker


class Run(NamedTuple):
    """A row per fix, and in the regions a column per lead."""

    positions: Array
    centres: Array
    covariances: Array
    innovation_levels: Array  # As the diagnostics see them.
    noisiness: Array


def run_tracker(evidence: Evidence, values: dict[str, Any], leads: Array) -> Run:
    """`leads` are whole multiples of the first after 0. The regions come at one sigma."""
    confidence = parse(EstimatorSettings, values).confidence
    unit = {"region.basis": "calibrated", "region.leads": [0.0], "region.radii": [1.0]}
    step = {"horizon_step": leads[1] if len(leads) > 1 else 1.0, "horizon": 0.0}
    tracker = Tracker(
        parse(
            EstimatorSettings,
            {**values, **unit, **step, "region.calibrated_confidence": confidence},
        )
    )
    count, chosen = len(evidence.fixes), np.rint(leads / step["horizon_step"]).astype(int)
    shapes = (2,), (len(leads), 2), (len(leads), 2, 2), (), ()
    run = Run(*(np.full((count, *shape), np.nan) for shape in shapes))
    for row, estimate in track(tracker, evidence.rows):
        if any(
            each.kind == Kind.POSITION and each.sensor == evidence.sensor
            for each in row.measurements
        ):
            at = slice(*np.searchsorted(evidence.stamps, [row.stamp_ns, row.stamp_ns + 1]))
            forecast = estimate.forecast(estimate.outlook(float(leads[-1])))
            run.positions[at], run.centres[at] = estimate.position, forecast.centres[chosen]
            run.covariances[at], run.noisiness[at] = forecast.shapes[chosen], estimate.noisiness  # type: ignore[attr-defined]
            run.innovation_levels[at] = tracker.health.sensors[evidence.sensor].innovation_level
    return run
