"""From the errors that a recording showed to the size of those still to come."""

import math
from typing import NamedTuple

import numpy as np

from nongauss_estimation.linalg import Array

_BLOCKS = 6  # Of time: enough to show a spread, and each long enough to outlast an error.
_TAIL = 10  # Samples beyond a quantile, below which it is extrapolated.
_TINY = 1e-9  # Of the largest length, or of 1: what a length of zero counts as.


class Size(NamedTuple):
    value: float
    variance: float  # Of its logarithm.


def size_of(lengths: Array, confidence: float, spans: float) -> Size:
    """The quantile of lengths in time order, and how well it is known.

    That comes from how it differs between blocks of time, and is no better than `spans`
    independent errors allow: for n of them, with tails as heavy as an exponential's, about 1/n.
    """
    lengths = lengths + _TINY * (lengths.max() or 1.0)
    blocks = [np.quantile(part, min(confidence, 0.9)) for part in np.array_split(lengths, _BLOCKS)]
    variance = max(float(np.log(blocks).var(ddof=1)) / _BLOCKS, 1.0 / spans)
    return Size(_quantile(lengths, confidence), variance)


def sure_change(squares: Array, plain: Array) -> Array:
    """For each column of squared errors, the logarithm of its RMSE over that of `plain`.

    It is the mean over blocks of time plus a standard error, so one lucky spell cannot win.
    """
    both = np.column_stack([plain, squares]) + _TINY * (np.nanmax(plain) or 1.0)
    logs = 0.5 * np.log([np.nanmean(part, axis=0) for part in np.array_split(both, _BLOCKS)])
    changes = logs[:, 1:] - logs[:, :1]
    return changes.mean(axis=0) + changes.std(axis=0, ddof=1) / math.sqrt(_BLOCKS)


def _quantile(lengths: Array, confidence: float) -> float:
    """The sample quantile, or beyond the samples a power law through the largest (Hill's)."""
    outside = len(lengths) * (1.0 - confidence)
    if outside >= min(_TAIL, 0.05 * len(lengths)) - 1e-6:
        return float(np.quantile(lengths, confidence))
    largest = np.sort(lengths)[-_TAIL - 1 :]
    index = min(np.log(largest[1:] / largest[0]).mean(), 0.5)  # A larger one has no variance.
    return float(largest[0] * math.pow(_TAIL / outside, index))
