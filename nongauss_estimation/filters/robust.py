"""A Student-t update for symmetric heavy tails, where quadratic filters gain nothing.

Student-t noise is Gaussian with a random variance s·Scale. Given s the update is Kalman's; the
filter averages those updates over the posterior of s and keeps their mean and covariance.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv

from nongauss_estimation.errors import InputError
from nongauss_estimation.filters.interface import Filter, Innovation, check_linear, check_step
from nongauss_estimation.linalg import Array, symmetrize, transpose
from nongauss_estimation.models.steps import Observation, Transition
from nongauss_estimation.noise.law import Noise
from nongauss_estimation.noise.student_t import StudentT


class ScaleMixture(NamedTuple):
    """Noise that is N(0, variances[j]·Scale) with probability exp(log_weights[j])."""

    whitener: Array  # Scale^(−1/2)
    variances: Array
    log_weights: Array


@lru_cache(maxsize=64)
def student_scales(dof: float) -> tuple[Array, Array]:
    """A quadrature of s = 1/λ, λ ~ Gamma(dof/2, dof/2): nodes and the logarithms of weights."""
    half = dof / 2.0
    precisions = np.geomspace(*gammaincinv(half, [1e-12, 1.0 - 1e-5]) / half, 24)
    logs = half * (np.log(precisions) - precisions)
    return 1.0 / precisions, logs - np.logaddexp.reduce(logs)


class RobustFilter(Filter):
    """The Kalman filter with a Student-t update. In a batch, each run has its own covariance.

    A `StudentT` sensor is taken as it is. Otherwise the law has `dof` degrees of freedom: a
    Gaussian sensor is its core, and any other law gives it its covariance.
    """

    def __init__(self, prior: Noise, dof: float = 4.0) -> None:
        if not 2.0 < dof < np.inf:
            raise InputError(f"dof must be above 2, not {dof}")
        self._mean, self._covariance, self._dof = prior.mean, prior.covariance, dof

    @property
    def mean(self) -> Array:
        return self._mean

    @property
    def covariance(self) -> Array:
        return self._covariance

    def predict(self, transition: Transition, u: ArrayLike | None = None) -> None:
        check_linear(transition, self._mean.shape[-1])
        matrix = transition.matrix
        self._mean = transition.expected(self._mean, u)
        self._covariance = matrix @ self._covariance @ matrix.T + transition.noise.covariance

    def update(
        self,
        observation: Observation,
        y: ArrayLike,
        u: ArrayLike | None = None,
        *,
        evidence: Innovation | None = None,
    ) -> None:
        """Fuse `y`, judging it by `evidence` if given and by the filter's own innovation if not.

        In a rare state the filter's own innovations are large although the sensor is right.
        Those of the state conditional filter are not.
        """
        check_step(observation, self._mean.shape[-1])
        residual = observation.residual(self._mean, y, u)
        noise = _mixture(observation.noise, self._dof)
        step, self._covariance, _ = mixture_update(
            self._covariance, observation.matrix, residual, noise, evidence
        )
        self._mean = self._mean + step


@lru_cache(maxsize=32)
def _mixture(law: Noise, dof: float) -> ScaleMixture:
    if isinstance(law, StudentT):
        scale, dof = law.scale, law.dof
    else:
        scale = law.covariance * (1.0 if law.is_gaussian else (dof - 2.0) / dof)
    try:
        return ScaleMixture(np.linalg.inv(np.linalg.cholesky(scale)), *student_scales(dof))
    except np.linalg.LinAlgError as error:
        raise InputError("the robust filter needs noise on every axis of a sensor") from error


def mixture_update(
    covariance: Array,
    matrix: Array,
    residual: Array,
    noise: ScaleMixture,
    evidence: Innovation | None = None,
) -> tuple[Array, Array, Array]:
    """The change of the mean, the new covariance, and the log-likelihood up to a constant.

    Every argument may have leading batch axes.
    """
    shared = covariance @ transpose(matrix)
    axes, inverse, pulls, logs = _diagonalised(Innovation(residual, matrix @ shared), noise)
    if evidence is not None:
        logs = _diagonalised(evidence, noise)[3]
    peak = logs.max(axis=-1, keepdims=True)
    weights = np.exp(logs - peak)[..., None, :]
    total = weights.sum(axis=-1, keepdims=True)
    weights /= total
    pull = weights @ pulls  # The mean of Σ(s)⁻¹ ε.
    disagreement = transpose(pulls - pull) * weights @ (pulls - pull)
    lever = shared @ transpose(axes)
    gained = (lever * (weights @ inverse) - lever @ disagreement) @ transpose(lever)
    step = (pull @ transpose(lever))[..., 0, :]
    return step, symmetrize(covariance - gained), peak[..., 0] + np.log(total[..., 0, 0])


def _diagonalised(innovation: Innovation, noise: ScaleMixture) -> tuple[Array, Array, Array, Array]:
    """In axes where Σ(s) is diagonal for all s: those axes, Σ⁻¹, Σ⁻¹ε and log p(s, ε)."""
    whitened = noise.whitener @ innovation.prediction_covariance @ transpose(noise.whitener)
    levels, vectors = np.linalg.eigh(whitened)
    axes = transpose(vectors) @ noise.whitener
    residual = innovation.residual[..., None, :] @ transpose(axes)
    inverse = 1.0 / (np.maximum(levels, 0.0)[..., None, :] + noise.variances[..., None])
    pulls = residual * inverse
    logs = noise.log_weights + 0.5 * (np.log(inverse) - residual * pulls).sum(axis=-1)
    return axes, inverse, pulls, logs
