"""The picture of a calibration: the error law, and claimed against achieved coverage."""

from pathlib import Path
from typing import Any

import numpy as np

from nongauss_estimation.calibration.calibrate import Calibration
from nongauss_estimation.calibration.evidence import Evidence
from nongauss_estimation.calibration.radii import calibrated_radius
from nongauss_estimation.calibration.truth import squared_distances
from nongauss_estimation.config import parse
from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.logs.drawing import FIXES, KALMAN, SCF, TRUTH, figure
from nongauss_estimation.regions.radius import gaussian_radius
from nongauss_estimation.tracking.stated.sensor import Sensor


def plot_calibration(path: Path, evidence: Evidence, result: Calibration) -> None:
    with figure(path, 12.0, 4.2) as drawn:
        *laws, coverage = drawn.subplots(1, 3)
        _draw_laws(laws, evidence, result)
        if evidence.truth is None:
            coverage.text(
                0.5, 0.5, "Coverage cannot be measured\nwithout ground truth", ha="center"
            )
            coverage.set_axis_off()
        else:
            _draw_coverage(coverage, evidence, result)


def _draw_laws(panels: list[Any], evidence: Evidence, result: Calibration) -> None:
    rng, count = np.random.default_rng(0), 400_000
    settings = parse(EstimatorSettings, result.values).sensors[evidence.sensor]
    fitted = Sensor(evidence.sensor, settings, None).position_noise.sample(rng, count)
    if result.systematic is None:  # An innovation is the white noise plus the prediction's error.
        seen, label = result.errors - result.errors.mean(axis=0), "innovations"
        fitted += rng.normal(0.0, result.candidates[0].prediction_std, (count, 2)) - fitted.mean(
            axis=0
        )
    else:
        seen, label = result.systematic.errors + result.systematic.offset, "fixes less truth"
        fitted += rng.normal(0.0, settings.bias.std, (count, 2))
    for axes, name, errors, draws in zip(panels, "xy", seen.T, fitted.T, strict=True):
        edges = np.linspace(-1.0, 1.0, 61) * 1.3 * max(np.nanquantile(np.abs(errors), 0.99), 1e-6)
        for sample, style in (
            (errors, {"color": FIXES, "fill": True, "label": label}),
            (draws, {"color": SCF, "label": "fitted law"}),
        ):
            axes.stairs(
                np.histogram(sample, edges)[0] / len(sample) / np.diff(edges), edges, **style
            )
        axes.set(yscale="log", xlabel=f"error in {name} (m)", ylabel="density")
        axes.set_ylim(bottom=0.3 / len(errors) / (edges[1] - edges[0]))
    panels[0].legend(frameon=False, loc="upper left", fontsize="small")


def _draw_coverage(axes: Any, evidence: Evidence, result: Calibration) -> None:
    """The radius is set on the first half and checked on the second, so this is no self-test."""
    claimed = np.linspace(0.5, 0.99, 50)
    first, second = np.array_split(result.errors, 2)
    plain = squared_distances(
        evidence.actual - result.run.centres[:, 0], result.run.covariances[:, 0]
    )
    plain = plain[(evidence.blocks >= 0) & np.isfinite(plain)][len(first) :]
    own = [(plain <= gaussian_radius(each, 2)).mean() for each in claimed]
    lengths = np.hypot(*second.T)
    ours = [(lengths <= calibrated_radius(first, each).sigmas).mean() for each in claimed]
    axes.plot([50, 100], [50, 100], color=TRUTH, linewidth=0.7)
    axes.plot(100 * claimed, 100 * np.array(own), color=KALMAN, label="the filter's own ellipse")
    axes.plot(100 * claimed, 100 * np.array(ours), color=SCF, label="calibrated on the first half")
    axes.set(xlabel="claimed coverage (%)", ylabel="achieved in the second half (%)")
    axes.legend(frameon=False, loc="lower right", fontsize="small")
