"""How few independent samples a correlated series holds."""

import numpy as np

from nongauss_estimation.linalg import Array

_SHORT = 12.0  # Independent samples; an estimate this low is halved.


def autocorrelation(series: Array) -> Array:
    """About zero, not about the mean, so that an offset counts as a very slow error."""
    spectrum = np.fft.rfft(series.reshape(len(series), -1), 2 * len(series), axis=0)
    products = np.fft.irfft((np.abs(spectrum) ** 2).sum(axis=1))[: len(series)]
    return products / max(products[0], 1e-300)


def tamed(errors: Array, share: float = 0.97) -> Array:
    """The errors with the longest few cut to size, so that spikes do not hide a slow drift."""
    lengths = np.hypot(*errors.T)[:, None]
    return errors * np.minimum(1.0, np.quantile(lengths, share) / np.maximum(lengths, 1e-300))


def correlation_spans(errors: Array) -> float:
    """How many spans, each long enough to forget the last, the errors fill (Bartlett's formula)."""
    correlation = autocorrelation(tamed(errors))
    lags = int(np.argmax(np.append(correlation, 0.0) <= 0.0))
    # The estimate at each lag has been shrunk by the share of samples that have no partner.
    overlap = 1.0 - np.arange(lags) / len(errors)
    count = len(errors) / max(2.0 * (correlation[:lags] ** 2 / overlap).sum() - 1.0, 1.0)
    # A recording only a few correlation times long under-states that time, so allow for it.
    return float(max(2.0, count / (1.0 + (_SHORT / count) ** 2)))


def independent_samples(errors: Array, blocks: int) -> float:
    """The number of independent planar errors that would pin their size down as well as these.

    It is the smaller of two counts: from the autocorrelation, and from how much the size differs
    between blocks of time (Satterthwaite's formula).
    """
    sizes = np.array([(part**2).mean() for part in np.array_split(tamed(errors), blocks)])
    by_size = blocks * sizes.mean() ** 2 / max(sizes.var(ddof=1), 1e-300)
    return float(max(2.0, min(correlation_spans(errors), by_size)))
