"""The radius of a region under non-Gaussian sensor noise.

The error of the state conditional estimate is a linear function of the noises, and independent
of the state whatever the sensors' laws are. So its quantile can be read from samples: the share
of the Kalman error that non-Gaussian noises cause is carried as an ensemble, and the Gaussian
rest is added when a radius is wanted.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from nongauss_estimation.filters.recursion import Correction, identity
from nongauss_estimation.linalg import Array, transpose
from nongauss_estimation.noise.law import Noise

_BANK = 8  # Draws of each law that are kept, in ensembles.
_FEWEST_OUTSIDE = 20  # Samples beyond the quantile, below which it is not trusted.


def ensemble_size(confidence: float) -> int:
    """Enough samples to get the miss rate 1 − α right to a tenth of itself, up to α = 0.9995."""
    return int(min(max(100.0 / (1.0 - confidence), 16_384), 200_000))


@lru_cache(maxsize=8)
def _bank(law: Noise, count: int) -> Any:
    draws = law.sample(np.random.default_rng(1), _BANK * count)
    return np.ascontiguousarray((draws - draws.mean(axis=0)).T, dtype=np.float32)


@lru_cache(maxsize=4)
def _gaussian_bank(size: int, count: int) -> Any:
    return np.random.default_rng(2).standard_normal((size, count), dtype=np.float32)


class ErrorEnsemble(NamedTuple):
    """The error samples are pending·samples. Linear steps only change `pending`."""

    samples: Any  # (n, N), in single precision
    covariance: Array  # Their exact covariance.
    pending: Array
    draws: int

    @staticmethod
    def empty(size: int, count: int) -> "ErrorEnsemble":
        nothing = np.zeros((size, size))
        return ErrorEnsemble(np.zeros((size, count), np.float32), nothing, identity(size), 0)

    def moved(self, matrix: Array) -> "ErrorEnsemble":
        return ErrorEnsemble(self.samples, self.covariance, matrix.dot(self.pending), self.draws)

    def with_noise(self, gain: Array, law: Noise) -> "ErrorEnsemble":
        """Add gain·noise. Each step reads its draws from a different place in the law's bank."""
        count, pending = self.samples.shape[1], self.pending
        start = self.draws * 40_507 % ((_BANK - 1) * count + 1)
        samples = pending.astype(np.float32) @ self.samples
        samples += gain.astype(np.float32) @ _bank(law, count)[:, start : start + count]
        covariance = pending @ self.covariance @ pending.T + gain @ law.covariance @ gain.T
        return ErrorEnsemble(samples, covariance, identity(len(pending)), self.draws + 1)

    def corrected(self, correction: Correction, law: Noise) -> "ErrorEnsemble":
        """e' = (I − K H) e − K w."""
        moved = self.moved(identity(len(self.pending)) - correction.gain @ correction.matrix)
        return moved if law.is_gaussian else moved.with_noise(-correction.gain, law)

    def resolves(self, confidence: float) -> bool:
        return self.samples.shape[1] * (1.0 - confidence) >= _FEWEST_OUTSIDE

    def radii(self, maps: Array, covariances: Array, confidence: float) -> Array:
        """The squared radius for each error maps[k]·e + Gaussian rest, of total covariances[k]."""
        size, count = covariances.shape[-1], self.samples.shape[1]
        bounded = np.isfinite(covariances).all(axis=(1, 2), keepdims=True)
        levels, axes = np.linalg.eigh(np.where(bounded, covariances, identity(size)))
        present = (levels > 1e-14 * levels[:, -1:]) & (levels > 0.0)
        inverse_roots = present / np.sqrt(np.where(present, levels, 1.0))
        # Both roots are symmetric, for the reason that `psd_root` gives.
        whitened = axes * inverse_roots[:, None] @ transpose(axes) @ maps @ self.pending
        shares, axes = np.linalg.eigh(whitened @ self.covariance @ transpose(whitened))
        rest = axes * np.sqrt(np.clip(1.0 - shares, 0.0, 1.0))[:, None] @ transpose(axes)
        whitened, rest = whitened.astype(np.float32), rest.astype(np.float32)
        rank, radii = int(confidence * count), np.empty(len(maps))
        for index in range(len(maps)):
            errors = whitened[index] @ self.samples
            errors += rest[index] @ _gaussian_bank(size, count)
            distances = np.einsum("ij,ij->j", errors, errors)
            distances.partition(rank)
            radii[index] = distances[rank]
        return radii
