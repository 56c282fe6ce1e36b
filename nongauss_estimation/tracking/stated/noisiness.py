"""How noisy the fixes have lately been, and how a calibrated region follows that."""

import math
from collections.abc import Sequence
from typing import NamedTuple

_MEMORY = 20  # Fixes.
_FURTHEST = math.log(1e3)  # That one fix may count as lying from the level so far.


class Noisiness(NamedTuple):
    """A running geometric mean of the squared innovations, which spikes barely move."""

    logarithm: float = 0.0
    fixes: int = 0

    @property
    def level(self) -> float:
        """NaN before the first innovation."""
        return math.exp(self.logarithm) if self.fixes else math.nan

    def after(self, squared_distance: float) -> "Noisiness":
        if not 0.0 < squared_distance < math.inf:
            return self
        change, fixes = math.log(squared_distance) - self.logarithm, min(self.fixes + 1, _MEMORY)
        if fixes == _MEMORY:
            change = min(max(change, -_FURTHEST), _FURTHEST)
        return Noisiness(self.logarithm + change / fixes, fixes)


def area_factors(level: float, usual: Sequence[float]) -> tuple[float, float]:
    """For the present region and for predicted ones, given the `usual` (quiet, loud) levels.

    Above loud the sensor is worse than it was recorded, and areas keep pace with the level. Below,
    the present area falls with its root, as far as quiet. A predicted one does not: a calm sensor
    says nothing of the turns to come.
    """
    if not usual or math.isnan(level):
        return 1.0, 1.0
    ratio = max(level, usual[0]) / usual[1]
    return (ratio, ratio) if ratio > 1.0 else (math.sqrt(ratio), 1.0)
