"""What makes one setting better than another."""

from typing import Any

import numpy as np

from nongauss_estimation.calibration.truth import squared_distances
from nongauss_estimation.linalg import Array


def truth_loss(errors: Array, covariances: Array) -> Any:
    """The logarithm of an area: the mean of the error's, and the region's once scaled to fit.

    The first axis runs over fixes. Scaling the covariances changes nothing, since the radius is
    calibrated afterwards; having them grow when the error does, helps.
    """
    determinants = covariances[..., 0, 0] * covariances[..., 1, 1] - covariances[..., 0, 1] ** 2
    area = np.sqrt(np.maximum(determinants, 1e-300)).mean(axis=0)
    scale = squared_distances(errors, covariances).mean(axis=0)
    square = (errors**2).sum(axis=-1).mean(axis=0)
    return 0.5 * np.log(square + 1e-18) + 0.5 * np.log(area * scale + 1e-18)
