"""From the errors a recording showed to a radius for those still to come."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, fdtri, ndtri

from nongauss_estimation.calibration.evidence import BLOCKS
from nongauss_estimation.calibration.independence import independent_samples
from nongauss_estimation.linalg import Array
from nongauss_estimation.regions.radius import gaussian_radius

_SURE = 0.95  # That the miss rate is no more than twice the stated one.
_LARGEST_RESERVE = 0.5  # Of the miss rate.
_TAIL = 10  # Samples beyond a quantile, below which it is extrapolated.
_FEW = 20.0  # Independent samples, around which the seen shape of the law starts to be believed.


class Radius(NamedTuple):
    sigmas: float
    samples: float  # Independent ones.
    allowance: float  # The factor by which it exceeds the plain quantile.


def whitened(errors: Array, covariances: Array) -> Array:
    """Each error in units of its own covariance."""
    return np.linalg.solve(np.linalg.cholesky(covariances + 1e-18 * np.eye(2)), errors[:, :, None])[
        :, :, 0
    ]


def calibrated_radius(errors: Array, confidence: float) -> Radius:
    """The radius for whitened errors in time order.

    It is their quantile, widened as it would have to be if the size of a Gaussian error had been
    learnt from that few independent samples: enough to hold `confidence` on average, and to be
    95% sure of missing no more than twice as often. Whatever the errors' law, the quantile is also
    taken no nearer than a binomial bound on the miss rate asks, up to half of that rate.
    """
    squares, samples = (errors**2).sum(axis=1), independent_samples(errors, BLOCKS)
    seen, gaussian = max(_quantile(squares, confidence), 1e-6), gaussian_radius(confidence, 2)
    # A few samples may all lie at a like distance, and then show nothing of the tail.
    unseen = (
        max(0.0, gaussian * np.minimum(squares, 2.0 * seen).mean() / 2.0 - seen)
        * _FEW
        / (_FEW + samples)
    )
    on_average = 2.0 * fdtri(2.0, 2.0 * samples, confidence)
    surely = (
        gaussian_radius(max(2.0 * confidence - 1.0, 1e-9), 2)
        * 2.0
        * samples
        / chdtri(2.0 * samples, _SURE)
    )
    square = (seen + unseen) * max(on_average, surely) / gaussian
    miss = 1.0 - confidence
    reserve = min(ndtri(_SURE) * np.sqrt(confidence / (miss * samples)), _LARGEST_RESERVE)
    square = max(square, _quantile(squares, 1.0 - miss * (1.0 - reserve)))
    return Radius(float(np.sqrt(square)), samples, float(np.sqrt(square / seen)))


def _quantile(squares: Array, confidence: float) -> float:
    """The sample quantile, or beyond the samples a power law through the largest (Hill's)."""
    outside = len(squares) * (1.0 - confidence)
    if outside >= _TAIL:
        return float(np.quantile(squares, confidence))
    largest = np.sort(squares)[-_TAIL - 1 :] + 1e-12
    return float(
        largest[0] * (_TAIL / outside) ** min(np.log(largest[1:] / largest[0]).mean(), 1.0)
    )
