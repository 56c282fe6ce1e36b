"""The robot of Carè, Campi and Weyer, "State conditional filtering", Section II."""

import numpy as np
from numpy.typing import ArrayLike

from nongauss_estimation.linalg import as_array
from nongauss_estimation.models.linear import LinearModel


class ReturnToBase(LinearModel):
    """State (x, y, vx, vy), under the control a = K_p (base − p) − K_u v.

    Equation (3), whose last entry should read 1 − K_u·Δ. Each step of Δ = `period` adds v·Δ,
    and `noise` holds the standard deviations of v. With a `start` the robot is known to stand
    there at the first measurement; without, the plan begins at the first fix.
    """

    def __init__(
        self,
        base: ArrayLike,
        start: ArrayLike | None = None,
        *,
        position_gain: float = 5.0,
        velocity_gain: float = 5.0,
        period: float = 0.05,
        noise: ArrayLike = (0.01, 0.01, 0.04, 0.04),
    ) -> None:
        axis = [[1.0, period], [-position_gain * period, 1.0 - velocity_gain * period]]
        rest = np.zeros(2)
        super().__init__(
            np.kron(axis, np.eye(2)),
            np.diag(as_array(noise, "noise", 4) * period) ** 2,
            u=np.concatenate([rest, position_gain * period * as_array(base, "base", 2)]),
            period=period,
            velocity=np.eye(2, 4, k=2),
            start=None if start is None else np.concatenate([as_array(start, "start", 2), rest]),
        )
