"""Checked arrays and the few operations on covariances that every layer shares."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nongauss_estimation.errors import InputError
from nongauss_estimation.extras import scipy_linalg

Array = NDArray[Any]  # Of doubles. NumPy's stubs lose that in most operations.
# What a user's type checker is told.
Doubles = NDArray[np.float64]
Integers = NDArray[np.int64]

# An eigenvalue of a correlation matrix below this is rounding error.
RANK_TOLERANCE = 1e-13


def as_array(value: ArrayLike, name: str, *shape: int | None) -> Array:
    """A finite, read-only copy of `value` with the given shape; None matches any length."""
    try:
        array = np.array(value, dtype=float, ndmin=len(shape))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a rectangular array of numbers") from error
    if array.ndim != len(shape) or any(
        want is not None and want != got for want, got in zip(shape, array.shape, strict=True)
    ):
        wanted = "×".join("any" if length is None else str(length) for length in shape)
        raise InputError(f"{name} must have shape {wanted}, not {'×'.join(map(str, array.shape))}")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite")
    array.flags.writeable = False
    return array


def as_covariance(value: ArrayLike, name: str, size: int | None = None) -> Array:
    """A read-only copy of `value`, checked to be symmetric and positive semidefinite."""
    matrix = as_array(value, name, size, size)
    if matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"{name} must be square, not {matrix.shape[0]}×{matrix.shape[1]}")
    largest = np.abs(matrix).max()
    if np.abs(matrix - matrix.T).max() > 1e-9 * largest:
        raise InputError(f"{name} must be symmetric")
    matrix = symmetrize(matrix)
    if np.linalg.eigvalsh(matrix)[0] < -1e-10 * largest:
        raise InputError(f"{name} must be positive semidefinite")
    matrix.flags.writeable = False
    return matrix


def as_probability(value: float, name: str) -> float:
    """`value`, checked to lie strictly between 0 and 1."""
    if not 0.0 < value < 1.0:
        raise InputError(f"{name} must lie between 0 and 1, such as 0.95, not {value}")
    return float(value)


def transpose(matrix: Array) -> Array:
    """The transpose of one matrix or of each in a stack."""
    return matrix.swapaxes(-1, -2)


def symmetrize(matrix: Array) -> Array:
    return (matrix + matrix.swapaxes(-1, -2)) * 0.5


def correlation_spectrum(covariance: Array) -> tuple[Array, Array, Array]:
    """Scales s, eigenvalues λ and vectors V with covariance = diag(s) V diag(λ) Vᵀ diag(s).

    Dividing out the units first makes "is this direction empty?" independent of them.
    """
    variances = np.diag(covariance)
    scale = np.sqrt(np.where(variances > 0.0, variances, 1.0))
    values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    return scale, np.where(values > RANK_TOLERANCE, values, 0.0), vectors


def psd_inverse(covariance: Array) -> Array:
    """A generalised inverse that ignores the directions with no variance."""
    scale, values, vectors = correlation_spectrum(covariance)
    kept = vectors[:, values > 0.0] / scale[:, None]
    return (kept / values[values > 0.0]) @ kept.T


def psd_solve(covariance: Array, right: Array) -> Array:
    """covariance⁻¹ · right, by Cholesky, or by the generalised inverse where that is singular."""
    if covariance.ndim > 2:
        return np.linalg.solve(covariance, right)
    factor, solution, failed = scipy_linalg.lapack.dposv(covariance, right)
    if not failed:
        for pivot, variance in zip(
            factor.diagonal().tolist(), covariance.diagonal().tolist(), strict=True
        ):
            if pivot * pivot < RANK_TOLERANCE * variance:
                break
        else:
            return solution
    return psd_inverse(covariance) @ right


def psd_root(covariance: Array) -> Array:
    """A matrix L with L Lᵀ = covariance, singular or not.

    It is the correlation's symmetric root, which is unique. The eigenvectors of equal eigenvalues
    are not, and with them one seed would give other draws on another processor.
    """
    scale, values, vectors = correlation_spectrum(covariance)
    return scale[:, None] * vectors * np.sqrt(values) @ vectors.T


def mahalanobis(deviation: Array, covariance: Array) -> Any:
    """The squared length dᵀ C⁻¹ d of one deviation or of each row."""
    return (deviation * psd_solve(covariance, deviation.T).T).sum(axis=-1)


def spectral_radius(matrix: Array) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def rotation(cosine: float, sine: float) -> Array:
    """The matrix that multiplies a planar vector by the complex number cosine + i·sine."""
    return np.array([[cosine, -sine], [sine, cosine]])
