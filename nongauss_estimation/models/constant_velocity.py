"""A robot whose velocity is a random walk."""

import numpy as np

from nongauss_estimation.models.linear import LinearModel


class ConstantVelocity(LinearModel):
    """State (x, y, vx, vy). The velocity changes by `acceleration_noise` m/s per √s."""

    def __init__(self, acceleration_noise: float = 0.4) -> None:
        super().__init__(np.eye(4, k=2), np.diag([0.0, 0.0, 1.0, 1.0]) * acceleration_noise**2)
