"""The algebra of a vector stacked with its squares, for the quadratic filters.

The papers use the Kronecker square x⊗x, in which each product xᵢxⱼ stands twice. Here it stands
once, i ≤ j, so nothing is redundant. "Augmented" means (x, squares of x − their mean).
"""

from functools import cache, lru_cache
from typing import Any

import numpy as np

from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Array
from nongauss_estimation.noise.law import Noise

MAX_QUADRATIC_STATES = 16


@cache
def pairs(size: int) -> tuple[Any, Any]:
    """The indices (i, j) of the distinct products."""
    if size > MAX_QUADRATIC_STATES:
        raise InputError(f"quadratic filters take up to {MAX_QUADRATIC_STATES} states, not {size}")
    return np.triu_indices(size)


def squares(vector: Array) -> Array:
    """xᵢxⱼ, for one vector or one per row."""
    first, second = pairs(vector.shape[-1])
    if vector.ndim == 1:
        return vector[first] * vector[second]
    return vector.take(first, -1) * vector.take(second, -1)


def with_squares(vector: Array) -> Array:
    """(x, xᵢxⱼ), for one vector or one per row."""
    return np.concatenate((vector, squares(vector)), -1)


def mean_squares(covariance: Array) -> Array:
    """The mean of `with_squares` for a zero-mean vector."""
    return np.concatenate((np.zeros(len(covariance)), covariance[pairs(len(covariance))]))


@cache
def _gathers(rows: int, columns: int) -> Any:
    (i, j), (k, m) = pairs(rows), pairs(columns)
    return np.array([a[:, None] * columns + b for a, b in ((i, k), (j, m), (i, m), (j, k))])


def paired(first: Array, second: Array) -> Array:
    """A_ik B_jl + A_il B_jk, with a row per product ij and a column per product kl."""
    ik, jl, il, jk = _gathers(*first.shape)
    return first.take(ik) * second.take(jl) + first.take(il) * second.take(jk)


def diagonal_blocks(linear: Array, quadratic: Array) -> Array:
    rows, columns = linear.shape
    both = np.zeros((rows + quadratic.shape[0], columns + quadratic.shape[1]))
    both[:rows, :columns], both[rows:, columns:] = linear, quadratic
    return both


@cache
def halved_diagonal(size: int) -> Array:
    """½ for each product xᵢxᵢ, which `paired` counts twice, and 1 for the others."""
    first, second = pairs(size)
    return np.where(first == second, 0.5, 1.0)


def lift(matrix: Array) -> Array:
    """diag(M, M⊗M): the matrix that takes the augmented x to the augmented M·x."""
    return diagonal_blocks(matrix, paired(matrix, matrix) * halved_diagonal(matrix.shape[1]))


def gaussian_part(signal: Array, noise: Array) -> Array:
    """The covariance that independent Gaussian noise adds to two augmented vectors.

    For (a + m, b + n), `signal` is E[a bᵀ] and `noise` is E[m nᵀ].
    """
    return diagonal_blocks(noise, paired(signal + noise, noise) + paired(noise, signal))


@lru_cache(maxsize=32)
def cumulant_part(law: Noise) -> Array:
    """What a law's skew and kurtosis add to that."""
    first, second = pairs(law.size)
    third, fourth = law.cumulants
    skew, kurtosis = third[:, first, second], fourth[first, second][:, first, second]
    return np.block([[np.zeros((law.size, law.size)), skew], [skew.T, kurtosis]])


def added_covariance(signal: Array, law: Noise) -> Array:
    """The covariance that noise of this law adds to an augmented vector of covariance `signal`."""
    added = gaussian_part(signal, law.covariance)
    return added if law.is_gaussian else added + cumulant_part(law)
