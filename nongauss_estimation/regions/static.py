"""The static state conditional estimator: Section III."""

import numpy as np
from numpy.typing import ArrayLike

from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import (
    Array,
    as_probability,
    correlation_spectrum,
    psd_inverse,
    psd_solve,
)
from nongauss_estimation.models.steps import Observation
from nongauss_estimation.noise.law import Noise
from nongauss_estimation.regions.radius import gaussian_radius
from nongauss_estimation.regions.region import Region, unbounded


def static_region(
    observation: Observation,
    y: ArrayLike,
    confidence: float = 0.95,
    *,
    components: tuple[int, ...] | None = None,
    prior: Noise | None = None,
) -> Region:
    """The smallest region (17) that holds x with probability α for every x, given y = A x + ν.

    The whole state needs no prior (Remark 3). A subset of `components` does, since the others
    then count as noise (III-C). The noise is Gaussian with a positive definite covariance.
    """
    matrix, noise = observation.matrix, observation.noise.covariance
    if not observation.noise.is_gaussian or not correlation_spectrum(noise)[1].all():
        raise InputError("the static estimator needs Gaussian noise on every measurement")
    centre: Array = np.zeros(matrix.shape[1]) if prior is None else prior.mean
    residual = observation.residual(centre, y)
    if components is not None:
        if prior is None:
            raise InputError("a region for some components needs the prior of the whole state")
        chosen, gamma = list(components), prior.covariance
        given = psd_solve(gamma[np.ix_(chosen, chosen)], gamma[chosen]).T  # (24)
        noise = noise + matrix @ (gamma - given @ gamma[chosen]) @ matrix.T
        matrix, centre = matrix @ given, centre[chosen]  # (25)
    weighted = psd_solve(noise, matrix)
    information = matrix.T @ weighted
    covariance = psd_inverse(information)  # Π
    centre = centre + residual @ weighted @ covariance  # T_I y, (10)
    if not correlation_spectrum(information)[1].all():  # Condition 2
        return Region(centre, unbounded(len(information)))
    radius = gaussian_radius(as_probability(confidence, "confidence"), len(information))
    return Region(centre, covariance * radius)
