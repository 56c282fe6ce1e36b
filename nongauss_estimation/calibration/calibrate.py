"""The learner over a recording. The truth adds what no run without it can see."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from nongauss_estimation.calibration.evidence import Evidence
from nongauss_estimation.calibration.radii import Size, size_of, sure_change
from nongauss_estimation.calibration.run import LEAD, Run, run_over
from nongauss_estimation.calibration.systematic import Systematic, drift_of, systematic_errors
from nongauss_estimation.config import parse
from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Array
from nongauss_estimation.regions.radius import gaussian_radius
from nongauss_estimation.tracking.learned.fixes import BRIEF
from nongauss_estimation.tracking.measurement import Kind

STEPS = 4  # Runs over the recording, at most.

# Factors on the white noise, the wobble, the process noise and the odds that a surprise is real.
# Likelihood sets the levels to predict the next fix, which is not the same as nearing the truth.
_TUNINGS = list(product((1.0, 4.0, 16.0), (1.0, 3.0, 10.0), (1.0, 0.3, 3.0), (1.0, 1e-6)))
_WORTHWHILE = 0.02  # The least gain, as a share of the error, for each factor changed.
_RULE_DOUBT = 0.75  # Of the logarithm of a learned reserve: on real logs it is 1 to 7 times enough.
_SURE = 2.0  # Standard errors by which the radius is raised: enough 39 times in 40.


@dataclass(frozen=True)
class Calibration:
    values: dict[str, Any]  # The whole parameter file.
    findings: dict[str, str]  # The learner's own words.
    run: Run  # With those values, but for the last factor on the radius.
    systematic: Systematic | None = None  # This and the rest need the truth.
    factor: float = 1.0
    allowance: float = 1.0  # By which the regions exceed what this recording needed.


def calibrate(
    evidence: Evidence, given: dict[str, Any], advance: Callable[[int], object]
) -> Calibration:
    """`given` are the parameters to start from. Those that are not fitted are kept."""
    return _Calibrator(evidence, given, advance).result()


def _independent_errors(evidence: Evidence, misses: Array) -> float:
    """How many of them these amount to: those two correlation times apart."""
    known = evidence.scored & np.isfinite(misses[:, 0])
    if not known.any():
        return math.inf
    drift = drift_of(evidence.times[known], misses[known])
    # The fit may give a very slow error any size, so its share is read off the errors themselves.
    parts = np.array_split(
        misses[known], min(math.ceil(evidence.times[-1] / drift.time), known.sum())
    )
    slow = np.mean([part.mean(axis=0) ** 2 for part in parts])
    typical = np.median((misses[known] ** 2).sum(axis=1)) / gaussian_radius(0.5, 2)
    share = min(min(drift.std**2, 2.0 * slow) / max(typical, 1e-300), 1.0)
    return float(
        1.0 / (share**2 / (1.0 + evidence.times[-1] / (2.0 * drift.time)) + 1.0 / known.sum())
    )


class _Calibrator:
    def __init__(
        self, evidence: Evidence, given: dict[str, Any], advance: Callable[[int], object]
    ) -> None:
        self._evidence, self._advance = evidence, advance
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
        if systematic is None:
            return Calibration(self._values, findings, run)
        learns = self._settings.learns
        run, factor, allowance = self._learned_radii(systematic) if learns else self._stated_radii()
        return Calibration(self._values, findings, run, systematic, factor, allowance)

    def _systematic(self) -> Systematic:
        evidence = self._evidence
        if evidence.kind == Kind.POSITION:
            return systematic_errors(evidence)
        # Ranges show their own scale and offset. Their delay shows in the track that they give.
        track = replace(evidence, fixes=self._run(self._values).positions)
        return systematic_errors(track)._replace(scale=1.0, offset=np.zeros(2))

    def _run(self, values: dict[str, Any]) -> Run:
        run = run_over(self._evidence, values)
        self._advance(1)
        return run

    def _set(self, group: str, **values: Any) -> None:
        self._values.update({f"{group}.{key}": value for key, value in values.items()})

    def _needed(self, run: Run, index: int) -> Size:
        lengths = run.lengths(self._evidence, index)
        if len(lengths) < len(self._evidence.scored.nonzero()[0]) / 4:
            raise InputError("the model bounds few regions on it: check the model's parameters")
        evidence = self._evidence
        raw = evidence.fixes - evidence.actual  # Of these only the changes count.
        centre = np.nanmean(raw, axis=0) if evidence.kind == Kind.POSITION else 0.0
        errors = run.centres[:, 0] - evidence.actual, raw - centre
        spans = min(_independent_errors(evidence, each) for each in errors)
        return size_of(lengths, self._settings.confidence, spans)

    def _learned_radii(self, systematic: Systematic) -> tuple[Run, float, float]:
        evidence, confidence, group = (
            self._evidence,
            self._settings.confidence,
            f"{self._prefix}.learned",
        )
        if evidence.kind == Kind.RANGE:  # The anchors' geometry shapes the reserve.
            return self._scaled()
        positions, luck = self._tune(systematic)
        errors = np.hypot(*(positions - evidence.actual)[evidence.scored].T)
        size = float(np.nanquantile(errors, confidence))
        self._set(group, truth=size / math.sqrt(gaussian_radius(confidence, 2)), trust=1.0)
        return self._scaled(luck)

    def _scaled(self, luck: float = 1.0) -> tuple[Run, float, float]:
        run = self._run(self._values)
        needed = self._needed(run, 0)
        # The recording and the learner's own reserve are two estimates of one size.
        trust = 1.0 / (1.0 + needed.variance / _RULE_DOUBT**2)
        allowance = luck * math.exp(_SURE * math.sqrt(trust * needed.variance))
        now = min(max(allowance * needed.value**trust, 0.01), 1e3)
        if self._evidence.kind == Kind.POSITION:
            self._set(f"{self._prefix}.learned", trust=trust)
        self._set("region", learned_scale=[now, self._factor_ahead(run, now)])
        return run, now, allowance

    def _tune(self, systematic: Systematic) -> tuple[Array, float]:
        """Choose a tuning, with or without the drift as a state, and give its positions.

        What averaging a drift gains rests on a few slow swings, so the regions do not count on it:
        the second result is the factor to widen them by.
        """
        evidence, start, group = self._evidence, self._values, f"{self._prefix}.learned"
        drift = {
            f"{group}.drift": systematic.drift.std,
            f"{group}.drift_time": systematic.drift.time,
        }
        aided = any(
            each.kind != Kind.POSITION for row in evidence.rows for each in row.measurements
        )
        confidence = self._settings.confidence
        positions, least, plain, luck = evidence.fixes, math.inf, None, 1.0
        for more in [{}, drift][: 1 + aided]:  # Only another sensor can tell drift from motion.
            run = self._run({**start, **more, "learned.tuning": np.ravel(_TUNINGS).tolist()})
            squares = ((run.tuned - evidence.actual[:, None]) ** 2).sum(axis=2)[evidence.scored]
            plain = squares[:, 0] if plain is None else plain
            losses = sure_change(squares, plain) + _WORTHWHILE * (np.array(_TUNINGS) != 1.0).sum(
                axis=1
            )
            for index in (0, int(losses.argmin())):
                if losses[index] < least - _WORTHWHILE * (not index):
                    tuning = {"learned.tuning": list(_TUNINGS[index])} if index else {}
                    self._values = {**start, **run.head_start, **more, **tuning}
                    positions, least = run.tuned[:, index], losses[index]
                    if more:
                        sizes = np.nanquantile([plain, squares[:, index]], confidence, axis=1)
                        luck = max(math.sqrt(sizes[0] / sizes[1]), 1.0)
        return positions, luck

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

    def _stated_radii(self) -> tuple[Run, float, float]:
        run, confidence = self._run(self._values), self._settings.confidence
        sizes = [self._needed(run, index) for index in (0, 1)]
        allowances = [math.exp(_SURE * math.sqrt(each.variance)) for each in sizes]
        factors = [each.value * more for each, more in zip(sizes, allowances, strict=True)]
        radii = np.clip(np.multiply(factors, math.sqrt(gaussian_radius(confidence, 2))), 1e-3, 1e4)
        self._set(
            "region",
            basis="calibrated",
            leads=[0.0, LEAD],
            radii=radii.tolist(),
            calibrated_confidence=confidence,
        )
        return run, factors[0], allowances[0]
