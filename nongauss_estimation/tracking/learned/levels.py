"""The sizes of the noises, learned by recursive maximum likelihood.

Each level is kept as a logarithm θ, so no unit of length is preferred. The filter runs once at the
present levels and once more with each one nudged. The differences give the slope g and the Fisher
information I of each measurement's log-likelihood, and the logarithms take a Newton step:

    Σ' = (Σ⁻¹ + I)⁻¹,     θ' = θ + Σ' g.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesv

from nongauss_estimation.linalg import Array

NUDGE = 0.02  # Small enough for a derivative, and far above rounding error.
DOUBT = 1.5  # Of a first guess's logarithm: it is right to a factor of 20, at two sigmas.
HEAD_START_DOUBT = 0.5  # The same for a level from a recording: a factor of 3.

_WANDER = 0.02  # How far a logarithm moves per fix. A well seen level then follows some 25 fixes.
_TREND = 0.9  # Slopes are summed over about ten measurements.
_CHANCE = 2.0**2  # A sum beyond two sigmas means that the level has changed,
_REOPENING = 0.05  # and each further sigma squared adds this share to its variance.
_LONGEST_STEP = 0.5  # Beyond this the likelihood is no longer near its quadratic model.
_REACH = 1e-3  # Of its first guess. A level left to sink for ever could not come back.


class Levels(NamedTuple):
    """Level i has a row of `variances`, with its square for each member of the bank."""

    variances: Array  # Shaped to scale a matrix: (levels, members, 1, 1).
    factors: Array  # The same, over member 0's: the nudges, and then any tunings.
    logs: Array
    covariance: Array  # Σ
    priors: Array  # Rows: the first guess's variance (0 if stated), and the least and most θ.
    trend: Array  # The recent slopes summed,
    squares: Array  # and their squares summed.

    @staticmethod
    def unknown(tunings: Array) -> "Levels":
        """`tunings` has a row per level, and a column of factors for each further member."""
        count = len(tunings)
        factors = np.hstack([np.exp(NUDGE * np.eye(count, count + 1, k=1)), tunings])
        factors, zeros = factors[:, :, None, None] ** 2, np.zeros((count, count))
        return Levels(factors, factors, zeros[0], zeros, zeros[:3], zeros[0], zeros[0])

    def guessed(
        self, index: int, value: float, doubt: float, limits: tuple[float, float] | None = None
    ) -> "Levels":
        """With one level started afresh from `value`, give or take a factor of e^doubt."""
        logs, covariance, priors = self.logs.copy(), self.covariance.copy(), self.priors.copy()
        logs[index], covariance[index], covariance[:, index] = math.log(value), 0.0, 0.0
        covariance[index, index] = doubt**2
        least, most = limits or (_REACH * value, math.inf)
        priors[:, index] = doubt**2, math.log(min(least, value)), math.log(max(most, value))
        return self._with(logs, covariance, priors, *self[5:])

    def after(self, slope: Array, information: Array, news: float) -> "Levels":
        """`news` is 1 for a fix, and less for one of many measurements that share a fix's turn."""
        trend, squares = _TREND * self.trend + slope, _TREND**2 * self.squares + slope * slope
        changed = np.maximum(trend * trend / (squares + 1e-12) - _CHANCE, 0.0)
        variances, (first, least, most) = self.covariance.diagonal(), self.priors
        wander = (variances < first) * (news * _WANDER**2 + news * _REOPENING * changed * variances)
        eye = np.eye(len(slope))
        covariance = self.covariance + eye * wander
        covariance = dgesv(eye + covariance.dot(information), covariance)[2]
        step = covariance.dot(slope)
        step *= _LONGEST_STEP / max(*map(abs, step.tolist()), _LONGEST_STEP)
        logs = np.minimum(np.maximum(self.logs + step, least), most)
        return self._with(logs, 0.5 * (covariance + covariance.T), self.priors, trend, squares)

    def at_least(self, index: int, least: float) -> "Levels":
        if self.value(index) >= least:
            return self
        logs = self.logs.copy()
        logs[index] = math.log(least)
        return self._with(logs, *self[3:])

    def _with(self, logs: Array, *rest: Array) -> "Levels":
        variances = np.exp(2.0 * logs)[:, None, None, None] * self.factors
        return Levels(variances, self.factors, logs, *rest)

    def value(self, index: int) -> float:
        return math.exp(self.logs.item(index))

    def is_learned(self, index: int) -> bool:
        return self.priors.item(0, index) > 0.0
