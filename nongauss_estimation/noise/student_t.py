"""The multivariate Student-t law: symmetric, with heavy tails."""

import numpy as np
from numpy.typing import ArrayLike

from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Array
from nongauss_estimation.noise.gaussian import Gaussian
from nongauss_estimation.noise.law import Noise
from nongauss_estimation.noise.tensors import Cumulants, pairings


class StudentT(Noise):
    """mean + N(0, scale) / √λ, with λ ~ χ²(dof) / dof. Its covariance is scale·dof/(dof − 2)."""

    def __init__(self, scale: ArrayLike, dof: float, mean: ArrayLike | None = None) -> None:
        if not 2.0 < dof < np.inf:
            raise InputError(f"student_t with dof {dof:g} has no finite variance: give dof above 2")
        self._core = Gaussian(scale, mean)
        self.scale, self.dof, self.mean = self._core.covariance, float(dof), self._core.mean
        self.covariance = self.scale * dof / (dof - 2.0)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        precision = rng.chisquare(self.dof, (count, 1)) / self.dof
        return self.mean + (self._core.sample(rng, count) - self.mean) / np.sqrt(precision)

    def _cumulants(self) -> Cumulants:
        if self.dof <= 4.0:
            raise InputError(
                f"student_t with dof {self.dof:g} has no fourth moment: "
                "give dof above 4, or use the robust filter"
            )
        fourth = pairings(self.covariance, self.covariance) * 2.0 / (self.dof - 4.0)
        return np.zeros((self.size,) * 3), fourth
