"""What is learned of how a robot follows its paths."""

import math
from typing import Any, NamedTuple

import numpy as np

from nongauss_estimation.linalg import Array
from nongauss_estimation.regions.radius import gaussian_radius

LEADS = np.array([0.5, 1.0, 2.0, 4.0])  # s ahead, at which predictions are checked.
ROUNDINGS = np.array([0.0, 0.25, 0.5, 0.75, 1.0, 1.5])  # In seconds of travel.

_KEPT = 300  # Errors of each kind, and the memory of each mean: a minute's worth.
# Before any error is known, a deviation is this share of the way travelled: along and across, on
# a straight and through a turn. That guess counts for as much as _GUESSES errors.
_FIRST, _GUESSES = np.array([[0.12, 0.08], [0.2, 0.14]]), 10
_LEAST = 0.02  # The same share, which no robot beats.
_SAMPLED = 0.95  # The furthest quantile that so few errors give reliably.
# An offset is taken to keep at least this much of itself for a second. A plan that pulled harder
# would leave the present no say about the future, and the conditional region no bound.
_FASTEST = 0.8


class Errors(NamedTuple):
    """Of the predictions for one lead, along + i·across the path."""

    recent: Any = np.zeros(0, complex)
    lag: float = 0.0  # How far along the path the robot usually is from the prediction.
    variances: tuple[float, float] = (0.0, 0.0)  # Of the Gaussian whose region holds as many.

    def after(self, error: complex, confidence: float) -> "Errors":
        recent = np.append(self.recent[1 - _KEPT :], error)
        lag = _quantile(recent.real, 0.5) * len(recent) / (len(recent) + _GUESSES)
        squares = (recent.real - lag) ** 2, recent.imag**2
        along, across = (_quantile(each, _SAMPLED) + 1e-12 for each in squares)
        lengths = squares[0] / along + squares[1] / across
        scale = max(
            _quantile(lengths, level) / gaussian_radius(level, 2)
            for level in {confidence, min(confidence, _SAMPLED)}
        )
        return Errors(recent, lag, (scale * along, scale * across))


class PathStatistics(NamedTuple):
    samples: int = 0
    cruise: float = 0.0  # The mean speed along the path, while it moves.
    misfits: Array = np.zeros(len(ROUNDINGS))  # Its mean square offset from each rounded path.
    kept: tuple[float, float] = (0.0, 0.0)  # Means of e·e′ and (e² + e′²)/2, e′ a second after e.
    drifts: tuple[tuple[float, float], ...] = ((0.0, 0.0),) * 2  # Σ (speed across)², and Σ 1.
    errors: tuple[tuple[Errors, ...], ...] = ((Errors(),) * len(LEADS),) * 2  # Straight, turning.

    @property
    def best(self) -> int:
        """Of `ROUNDINGS`. Before the first corner all fit alike, and a middling one is taken."""
        return int((self.misfits + (_LEAST * self.cruise * (ROUNDINGS - 0.5)) ** 2).argmin())

    @property
    def rounding(self) -> float:
        return float(ROUNDINGS[self.best]) * self.cruise

    @property
    def persistence(self) -> float:
        """ρ: the correlation of its offset from the path with that a second later."""
        return max(self.kept[0] / self.kept[1], _FASTEST) if self.kept[1] else _FASTEST

    @property
    def has_errors(self) -> bool:
        return any(len(row[0].recent) for row in self.errors)

    def usual_drift(self, turning: int) -> float:
        """Its mean square speed across the path. The first guess counts for one sample."""
        total, count = self.drifts[turning]
        guess = (_FIRST.item(turning, 1) * self.cruise) ** 2
        return (total + guess) / (count + 1.0) + (_LEAST * self.cruise) ** 2

    def with_drift(self, turning: int, speed: float, most: float) -> "PathStatistics":
        """One sample counts for at most `most` times the usual, or a swerve would hide the next."""
        drifts, kept = list(self.drifts), 1.0 - 1.0 / _KEPT
        total, count = drifts[turning]
        square = min(speed**2, most * self.usual_drift(turning))
        drifts[turning] = kept * total + square, kept * count + 1.0
        return self._replace(drifts=tuple(drifts))

    def with_speed(self, speed: float) -> "PathStatistics":
        samples = min(self.samples + 1, _KEPT)
        cruise = self.cruise + (speed - self.cruise) / min(samples, _KEPT // 4)
        return self._replace(samples=samples, cruise=cruise)

    def with_offsets(self, offsets: Array) -> "PathStatistics":
        """From the path as each of `ROUNDINGS` has it."""
        return self._replace(misfits=self.misfits + (offsets**2 - self.misfits) / self.samples)

    def with_pair(self, offset: float, later: float) -> "PathStatistics":
        new = offset * later, (offset**2 + later**2) / 2.0
        product, square = (a + (b - a) / _KEPT for a, b in zip(self.kept, new, strict=True))
        return self._replace(kept=(product, square))

    def with_error(
        self, turning: int, lead: int, error: complex, confidence: float
    ) -> "PathStatistics":
        rows = [list(each) for each in self.errors]
        rows[turning][lead] = rows[turning][lead].after(error, confidence)
        return self._replace(errors=tuple(map(tuple, rows)))

    def expected(self, turning: int, lead: int) -> tuple[float, float, float]:
        """The lag, and the standard deviations along and across."""
        errors, way = self.errors[turning][lead], self.cruise * LEADS.item(lead)
        trust = len(errors.recent) ** 2 / (len(errors.recent) ** 2 + _GUESSES**2)
        along, across = (
            math.sqrt(trust * seen + ((1.0 - trust) * first**2 + _LEAST**2) * way**2)
            for seen, first in zip(errors.variances, _FIRST[turning].tolist(), strict=True)
        )
        return errors.lag, along, across

    def expected_at(self, times: Array, turning: Any) -> Array:
        """The same as three rows. Past the last lead, errors grow as a wandering speed's would."""
        table = np.zeros((2, 3, len(LEADS) + 1))
        for lead in range(len(LEADS)):
            table[:, :, lead + 1] = self.expected(0, lead), self.expected(1, lead)
        straight, turned = (
            [np.interp(times, [0.0, *LEADS], row) for row in rows] for rows in table
        )
        return np.where(turning, turned, straight) * np.maximum(times / LEADS[-1], 1.0) ** 1.5


def _quantile(values: Array, level: float) -> float:
    index = min(int(level * (len(values) + 1)), len(values) - 1)
    return float(np.partition(values, index)[index])
