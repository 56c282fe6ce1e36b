"""The Kalman covariance recursion with correlated noises, which every filter uses.

For x' = F x + v and y = H x + w, with Q = E[v vᵀ], R = E[w wᵀ] and S = E[v wᵀ]. Covariances are
updated in Joseph's form, a sum of positive terms that rounding cannot make indefinite.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from nongauss_estimation.errors import InputError
from nongauss_estimation.extras import scipy_linalg
from nongauss_estimation.linalg import Array, psd_solve, symmetrize


class Correction(NamedTuple):
    """One measurement update, and what a correlated step after it needs."""

    gain: Array  # K
    posterior: Array
    innovation: Array  # Σ = H P Hᵀ + R
    prior: Array  # P
    matrix: Array  # H
    noise: Array  # R


@cache
def identity(size: int) -> Array:
    matrix = np.eye(size)
    matrix.flags.writeable = False
    return matrix


def propagate(covariance: Array, matrix: Array, noise: Array) -> Array:
    """P' = F P Fᵀ + Q."""
    return matrix.dot(covariance).dot(matrix.T) + noise


def joseph(covariance: Array, gain: Array, matrix: Array, noise: Array) -> Array:
    """(I − K H) P (I − K H)ᵀ + K R Kᵀ: the error covariance after an update with any gain."""
    kept = identity(len(covariance)) - gain.dot(matrix)
    return symmetrize(kept.dot(covariance).dot(kept.T) + gain.dot(noise).dot(gain.T))


def correct(covariance: Array, matrix: Array, noise: Array) -> Correction:
    """K = P Hᵀ Σ⁻¹ and the covariance after it."""
    seen = matrix.dot(covariance)
    innovation = seen.dot(matrix.T) + noise
    gain = psd_solve(innovation, seen).T
    posterior = joseph(covariance, gain, matrix, noise)
    return Correction(gain, posterior, innovation, covariance, matrix, noise)


def propagate_correlated(
    last: Correction, matrix: Array, noise: Array, cross: Array
) -> tuple[Array, Array]:
    """The step after `last` when v and w are correlated: P', and the gain G = S Σ⁻¹.

    The innovation ε says something about v too, so x̂' = F x̂ + G ε.
    """
    extra = psd_solve(last.innovation, cross.T).T
    gain = matrix.dot(last.gain) + extra  # The predictor's gain, (F P Hᵀ + S) Σ⁻¹
    shared = gain.dot(cross.T)
    driving = noise - shared - shared.T + gain.dot(last.noise).dot(gain.T)  # of v − gain·w
    return symmetrize(propagate(last.prior, matrix - gain.dot(last.matrix), driving)), extra


def steady_prediction(
    transition: Array, observation: Array, process: Array, sensor: Array, cross: Array | None = None
) -> Array:
    """The limit of the covariance before each update: the algebraic Riccati equation."""
    try:
        return scipy_linalg.solve_discrete_are(
            transition.T, observation.T, symmetrize(process), symmetrize(sensor), s=cross
        )
    except (np.linalg.LinAlgError, ValueError) as error:
        raise InputError("the filter has no steady state: is the system detectable?") from error
