"""The search for each family's best noise parameters."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from nongauss_estimation.linalg import Array

GENERATIONS, POPULATION = 14, 20
_ELITE = 6
_TRIAL_PERIOD, _HOPELESS = 5, 0.15  # After this many generations, a family this far behind stops.


class Range(NamedTuple):
    """A positive parameter: where to start, and its limits. Equal limits fix it."""

    start: float
    low: float
    high: float


def fixed(value: float) -> Range:
    return Range(value, value, value)


class _Family:
    """The cross-entropy method on logarithms: draw about the best so far, with their spread."""

    def __init__(self, ranges: Sequence[Range]) -> None:
        start, self._low, self._high = np.log(ranges).T
        self._centre, self._spread = np.clip(start, self._low, self._high), np.eye(len(ranges))
        self.elite, self.losses = np.zeros((0, len(ranges))), np.zeros(0)

    def draw(self, rng: np.random.Generator) -> Array:
        steps = (
            rng.standard_normal((POPULATION, len(self._centre)))
            @ np.linalg.cholesky(self._spread).T
        )
        steps[0] = 0.0
        return np.clip(self._centre + steps, self._low, self._high)

    def learn(self, points: Array, losses: Array) -> None:
        points, losses = np.concatenate([self.elite, points]), np.concatenate([self.losses, losses])
        best = np.argsort(losses)[:_ELITE]
        self.elite, self.losses = points[best], losses[best]
        shares = np.log(_ELITE + 0.5) - np.log(np.arange(1, _ELITE + 1))
        shares, moves = shares / shares.sum(), self.elite - self._centre
        self._spread = (
            0.6 * self._spread + 0.4 * (moves.T * shares) @ moves + 1e-4 * np.eye(len(self._centre))
        )
        self._centre = shares @ self.elite


def search(
    ranges: Sequence[Mapping[str, Range]],
    loss: Callable[[dict[str, Array]], Array],
    to_beat: float,
    advance: Callable[[int], object],
) -> tuple[list[dict[str, float]], float]:
    """Each family's best parameters, and the lowest loss. All are tried in one batch."""
    rng, names = np.random.default_rng(0), list(ranges[0])
    running = families = [_Family([each[name] for name in names]) for each in ranges]
    for generation in range(1, GENERATIONS + 1):
        if running:
            points = np.array([family.draw(rng) for family in running])
            with np.errstate(all="ignore"):
                losses = loss(
                    dict(zip(names, np.exp(points).reshape(-1, len(names)).T, strict=True))
                )
            losses = np.where(np.isfinite(losses), losses, np.inf).reshape(len(running), -1)
            for family, drawn, scores in zip(running, points, losses, strict=True):
                family.learn(drawn, scores)
            to_beat = min(to_beat, float(losses.min()))
        if generation >= _TRIAL_PERIOD:
            running = [family for family in running if family.losses[0] <= to_beat + _HOPELESS]
        advance(1)
    return [
        dict(zip(names, np.exp(each.elite[0]).tolist(), strict=True)) for each in families
    ], to_beat
