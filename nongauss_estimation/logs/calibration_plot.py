"""The picture of a calibration: errors and radii in time, and claimed against achieved coverage."""

from pathlib import Path
from typing import Any

import numpy as np

from nongauss_estimation.calibration.calibrate import Calibration
from nongauss_estimation.calibration.evidence import Evidence
from nongauss_estimation.calibration.truth import radii_of
from nongauss_estimation.logs.drawing import FIXES, SCF, TRUTH, figure, legend_below, panels
from nongauss_estimation.regions.radius import gaussian_radius


def plot_calibration(path: Path, evidence: Evidence, result: Calibration) -> None:
    with figure(path, 12.0, 4.6) as drawn:
        timeline, coverage = panels(drawn, [2, 1])
        _draw_errors(timeline, evidence, result)
        if evidence.truth is None:
            coverage.text(
                0.5, 0.5, "Coverage cannot be measured\nwithout ground truth", ha="center"
            )
            coverage.set_axis_off()
        else:
            _draw_coverage(coverage, evidence, result)
        legend_below(drawn, 3)


def _draw_errors(axes: Any, evidence: Evidence, result: Calibration) -> None:
    run, times, has_truth = result.run, evidence.times, evidence.truth is not None
    reference, name = (
        (evidence.actual, "the truth") if has_truth else (run.positions, "the estimate")
    )
    misses = np.hypot(*(evidence.fixes - reference).T)
    if np.isfinite(misses).any():  # Ranges give no fixes.
        axes.plot(times, misses, ".", color=FIXES, markersize=2, label="fixes")
    if has_truth:
        errors = np.hypot(*(run.positions - reference).T)
        axes.plot(times, errors, color=TRUTH, linewidth=0.6, label="estimate")
    bounded = np.isfinite(run.shapes[:, 0]).all(axis=(1, 2))
    radii = result.factor * radii_of(run.shapes[bounded, 0])
    label = f"radius of the {100 * run.tracker.settings.confidence:g}% region"
    axes.plot(times[bounded], radii, color=SCF, linewidth=1, label=label)
    axes.set(xlabel="time (s)", ylabel="m", title=f"Distance from {name}")
    top = max(
        np.quantile(np.nan_to_num(misses), 0.98),
        np.quantile(radii, 0.8) if len(radii) else 0.0,
        1e-9,
    )
    axes.set_ylim(0.0, 1.6 * top)


def _draw_coverage(axes: Any, evidence: Evidence, result: Calibration) -> None:
    claimed, lengths = np.linspace(0.5, 0.99, 50), result.run.lengths(evidence, 0) / result.factor
    squares = lengths**2 * gaussian_radius(result.run.tracker.settings.confidence, 2)
    achieved = [100 * (squares <= gaussian_radius(each, 2)).mean() for each in claimed]
    axes.plot([50, 100], [50, 100], color=TRUTH, linewidth=0.7)
    axes.plot(100 * claimed, achieved, color=SCF)
    axes.set(xlabel="claimed (%)", ylabel="achieved (%)", title="Coverage on this recording")
