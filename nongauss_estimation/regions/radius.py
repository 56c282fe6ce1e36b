"""How many standard deviations wide a region must be. Every radius here is squared."""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from nongauss_estimation.extras import scipy_special
from nongauss_estimation.linalg import mahalanobis
from nongauss_estimation.noise.law import Noise


@lru_cache(maxsize=64)
def gaussian_radius(confidence: float, size: int) -> float:
    """χ²(α, n) of (16)."""
    if size == 2 and confidence < 1.0:
        return -2.0 * math.log1p(-confidence)
    if size == 1 and confidence < 1.0:
        return NormalDist().inv_cdf((1.0 - confidence) / 2.0) ** 2
    return float(scipy_special.chdtri(size, 1.0 - confidence))


def moment_radius(confidence: float, size: int, excess: float) -> float:
    """A radius that holds for every sum of independent noises whose `Noise.excess` is at most this.

    The squared distance has mean n. Each noise adds at most excess·(its share of n) to the
    Gaussian variance 2n, so Cantelli's inequality applies. Chebyshev's needs no fourth moment.
    """
    odds = confidence / (1.0 - confidence)
    return min(size + math.sqrt(size * (2.0 + excess) * odds), size / (1.0 - confidence))


@lru_cache(maxsize=64)
def _law_radius(law: Noise, confidence: float) -> float:
    count = min(int(20.0 / (1.0 - confidence)), 400_000)
    if not law.can_sample:
        return moment_radius(confidence, law.size, law.excess)
    draws = law.sample(np.random.default_rng(0), max(count, 4096)) - law.mean
    return float(np.quantile(mahalanobis(draws, law.covariance), confidence))


def innovation_radius(law: Noise, confidence: float) -> float:
    """The radius that holds a sensor's innovation: its noise plus a Gaussian prediction error."""
    if confidence >= 1.0:
        return math.inf
    gaussian = gaussian_radius(confidence, law.size)
    # By Cauchy-Schwarz, the squared distance of a sum is at most the sum of the squared distances.
    return gaussian if law.is_gaussian else gaussian + _law_radius(law, confidence)
