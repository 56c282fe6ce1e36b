"""Laws built linearly from independent ones."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Array, as_array, symmetrize
from nongauss_estimation.noise.law import Noise
from nongauss_estimation.noise.tensors import Cumulants, transform


class Combination(Noise):
    """shift + Σ Mᵢ·nᵢ, for the pairs (Mᵢ, law of nᵢ) in `terms` and independent nᵢ."""

    def __init__(
        self, terms: Sequence[tuple[ArrayLike, Noise]], shift: ArrayLike | None = None
    ) -> None:
        self.terms = [
            (as_array(gain, "a term's matrix", None, law.size), law) for gain, law in terms
        ]
        sizes = {len(gain) for gain, _ in self.terms}
        if len(sizes) != 1:
            raise InputError("a combination needs terms whose matrices have equally many rows")
        size = sizes.pop()
        self._shift = np.zeros(size) if shift is None else as_array(shift, "shift", size)
        self.mean = self._shift + sum(gain @ law.mean for gain, law in self.terms)
        self.covariance = symmetrize(
            np.sum([gain @ law.covariance @ gain.T for gain, law in self.terms], axis=0)
        )
        self.is_gaussian = all(law.is_gaussian for _, law in self.terms)
        self.can_sample = all(law.can_sample for _, law in self.terms)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return self._shift + sum(law.sample(rng, count) @ gain.T for gain, law in self.terms)

    def _cumulants(self) -> Cumulants:
        third, fourth = np.zeros((self.size,) * 3), np.zeros((self.size,) * 4)
        for gain, law in self.terms:
            if not law.is_gaussian:
                third += transform(law.cumulants[0], gain)
                fourth += transform(law.cumulants[1], gain)
        return third, fourth


class Independent(Combination):
    """The laws side by side: one vector whose parts are independent."""

    def __init__(self, *laws: Noise) -> None:
        ends = np.cumsum([law.size for law in laws], dtype=int)
        columns = np.split(np.eye(sum(law.size for law in laws)), ends[:-1], axis=1)
        super().__init__(list(zip(columns, laws, strict=False)))
