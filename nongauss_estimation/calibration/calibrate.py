"""Runs the learner over a recording. With ground truth, also fits its bias and its regions."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nongauss_estimation.calibration.evidence import Evidence
from nongauss_estimation.calibration.radii import BLOCKS, Size, independent_errors, size_of
from nongauss_estimation.calibration.run import LEAD, Run, run_over
from nongauss_estimation.calibration.systematic import Systematic, systematic_errors
from nongauss_estimation.calibration.truth import radii_of
from nongauss_estimation.config import parse
from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Array
from nongauss_estimation.regions.radius import gaussian_radius
from nongauss_estimation.tracking.learned.fixes import BRIEF
from nongauss_estimation.tracking.measurement import Kind

STEPS = 4  # Runs over the recording, at most.

# Likelihood sets the noises to predict the next fix, which is not the same as nearing the truth.
# So two other settings of `learned.tuning` are tried.
_THROUGH_BURSTS = [4.0, 1.0, 1.0, 1e-6]  # It takes every surprise for a spike.
_THROUGH_DRIFT = [1.0, 1.0, 0.3, 1.0]  # It leans on the odometry, with the drift as a state.
_WORTHWHILE = 0.02  # The least gain from either, as a share of the error.
# Of the drift that the truth shows. Too little only forgoes some averaging; too much, on a calmer
# day, lets the odometry lead the estimate away from good fixes.
_DRIFT_SHARE = 0.5
_AS_IT_IS = Size(1.0, 0.0)


@dataclass(frozen=True)
class Calibration:
    values: dict[str, Any]  # The whole parameter file.
    findings: dict[str, str]  # The learner's own words.
    run: Run  # With those values, but for the last factor on the radius.
    systematic: Systematic | None = None  # This and the rest need the truth.
    needed: Size = _AS_IT_IS  # The factor that this recording needed.
    own: float | None = None  # The radius with no truth, over the one that it needed.

    @property
    def allowance(self) -> float:
        """By which the regions exceed what this recording needed."""
        return self.needed.allowance(self.own)

    @property
    def factor(self) -> float:
        return min(max(self.needed.value * self.allowance, 0.01), 1e3)


def calibrate(
    evidence: Evidence, given: dict[str, Any], advance: Callable[[int], object]
) -> Calibration:
    """`given` are the parameters to start from. Those that are not fitted are kept."""
    calibrator = _Calibrator(evidence, given, advance)
    result = calibrator.result()
    advance(max(STEPS - calibrator.runs, 0))
    return result


class _Calibrator:
    def __init__(
        self, evidence: Evidence, given: dict[str, Any], advance: Callable[[int], object]
    ) -> None:
        self._evidence, self._advance, self.runs = evidence, advance, 0
        self._prefix = prefix = f"sensors.{evidence.sensor}"
        keys = (
            "position_noise.",
            "bias.",
            "learn",
            *("delay", "scale") * (evidence.truth is not None),
        )
        fitted = ("filter", "region.", "learned.", *(f"{prefix}.{key}" for key in keys))
        self._values = {name: value for name, value in given.items() if not name.startswith(fitted)}
        self._settings = parse(EstimatorSettings, self._values)

    def result(self) -> Calibration:
        evidence, systematic = self._evidence, None
        if evidence.truth is not None:
            systematic = self._systematic()
            self._values.update(systematic.values(self._prefix))
        free = {name: value for name, value in self._values.items() if ".channel." not in name}
        run = self._run(free if self._settings.learns else {**free, "model": "auto"})
        findings = run.tracker.findings()
        if self._settings.learns:
            self._values.update(run.head_start)
        else:
            self._state_noise(run, systematic)
        result = Calibration(self._values, findings, run, systematic)
        if systematic is None:
            return result
        if not self._settings.learns:
            return self._with_stated_radii(result)
        if evidence.kind == Kind.POSITION:  # For ranges, the anchors' geometry shapes the regions.
            self._size_slow_error(self._tune(run, systematic))
        return self._with_learned_scale(result)

    def _systematic(self) -> Systematic:
        evidence = self._evidence
        if evidence.kind == Kind.POSITION:
            return systematic_errors(evidence)
        # Ranges show their own scale and offset. Their delay shows in the track that they give.
        track = replace(evidence, fixes=self._run(self._values).positions)
        return systematic_errors(track)._replace(scale=1.0, offset=np.zeros(2))

    def _run(self, values: dict[str, Any]) -> Run:
        run = run_over(self._evidence, values)
        self.runs += 1
        self._advance(1)
        return run

    def _set(self, group: str, **values: Any) -> None:
        self._values.update({f"{group}.{key}": value for key, value in values.items()})

    def _needed(self, run: Run, index: int) -> Size:
        lengths = run.lengths(self._evidence, index)
        if len(lengths) < self._evidence.scored.sum() / 4:
            raise InputError("the model bounds few regions on it: check the model's parameters")
        return self._size(lengths, run.centres[:, 0])

    def _size(self, lengths: Array, positions: Array) -> Size:
        evidence = self._evidence
        raw = evidence.fixes - evidence.actual  # Of these only the changes count.
        centre = np.nanmean(raw, axis=0) if evidence.kind == Kind.POSITION else 0.0
        times, scored = evidence.times, evidence.scored
        errors = positions - evidence.actual, raw - centre
        spans = min(independent_errors(times[scored], each[scored]) for each in errors)
        return size_of(lengths, self._settings.confidence, spans)

    def _tune(self, untuned: Run, systematic: Systematic) -> Array:
        """Take the setting that gains most, and steadily over blocks of time. Its positions."""
        evidence, (std, time) = self._evidence, systematic.drift
        group = f"{self._prefix}.learned"
        options: list[dict[str, Any]] = [{"learned.tuning": _THROUGH_BURSTS}]
        # Only another sensor can tell drift from motion.
        if any(each.kind != Kind.POSITION for row in evidence.rows for each in row.measurements):
            drift = {f"{group}.drift": std, f"{group}.drift_time": time}
            options.append({"learned.tuning": _THROUGH_DRIFT, **drift})
        runs = [untuned, *(self._run({**self._values, **each}) for each in options)]
        squares = [((run.positions - evidence.actual) ** 2).sum(axis=1) for run in runs]
        blocks = np.array_split(np.array(squares)[:, evidence.scored] + 1e-18, BLOCKS, axis=1)
        logs = 0.5 * np.log([np.nanmean(block, axis=1) for block in blocks])
        changes = logs[:, 1:] - logs[:, :1]
        losses = changes.mean(axis=0) + changes.std(axis=0, ddof=1) / math.sqrt(BLOCKS)
        if not losses.min() < -_WORTHWHILE:
            return untuned.positions
        best = int(losses.argmin())
        self._values.update({**runs[best + 1].head_start, **options[best]})
        if best:
            self._set(group, drift=_DRIFT_SHARE * std)
        return runs[best + 1].positions

    def _size_slow_error(self, positions: Array) -> None:
        lengths = np.hypot(*(positions - self._evidence.actual)[self._evidence.scored].T)
        size = self._size(lengths[np.isfinite(lengths)], positions)
        truth = size.value / math.sqrt(gaussian_radius(self._settings.confidence, 2))
        self._set(f"{self._prefix}.learned", truth=truth, trust=size.trust)

    def _with_learned_scale(self, untuned: Calibration) -> Calibration:
        run, scored = self._run(self._values), self._evidence.scored
        needed = self._needed(run, 0)
        if self._settings.sensors[self._evidence.sensor].is_gnss:
            # The next street differs from this one nearly as much again as its blocks of time do.
            needed = needed._replace(variance=1.75 * needed.variance)
        before, after = (each.shapes[scored, 0] for each in (untuned.run, run))
        bounded = np.isfinite(before + after).all(axis=(1, 2))
        own = np.median(radii_of(before[bounded]) / radii_of(after[bounded])) / needed.value
        result = replace(untuned, run=run, needed=needed, own=float(own))
        self._set("region", learned_scale=[result.factor, self._factor_ahead(run, result.factor)])
        return result

    def _factor_ahead(self, run: Run, now: float) -> float:
        """The least factor on what a prediction adds, with a third of the miss rate in reserve."""
        shapes = np.where(np.isfinite(run.shapes), run.shapes, np.nan)
        present, added = shapes[:, :1], shapes - shapes[:, :1]
        for factor in np.geomspace(0.5, 100.0, 100).tolist():
            scaled = run._replace(shapes=now**2 * present + factor**2 * added)
            missed = scaled.lengths(self._evidence, 1) > 1.0
            if len(missed) and missed.mean() <= (1.0 - self._settings.confidence) * 2.0 / 3.0:
                return float(factor)
        return 1.0

    def _state_noise(self, run: Run, systematic: Systematic | None) -> None:
        """A model with a plan, or a channel, does not learn: it is told what the learner found."""
        noise, wobble = (
            run.head_start.get(f"{self._prefix}.learned.{key}", 0.0) for key in ("noise", "wobble")
        )
        if not noise:
            raise InputError("its fixes never vary, so their noise cannot be measured")
        std, time = (wobble, BRIEF) if systematic is None else systematic.drift
        self._set(f"{self._prefix}.position_noise", std=[noise])
        self._set(f"{self._prefix}.bias", std=std, time=max(time, 1e-3))
        self._set(self._prefix, use_message_covariance=False)

    def _with_stated_radii(self, result: Calibration) -> Calibration:
        run, confidence = self._run(self._values), self._settings.confidence
        sizes = [self._needed(run, index) for index in (0, 1)]
        factors = [each.value * each.allowance() for each in sizes]
        radii = np.clip(np.multiply(factors, math.sqrt(gaussian_radius(confidence, 2))), 1e-3, 1e4)
        self._set(
            "region",
            basis="calibrated",
            leads=[0.0, LEAD],
            radii=radii.tolist(),
            calibrated_confidence=confidence,
        )
        return replace(result, run=run, needed=sizes[0])
