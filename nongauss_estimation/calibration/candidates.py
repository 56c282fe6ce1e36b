"""The models and filters worth validating, each with its fitted parameters."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from nongauss_estimation.calibration.evidence import Evidence
from nongauss_estimation.calibration.independence import autocorrelation, correlation_spans, tamed
from nongauss_estimation.calibration.loss import truth_loss
from nongauss_estimation.calibration.motion import Motion
from nongauss_estimation.calibration.search import Range, fixed, search
from nongauss_estimation.calibration.skew import fit_skew
from nongauss_estimation.calibration.systematic import jitter
from nongauss_estimation.calibration.trials import GAUSSIAN_DOF, Results, Trials
from nongauss_estimation.calibration.variogram import split_errors
from nongauss_estimation.config import parse
from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.linalg import Array
from nongauss_estimation.tracking.stated.catalog import build_model

# With truth, the innovations' likelihood counts this much in the fit: it keeps the gate in scale.
_LIKELIHOOD_WEIGHT = 0.1
# A search can fit slow errors by luck, and the held-back blocks are too short to expose it. If the
# errors fill this many spans, its results carry a handicap of 1 against measured parameters.
_FEW = 8.0
_NEGLIGIBLE = 0.05  # With a smaller handicap, the search needs no such rival.
# How fast a bias drifts is well known, but not how long it lasts. Too long a memory carries an old
# offset into calm stretches, so the bias keeps its measured rate and this share of its time.
_MEMORY_SHARE = 1.0 / 3.0
_MEASURED_DOF = 4.0  # Tails that cost little if the fixes have none.
_NO_BIAS = 1e-9


@dataclass
class Candidate:
    name: str
    values: dict[str, Any]  # The fitted parameters, by dotted name.
    loss: float  # On the held-back blocks; lower is better.
    rmse: float | None = None
    handicap: float = 0.0  # The part of the loss that allows for luck.
    innovations: Array = field(default_factory=lambda: np.empty((0, 2)))
    prediction_std: float = 0.0  # Of the predicted fixes that those are measured from.
    rivals: Callable[[], list["Candidate"]] = list  # To be fitted and tried if this one leads.


def fit_candidates(
    evidence: Evidence,
    given: dict[str, Any],
    motion: Motion,
    errors: Array | None,
    to_beat: float,
    advance: Callable[[int], object],
) -> tuple[list[Candidate], float]:
    """Kalman and robust, with and without a bias state, fitted on the blocks not held back.

    If the errors are slow, there is also a candidate with measured parameters.
    `to_beat` is the lowest loss on those blocks so far, and is returned updated.
    """

    def settings(values: dict[str, Any]) -> EstimatorSettings:
        return parse(EstimatorSettings, {**given, **motion.values(values)})

    tiny = dict.fromkeys(motion.ranges, 1e-6)
    units = [build_model(settings({**tiny, name: 1.0}), motion.model) for name in motion.ranges]
    trials = Trials(evidence, settings(tiny), units)

    def run(trial: dict[str, Array]) -> Results:
        return trials.run(np.array([trial[name] ** 2 for name in motion.ranges]), trial)

    def loss(results: Results, chosen: Any, likelihood_weight: float) -> Any:
        chosen = (
            chosen & trials.scored
            if (chosen & trials.scored).sum() >= 10
            else trials.scored & (evidence.blocks >= 0)
        )
        surprise = -results.log_likelihoods[chosen].mean(axis=0)
        if evidence.truth is None:
            return surprise
        misses = results.positions[chosen] - evidence.actual[chosen, None]
        return truth_loss(misses, results.covariances[chosen]) + likelihood_weight * surprise

    families = [
        {**motion.ranges, "speed": motion.speed, **each}
        for each in _sensor_families(evidence, errors)
    ]
    best, to_beat = search(
        families,
        lambda trial: loss(run(trial), evidence.fitted, _LIKELIHOOD_WEIGHT),
        to_beat,
        advance,
    )
    handicap = 0.0 if errors is None else (_FEW / correlation_spans(errors)) ** 2
    if errors is not None and motion.measured is not None and handicap > _NEGLIGIBLE:
        white, bias, time = split_errors(evidence.times[evidence.blocks >= 0], errors)
        bias, time = bias * _MEMORY_SHARE**0.5, max(time * _MEMORY_SHARE, 1e-3)
        sensing = {"std": white, "bias": bias, "time": time, "dof": _MEASURED_DOF}
        best.append({**motion.measured, "speed": motion.speed.start, **sensing})
    results = run({name: np.array([each[name] for each in best]) for name in best[0]})
    held_back, candidates = loss(results, evidence.held_back, 0.0), []
    for index, found in enumerate(best):
        candidate = _candidate(
            evidence.sensor, motion, found, float(np.nan_to_num(held_back[index], nan=np.inf))
        )
        searched = index < len(families)
        if errors is not None:
            candidate.name += "" if searched else ", measured"
            candidate.handicap = searched * handicap
            candidate.loss += candidate.handicap
            misses = (results.positions[:, index] - evidence.actual)[
                evidence.held_back & trials.scored
            ]
            candidate.rmse = float(np.sqrt((misses**2).sum(axis=1).mean())) if len(misses) else None
        candidate.innovations = results.innovations[trials.scored, index]
        candidate.prediction_std = float(
            np.median(results.predictions[trials.scored, index, 0, 0]) ** 0.5
        )
        if searched and candidate.values["filter"] == "robust" and np.isfinite(candidate.loss):
            own = Results(*(each[:, index] for each in results))
            candidate.rivals = partial(_skewed, candidate, evidence, given, own)
        candidates.append(candidate)
    return candidates, to_beat


def _sensor_families(evidence: Evidence, errors: Array | None) -> list[dict[str, Range]]:
    step, duration = max(float(np.median(np.diff(evidence.times))), 1e-3), float(evidence.times[-1])
    white = max(jitter(evidence.times, evidence.fixes), 1e-4)
    total, memory, longest = white, 5.0 * step, duration / 10.0  # Innovations show only fast bias.
    if errors is not None:
        total = max(float(np.sqrt((tamed(errors) ** 2).mean())), 1e-4)
        white = max(min(jitter(evidence.times[evidence.blocks >= 0], errors), total), 1e-4)
        correlation = np.append(autocorrelation(tamed(errors))[1:], 0.0)
        memory, longest = (
            step * max(2, int(np.argmax(correlation <= correlation[0] / np.e))),
            10.0 * duration,
        )
    bias = np.sqrt(max(total**2 - white**2, 0.25 * white**2))
    biased = {
        "std": Range(white, white / 10.0, total * 10.0),
        "bias": Range(bias, bias / 3.0, min(bias * 3.0, 1e4)),
        "time": Range(memory, step, min(max(longest, step), 1e6)),
    }
    unbiased = {
        "std": Range(total, white / 10.0, total * 30.0),
        "bias": fixed(_NO_BIAS),
        "time": fixed(1.0),
    }
    tails = fixed(GAUSSIAN_DOF), Range(4.0, 2.05, 30.0)
    return [{**noise, "dof": dof} for noise in (unbiased, biased) for dof in tails]


def _candidate(sensor: str, motion: Motion, found: dict[str, float], loss: float) -> Candidate:
    heavy, biased, prefix = (
        found["dof"] < GAUSSIAN_DOF / 2.0,
        found["bias"] > 2.0 * _NO_BIAS,
        f"sensors.{sensor}",
    )
    values = {
        **motion.values(found),
        "filter": "robust" if heavy else "kalman",
        f"{prefix}.position_noise.type": "student_t" if heavy else "gaussian",
        f"{prefix}.position_noise.std": [found["std"]],
    }
    if heavy:
        values[f"{prefix}.position_noise.dof"] = found["dof"]
    if biased:
        values.update({f"{prefix}.bias.std": found["bias"], f"{prefix}.bias.time": found["time"]})
    return Candidate(
        f"{motion.model}, {values['filter']}{', bias state' if biased else ''}", values, loss
    )


def _skewed(
    robust: Candidate, evidence: Evidence, given: dict[str, Any], results: Results
) -> list[Candidate]:
    """The same model under a mixture law, if the innovations in `results` lean one way."""
    tried = np.isfinite(results.log_likelihoods)
    law = fit_skew(results.innovations[tried & evidence.fitted])
    if law is None or not (held_back := tried & evidence.held_back).any():
        return []
    prefix = f"sensors.{evidence.sensor}.position_noise"
    values = {name: value for name, value in robust.values.items() if not name.startswith(prefix)}
    # An innovation is the noise plus the prediction's error, and the bulk is taken as unbiased.
    predicted = np.median(results.predictions[tried], axis=0).diagonal()
    variances = np.maximum(law.variances - predicted, 0.2 * law.variances[0])
    means = law.means - law.means[0] + given.get(f"{prefix}.mean", 0.0)
    values[f"{prefix}.type"], values[f"{prefix}.weights"] = "gaussian_mixture", law.weights.tolist()
    values[f"{prefix}.mean"], values[f"{prefix}.std"] = (
        means.ravel().tolist(),
        np.sqrt(variances).ravel().tolist(),
    )
    surprise = -float(law.log_likelihoods(results.innovations[held_back]).mean())
    names = {
        name: f"{robust.name.replace('robust', name)}, skewed"
        for name in ("robust", "feedback_quadratic")
    }
    return [
        replace(robust, name=label, values={**values, "filter": name}, loss=surprise, rivals=list)
        for name, label in names.items()
    ]
