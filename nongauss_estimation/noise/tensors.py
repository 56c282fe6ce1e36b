"""Moment and cumulant tensors up to order four.

Cumulants are the working form: they add over independent terms and vanish for a Gaussian.
"""

import numpy as np

from nongauss_estimation.linalg import Array

Cumulants = tuple[Array, Array]  # Orders three (n, n, n) and four (n, n, n, n).


def transform(tensor: Array, matrix: Array) -> Array:
    """The tensor of M·x, given that of x."""
    order = tensor.ndim
    for _ in range(order):
        tensor = matrix.dot(tensor.reshape(-1, matrix.shape[1]).T)
    return tensor.reshape((matrix.shape[0],) * order)


def pairings(first: Array, second: Array) -> Array:
    """A_ij B_kl + A_ik B_jl + A_il B_jk. With A = B, a Gaussian's fourth moment."""
    product = np.multiply.outer(first, second)
    return product + product.transpose(0, 2, 1, 3) + product.transpose(0, 2, 3, 1)


def raw_moments(mean: Array, covariance: Array, cumulants: Cumulants | None = None) -> Array:
    """E[z⊗z⊗z⊗z] for z = (1, x). Fixing indices at 0 gives each lower moment of x."""
    size = len(mean) + 1
    centre = np.concatenate([[1.0], mean])
    spread = np.zeros((size, size))
    spread[1:, 1:] = covariance
    square = np.outer(centre, centre)
    moments = pairings(spread + square, spread) + pairings(spread, square)
    moments += np.multiply.outer(square, square)
    if cumulants is not None:
        third = np.zeros((size,) * 3)
        third[1:, 1:, 1:] = cumulants[0]
        mixed = np.multiply.outer(centre, third)
        for axis in range(4):
            moments += np.moveaxis(mixed, 0, axis)
        moments[1:, 1:, 1:, 1:] += cumulants[1]
    return moments


def from_central(covariance: Array, third: Array, fourth: Array) -> Cumulants:
    """Cumulants from central moments."""
    return third, fourth - pairings(covariance, covariance)
