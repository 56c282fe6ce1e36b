"""A quantile of a recording's errors, and the margin that its uncertainty calls for."""

import math
from typing import NamedTuple

import numpy as np

from nongauss_estimation.calibration.systematic import drift_of
from nongauss_estimation.linalg import Array
from nongauss_estimation.regions.radius import gaussian_radius

BLOCKS = 6  # Of time: enough to show a spread, and each long enough to outlast an error.
_TAIL = 10  # Samples beyond a quantile, below which it is extrapolated.
_TINY = 1e-9  # Of the largest length, or of 1: what a length of zero counts as.

SURE = 2.33  # Standard errors by which a radius is raised: enough 99 times in 100.
EXCESS = 2.0  # On real logs the error budget's regions are about this many times enough,
_EXCESS_DOUBT = 0.75  # give or take this much of the logarithm: from 1 to 7 times.


class Size(NamedTuple):
    value: float
    variance: float  # Of its logarithm.

    @property
    def trust(self) -> float:
        """Its weight against the error budget, which is a second estimate of the size."""
        return _EXCESS_DOUBT**2 / (self.variance + _EXCESS_DOUBT**2)

    def allowance(self, own: float | None = None) -> float:
        """The factor on it that makes it enough for errors still to come.

        `own` is the error budget's radius, in units of this size. One that was ample is tightened,
        and never exceeded. One that was not is no guide to a sensor that may get worse still.
        """
        if own is None or own < EXCESS:
            return math.exp(SURE * math.sqrt(self.variance))
        doubt = math.sqrt(self.trust * self.variance)
        return min((own / EXCESS) ** (1.0 - self.trust) * math.exp(SURE * doubt), own)


def size_of(lengths: Array, confidence: float, spans: float) -> Size:
    """The quantile of lengths in time order, and how well it is known.

    That comes from how it differs between blocks of time, and is no better than `spans`
    independent errors allow: for n of them, with tails as heavy as an exponential's, about 1/n.
    """
    lengths = lengths + _TINY * (lengths.max() or 1.0)
    blocks = [np.quantile(part, min(confidence, 0.9)) for part in np.array_split(lengths, BLOCKS)]
    variance = max(float(np.log(blocks).var(ddof=1)) / BLOCKS, 1.0 / spans)
    # One bad spell puts a cliff in the quantiles. Their mean over miss rates from half to twice the
    # one asked for does not depend on which side of it a few fixes fall, and keeps a power law's.
    misses = np.minimum((1.0 - confidence) * np.geomspace(0.5, 2.0, 9), 1.0)
    logs = np.log([_quantile(lengths, 1.0 - each) for each in misses])
    return Size(math.exp(logs.mean()), variance)


def independent_errors(times: Array, misses: Array) -> float:
    """How many of them these amount to: those two correlation times apart. NaN is no error."""
    known = np.isfinite(misses[:, 0])
    if not known.any():
        return math.inf
    drift, misses = drift_of(times[known], misses[known]), misses[known]
    # The fit may give a very slow error any size, so its share is read off the errors themselves.
    parts = np.array_split(misses, min(math.ceil(times[-1] / drift.time), len(misses)))
    slow = np.mean([part.mean(axis=0) ** 2 for part in parts])
    typical = np.median((misses**2).sum(axis=1)) / gaussian_radius(0.5, 2)
    share = min(min(drift.std**2, 2.0 * slow) / max(typical, 1e-300), 1.0)
    return float(1.0 / (share**2 / (1.0 + times[-1] / (2.0 * drift.time)) + 1.0 / len(misses)))


def _quantile(lengths: Array, confidence: float) -> float:
    """The sample quantile, or beyond the samples a power law through the largest (Hill's)."""
    outside = len(lengths) * (1.0 - confidence)
    if outside >= min(_TAIL, 0.025 * len(lengths)) - 1e-6:
        return float(np.quantile(lengths, confidence))
    largest = np.sort(lengths)[-_TAIL - 1 :]
    index = min(np.log(largest[1:] / largest[0]).mean(), 0.5)  # A larger one has no variance.
    return float(largest[0] * math.pow(_TAIL / outside, index))
