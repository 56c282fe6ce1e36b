"""The sizes of the noises, learned by recursive maximum likelihood.

Each level is kept as a logarithm θ, so no unit of length is preferred. The filter runs once at the
present levels and once more with each one perturbed. Finite differences give the slope g and the
Fisher information I of each measurement's log-likelihood, and the logarithms take a Newton step:

    Σ' = (Σ⁻¹ + I)⁻¹,     θ' = θ + Σ' g.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from nongauss_estimation.filters.recursion import identity
from nongauss_estimation.linalg import Array, symmetrize

PERTURBATION = 0.02  # Small enough for a derivative, and far above rounding error.
PRIOR_LOG_STD = 1.5  # Of a first guess's logarithm: it is right to a factor of 20, at two sigmas.
RECORDED_LOG_STD = 0.5  # The same for a level from a recording: a factor of 3.

_WANDER = 0.02  # How far a logarithm moves per fix. A well seen level then follows some 25 fixes.
_TREND = 0.9  # Slopes are summed over about ten measurements.
_CHANCE = 2.0**2  # A sum beyond two sigmas means that the level has changed,
_REOPENING = 0.05  # and each further sigma squared adds this share to its variance.
_LONGEST_STEP = 0.5  # Beyond this the likelihood is no longer near its quadratic model.
_REACH = 1e-3  # Of its first guess. A level left to sink for ever could not come back.


class Prior(NamedTuple):
    variance: float = 0.0  # Of the first guess's logarithm; 0 for a level that is stated.
    least: float = 0.0  # The limits of θ.
    most: float = 0.0


class Levels(NamedTuple):
    """Level i has a row of `variances`, with its square for each member of the bank."""

    variances: Array  # Shaped to scale a matrix: (levels, members, 1, 1).
    factors: Array  # The same, over member 0's: the perturbations, and then any tunings.
    logs: list[float]
    covariance: Array  # Σ
    priors: list[Prior]
    trends: list[tuple[float, float]]  # The recent slopes summed, and their squares summed.

    @staticmethod
    def unknown(tunings: Array) -> "Levels":
        """`tunings` has a row per level, and a column of factors for each further member."""
        count = len(tunings)
        factors = np.hstack([np.exp(PERTURBATION * np.eye(count, count + 1, k=1)), tunings])
        factors, zeros = factors[:, :, None, None] ** 2, np.zeros((count, count))
        return Levels(factors, factors, [0.0] * count, zeros, [Prior()] * count, [(0, 0)] * count)

    def guessed(
        self, index: int, value: float, log_std: float, limits: tuple[float, float] | None = None
    ) -> "Levels":
        """With one level started afresh from `value`, give or take a factor of e^log_std."""
        logs, covariance, priors = self.logs.copy(), self.covariance.copy(), self.priors.copy()
        logs[index], covariance[index], covariance[:, index] = math.log(value), 0.0, 0.0
        covariance[index, index] = log_std**2
        least, most = limits or (_REACH * value, math.inf)
        priors[index] = Prior(log_std**2, math.log(min(least, value)), math.log(max(most, value)))
        return self._with(logs, covariance, priors, self.trends)

    def after(self, slopes: list[float], information: Array, news: float) -> "Levels":
        """`news` is 1 for a fix, and less for one of many measurements that share a fix's turn."""
        covariance, trends = self.covariance.copy(), []
        for index, (trend, squares) in enumerate(self.trends):
            slope, variance = slopes[index], covariance.item(index, index)
            trend, squares = _TREND * trend + slope, _TREND**2 * squares + slope * slope
            trends.append((trend, squares))
            if variance < self.priors[index].variance:
                changed = max(trend * trend / (squares + 1e-12) - _CHANCE, 0.0)
                covariance[index, index] += news * (_WANDER**2 + _REOPENING * changed * variance)
        covariance = np.linalg.solve(
            identity(len(slopes)) + covariance.dot(information), covariance
        )
        steps = covariance.dot(slopes).tolist()
        share = _LONGEST_STEP / max(*map(abs, steps), _LONGEST_STEP)
        logs = [
            min(max(log + share * step, least), most)
            for log, step, (_, least, most) in zip(self.logs, steps, self.priors, strict=True)
        ]
        return self._with(logs, symmetrize(covariance), self.priors, trends)

    def at_least(self, index: int, least: float) -> "Levels":
        if self.value(index) >= least:
            return self
        logs = self.logs.copy()
        logs[index] = math.log(least)
        return self._with(logs, *self[3:])

    def _with(self, logs: list[float], *rest: Any) -> "Levels":
        squares = np.array([math.exp(2.0 * each) for each in logs]).reshape(-1, 1, 1, 1)
        return Levels(squares * self.factors, self.factors, logs, *rest)

    def value(self, index: int) -> float:
        return math.exp(self.logs[index])

    def is_learned(self, index: int) -> bool:
        return self.priors[index].variance > 0.0
