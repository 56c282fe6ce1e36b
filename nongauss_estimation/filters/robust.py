"""A Student-t update for symmetric heavy tails, where quadratic filters gain nothing.

Student-t noise is a mixture of Gaussians of different sizes. Given the component the update is
Kalman's; the filter averages those updates over the components' posterior probabilities, and
keeps the mean and covariance of the result.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nongauss_estimation.errors import InputError
from nongauss_estimation.extras import scipy_special
from nongauss_estimation.filters.interface import Filter, Innovation, check_linear, check_step
from nongauss_estimation.linalg import Array, symmetrize, transpose
from nongauss_estimation.models.steps import Observation, Transition
from nongauss_estimation.noise.law import Noise
from nongauss_estimation.noise.mixture import GaussianMixture
from nongauss_estimation.noise.student_t import StudentT


class _Components(NamedTuple):
    means: Array  # About the law's mean.
    covariances: Array
    log_weights: Array


@lru_cache(maxsize=64)
def student_scales(dof: float) -> tuple[Array, Array]:
    """A quadrature of s = 1/λ, λ ~ Gamma(dof/2, dof/2): nodes and the logarithms of weights."""
    half = dof / 2.0
    low, high = scipy_special.gammaincinv(half, [1e-12, 1.0 - 1e-5]) / half
    precisions = np.geomspace(low, high, 24)
    logs = half * (np.log(precisions) - precisions)
    return 1.0 / precisions, logs - np.logaddexp.reduce(logs)


class RobustFilter(Filter):
    """The Kalman filter with a Student-t update. In a batch, each run has its own covariance.

    A `StudentT` or `GaussianMixture` sensor is taken as it is. Any other law stands for a
    Student-t of `dof` degrees of freedom: a Gaussian for its core, the rest for its covariance.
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
        noise, shared = (
            noise_components(observation.noise, self._dof),
            self._covariance @ observation.matrix.T,
        )
        own = Innovation(observation.residual(self._mean, y, u), observation.matrix @ shared)
        inverses, pulls, weights = _by_component(own, noise)
        if evidence is not None:
            weights = _by_component(evidence, noise)[2]
        pull = weights @ pulls  # The mean of Σ⁻¹ε.
        disagreement = transpose(pulls - pull) * weights @ (pulls - pull)
        gained = (transpose(weights)[..., None] * inverses).sum(axis=-3) - disagreement
        self._mean = self._mean + (pull @ transpose(shared))[..., 0, :]
        self._covariance = symmetrize(self._covariance - shared @ gained @ transpose(shared))

    def fuse(self, observation: Observation, y: Array, evidence: Innovation | None = None) -> None:
        self.update(observation.linearised(self._mean, self._covariance), y, evidence=evidence)


def _by_component(innovation: Innovation, noise: _Components) -> tuple[Array, Array, Array]:
    """For each component: Σ⁻¹ and Σ⁻¹ε; and a row of their posterior probabilities."""
    spreads = innovation.prediction_covariance[..., None, :, :] + noise.covariances
    residuals, inverses = innovation.residual[..., None, :] - noise.means, np.linalg.inv(spreads)
    pulls = (inverses @ residuals[..., None])[..., 0]
    logs = noise.log_weights - 0.5 * (
        np.linalg.slogdet(spreads)[1] + (residuals * pulls).sum(axis=-1)
    )
    weights = np.exp(logs - logs.max(axis=-1, keepdims=True))[..., None, :]
    return inverses, pulls, weights / weights.sum(axis=-1, keepdims=True)


@lru_cache(maxsize=32)
def noise_components(law: Noise, dof: float) -> _Components:
    if isinstance(law, GaussianMixture):
        means = np.array([each.mean - law.mean for each in law.components])
        covariances = np.array([each.covariance for each in law.components])
        log_weights = np.log(np.maximum(law.weights, 1e-300))
    else:
        scale = law.covariance * (1.0 if law.is_gaussian else (dof - 2.0) / dof)
        if isinstance(law, StudentT):
            scale, dof = law.scale, law.dof
        sizes, log_weights = student_scales(dof)
        means, covariances = np.zeros((1, law.size)), sizes[:, None, None] * scale
    if np.linalg.eigvalsh(covariances).min() <= 0.0:
        raise InputError("the robust filter needs spread on every axis of each noise component")
    return _Components(means, covariances, log_weights)
