"""The whole procedure: fit candidates, choose on held-back time, then set the radius."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from nongauss_estimation.calibration.candidates import Candidate, fit_candidates
from nongauss_estimation.calibration.evidence import FEWEST_FIXES, Evidence
from nongauss_estimation.calibration.loss import truth_loss
from nongauss_estimation.calibration.motion import motions
from nongauss_estimation.calibration.radii import Radius, calibrated_radius, whitened
from nongauss_estimation.calibration.reckoning import Reckoning, reckonings
from nongauss_estimation.calibration.search import GENERATIONS
from nongauss_estimation.calibration.systematic import Systematic, systematic_errors
from nongauss_estimation.calibration.validation import Run, run_tracker
from nongauss_estimation.config import parse
from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Array
from nongauss_estimation.tracking.health import MISFIT
from nongauss_estimation.tracking.measurement import SECOND
from nongauss_estimation.tracking.stated.noisiness import area_factors

LEADS = np.array([0.0, 0.25, 0.5, 1.0, 2.0])
STEPS = 100  # Of a progress bar.


@dataclass(frozen=True)
class Calibration:
    values: dict[str, Any]  # The whole parameter file.
    candidates: list[Candidate]  # The chosen one first.
    systematic: Systematic | None
    reckoned: list[Reckoning]
    radii: list[Radius]  # One per lead; none without truth.
    errors: Array  # Of the present region, whitened; without truth, the innovations.
    run: Run


def calibrate(
    evidence: Evidence, given: dict[str, Any], advance: Callable[[int], object]
) -> Calibration:
    """`given` are the parameters to start from. Those that are not fitted are kept."""
    settings, prefix = parse(EstimatorSettings, given), f"sensors.{evidence.sensor}"
    refitted = ("filter", "region.", *(f"{prefix}.{key}" for key in ("position_noise.", "bias.")))
    given = {name: value for name, value in given.items() if not name.startswith(refitted)}
    given.update({"confidence": settings.confidence, f"{prefix}.use_message_covariance": False})
    systematic = None if evidence.truth is None else systematic_errors(evidence)
    if systematic is not None:
        replaced = f"{prefix}.delay", f"{prefix}.scale"
        given = {name: value for name, value in given.items() if not name.startswith(replaced)}
        given.update(systematic.values(prefix))

    reckoned = reckonings(evidence, settings)
    for each in reckoned:
        replaced = f"sensors.{each.sensor}.yaw_rate_bias", f"sensors.{each.sensor}.yaw_rate_scale"
        given = {name: value for name, value in given.items() if name not in replaced}
        given.update(each.values())

    models, candidates, lowest = motions(evidence, settings, reckoned), [], np.inf
    errors, share = (
        None if systematic is None else systematic.errors,
        84 // (len(models) * GENERATIONS),
    )
    for motion in models:
        found, lowest = fit_candidates(
            evidence, given, motion, errors, lowest, lambda _: advance(share)
        )
        candidates += found
    if not np.isfinite(lowest):
        raise InputError("no model fits it: check its units, and that its rows are one robot's")
    run = _choose(evidence, given, candidates)
    advance(STEPS - 84)
    values = {**given, **candidates[0].values}
    usual = 1.2 * float(np.nanquantile(run.innovation_levels, 0.99)) / MISFIT
    values["region.innovation_level"] = max(1.0, usual)
    if evidence.truth is None:
        return Calibration(values, candidates, None, [], [], candidates[0].innovations, run)
    values["region.noisiness"] = _quiet_and_loud(evidence, run)
    by_lead = _whitened_errors(evidence, run, values["region.noisiness"])
    radii = [calibrated_radius(each, settings.confidence) for each in by_lead]
    values["region.basis"] = "calibrated"
    values["region.calibrated_confidence"] = settings.confidence
    values["region.leads"] = LEADS[: len(radii)].tolist()
    values["region.radii"] = [min(each.sigmas, 1e4) for each in radii]
    return Calibration(values, candidates, systematic, reckoned, radii, by_lead[0], run)


def _choose(evidence: Evidence, given: dict[str, Any], candidates: list[Candidate]) -> Run:
    """Sort the candidates, until the first has kept its place in a run of the real tracker."""
    runs: dict[str, Run] = {}
    candidates.sort(key=lambda each: each.loss)
    if evidence.truth is None:
        candidates += candidates[0].rivals()[:1]  # Filters on one law have the same likelihood.
        candidates.sort(key=lambda each: each.loss)
        return run_tracker(evidence, {**given, **candidates[0].values}, LEADS[:1])
    while (best := candidates[0]).name not in runs:
        rivals = best.rivals()
        candidates += rivals
        for each in (best, *rivals):
            run = runs[each.name] = run_tracker(evidence, {**given, **each.values}, LEADS)
            chosen = evidence.held_back & np.isfinite(run.covariances[:, 0]).all(axis=(1, 2))
            if not chosen.any():
                raise InputError("the model bounds no region on it: check the model's parameters")
            misses = (run.positions - evidence.actual)[chosen]
            each.loss = each.handicap + float(truth_loss(misses, run.covariances[chosen, 0]))
            each.rmse = float(np.sqrt((misses**2).sum(axis=1).mean()))
        candidates.sort(key=lambda each: each.loss)
    return runs[best.name]


def _quiet_and_loud(evidence: Evidence, run: Run) -> list[float]:
    levels = run.noisiness[(evidence.blocks >= 0) & np.isfinite(run.noisiness)]
    return np.quantile(levels, [0.25, 0.9]).clip(1e-12, 1e12).tolist() if len(levels) else []


def _whitened_errors(evidence: Evidence, run: Run, usual: list[float]) -> list[Array]:
    """The regions' errors at each lead, for as many leads as the truth reaches."""
    assert evidence.truth is not None
    by_lead: list[Array] = []
    factors = np.array([area_factors(level, usual) for level in run.noisiness])
    for index, lead in enumerate(LEADS):
        misses = evidence.truth.at(evidence.stamps + round(lead * SECOND)) - run.centres[:, index]
        bounded = np.isfinite(run.covariances[:, index]).all(axis=(1, 2))
        known = (evidence.blocks >= 0) & np.isfinite(misses[:, 0]) & bounded
        if by_lead and known.sum() < FEWEST_FIXES // 2:
            break
        scaled = misses[known] / np.sqrt(factors[known, min(index, 1), None])
        by_lead.append(whitened(scaled, run.covariances[known, index]))
    return by_lead
