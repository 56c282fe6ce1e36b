"""The filter, run side by side for each set of noise levels.

Given a component of the noise mixture the update is Kalman's. The filter averages those updates
over the components' probabilities and keeps the mean and covariance, as `RobustFilter` does. While
two components are both likely the covariance spans them, so the next measurement can settle it.
"""

from typing import NamedTuple

import numpy as np

from nongauss_estimation.linalg import Array, symmetrize
from nongauss_estimation.tracking.learned.levels import NUDGE
from nongauss_estimation.tracking.learned.mixture import NoiseMixture

_COFACTORS = np.array([[1.0, -1.0], [-1.0, 1.0]])


class Step(NamedTuple):
    """x' = matrix·x + offset + noise, with a first axis for the members."""

    matrix: Array
    offset: Array
    noise: Array
    sudden: Array  # The part of the noise that a manoeuvre multiplies.


class LinearMeasurement(NamedTuple):
    """One or two numbers y = H x + w."""

    matrix: Array  # H
    innovations: Array  # For each member.
    noise: Array  # The covariance of w, for each member.
    spike: Array  # The covariance that a spike's size multiplies.
    step: Array | None = None  # The change of state under a step.


class Update(NamedTuple):
    """What member 0 made of a measurement, and what that says of the levels."""

    posterior: Array  # Of the components.
    distances: Array  # The squared length of the innovation under each.
    variance: float  # Per axis, of an ordinary innovation.
    gain: Array
    correction: Array  # To the state.
    slope: Array  # Of the log-likelihood, in each level's logarithm.
    information: Array


class Bank(NamedTuple):
    means: Array  # (members, n)
    covariances: Array
    sudden: Array  # `Step.sudden`, summed since the last measurement.

    def predicted(self, step: Step) -> "Bank":
        matrix, turned = step.matrix, step.matrix.swapaxes(1, 2)
        return Bank(
            (matrix @ self.means[:, :, None])[:, :, 0] + step.offset,
            matrix @ self.covariances @ turned + step.noise,
            matrix @ self.sudden @ turned + step.sudden,
        )

    def mapped(self, matrix: Array, noise: Array, offset: Array | float = 0.0) -> "Bank":
        """After an instant change that is the same for every member."""
        return Bank(
            self.means.dot(matrix.T) + offset,
            matrix @ self.covariances @ matrix.T + noise,
            matrix @ self.sudden @ matrix.T,
        )

    def renewed(self, states: slice, covariance: Array, mean: Array | float = 0.0) -> "Bank":
        """With those states replaced by ones that are independent of the rest."""
        kept, offset = np.eye(self.means.shape[1]), np.zeros(self.means.shape[1])
        noise = np.zeros(self.covariances.shape)
        kept[states], noise[:, states, states], offset[states] = 0.0, covariance, mean
        return self.mapped(kept, noise, offset)

    def updated(
        self, seen: LinearMeasurement, mixture: NoiseMixture, prior: Array, levels: int
    ) -> tuple["Bank", Update]:
        """`prior` has a row of weights for each member; the first `levels` after 0 are nudged.

        The axes are member, component, and those of a matrix.
        """
        (members, size), reader = self.means.shape, seen.matrix
        manoeuvre = mixture.manoeuvre[:, None, None]
        crossed = (reader @ self.covariances)[:, None] + manoeuvre * (reader @ self.sudden)[:, None]
        if mixture.jump is not None:
            crossed[..., :2] += mixture.jump[:, None, None] * seen.spike
        spreads = crossed @ reader.T + seen.noise[:, None]  # S
        spreads += mixture.spike[:, None, None] * seen.spike
        innovations = seen.innovations[:, None] - mixture.mean[:, None] * seen.spike.item(0) ** 0.5
        if seen.step is not None:
            innovations -= mixture.step[:, None] * reader.dot(seen.step)
        inverses, determinants = _inverted(spreads)
        pulls = innovations[:, :, None] @ inverses  # εᵀS⁻¹
        distances = (pulls @ innovations[..., None])[..., 0, 0]

        logs = -0.5 * (distances + np.log(determinants))
        peaks = logs.max(axis=1, keepdims=True)
        weights = prior * np.exp(logs - peaks)
        totals = weights.sum(axis=1, keepdims=True)
        weights /= totals

        corrections = (pulls @ crossed)[:, :, 0]
        if seen.step is not None:
            corrections += mixture.step[:, None] * seen.step
        correction = weights[:, None] @ corrections
        apart = corrections - correction
        gains = (weights[:, :, None, None] * inverses) @ crossed
        covariances = (
            self.covariances
            + weights.dot(mixture.manoeuvre)[:, None, None] * self.sudden
            - gains.reshape(members, -1, size).swapaxes(1, 2) @ crossed.reshape(members, -1, size)
            + (apart.swapaxes(1, 2) * weights[:, None]) @ apart
        )
        if mixture.jump is not None:
            covariances[:, :2, :2] += weights.dot(mixture.jump)[:, None, None] * seen.spike
        likelihoods, best = (peaks + np.log(totals))[: levels + 1, 0], weights[0].argmax()
        update = Update(
            weights[0],
            distances[0],
            abs(determinants.item(0)) ** (1.0 / len(reader)),
            gains[0].sum(axis=0).T,
            correction[0, 0],
            (likelihoods[1:] - likelihoods[0]) / NUDGE,
            _information(
                spreads[: levels + 1, best], innovations[: levels + 1, best], inverses[0, best]
            ),
        )
        means = self.means + correction[:, 0]
        return Bank(means, symmetrize(covariances), np.zeros(covariances.shape)), update


def _inverted(spreads: Array) -> tuple[Array, Array]:
    """Inverses and determinants of 1×1 or 2×2 matrices."""
    if spreads.shape[-1] == 1:
        return 1.0 / spreads, spreads[..., 0, 0]
    determinants = spreads[..., 0, 0] * spreads[..., 1, 1] - spreads[..., 0, 1] ** 2
    return spreads[..., ::-1, ::-1] * _COFACTORS / determinants[..., None, None], determinants


def _information(spreads: Array, innovations: Array, inverse: Array) -> Array:
    """I_kl = ½ tr(S⁻¹ ∂ₖS S⁻¹ ∂ₗS) + ∂ₖεᵀ S⁻¹ ∂ₗε, for a Gaussian innovation ε of covariance S."""
    widening = inverse @ (spreads[1:] - spreads[0])
    moving, count = innovations[1:] - innovations[0], len(widening)
    traces = widening.reshape(count, -1).dot(widening.swapaxes(1, 2).reshape(count, -1).T)
    return (0.5 * traces + moving.dot(inverse).dot(moving.T)) / NUDGE**2
