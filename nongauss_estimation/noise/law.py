"""What every noise law offers."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Array, as_array, correlation_spectrum
from nongauss_estimation.noise.tensors import Cumulants, raw_moments, transform


class Noise(ABC):
    """The law of a random vector: it samples, and knows its moments to order four exactly."""

    mean: Array
    covariance: Array
    is_gaussian = False
    can_sample = True

    @property
    def size(self) -> int:
        return len(self.mean)

    @abstractmethod
    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """`count` independent draws, one per row."""

    @abstractmethod
    def _cumulants(self) -> Cumulants: ...

    @cached_property
    def cumulants(self) -> Cumulants:
        """The third and fourth cumulant tensors; an InputError if the law has none."""
        return self._cumulants()

    def moment(self, order: int) -> Array:
        """The raw moment E[x ⊗ … ⊗ x] of order 1 to 4."""
        if order not in (1, 2, 3, 4):
            raise InputError(f"moments are known for orders 1 to 4, not {order}")
        moments = raw_moments(self.mean, self.covariance, self.cumulants if order > 2 else None)
        return moments[(0,) * (4 - order) + (slice(1, None),) * order]

    @cached_property
    def excess(self) -> float:
        """How much heavier than Gaussian the tails are at worst; inf with no fourth moment.

        It is the largest eigenvalue of the whitened fourth cumulant, or 0 if that is negative.
        For a scalar, that is the excess kurtosis.
        """
        try:
            fourth = self.cumulants[1]
        except InputError:
            return np.inf
        scale, values, vectors = correlation_spectrum(self.covariance)
        kept = values > 0.0
        if not kept.any():
            return 0.0
        whitened = transform(fourth, (vectors[:, kept] / np.sqrt(values[kept])).T / scale)
        return max(0.0, float(np.linalg.eigvalsh(whitened.reshape(kept.sum() ** 2, -1))[-1]))


def as_weights(value: ArrayLike, count: int) -> Array:
    """`count` probabilities, checked to sum to 1 as far as typed decimals can."""
    weights = as_array(value, "weights", count)
    if not count or weights.min() < 0.0 or abs(weights.sum() - 1.0) > 1e-3:
        raise InputError(f"weights must be probabilities that sum to 1, not to {weights.sum():g}")
    return weights / weights.sum()


def as_rows(value: ArrayLike, name: str) -> Array:
    """One vector per row; a flat list is a list of scalars."""
    try:
        flat = np.ndim(value) == 1
    except ValueError:
        flat = False
    return as_array(value, name, None)[:, None] if flat else as_array(value, name, None, None)
