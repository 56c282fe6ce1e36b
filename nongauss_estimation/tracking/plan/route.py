"""A path as a curve. Planar points are complex numbers, and a place on it is its arc length."""

from collections.abc import Sequence
from typing import Any

import numpy as np

_SPREAD = np.linspace(-1.0, 1.0, 5)
_REPEATED = 1e-6  # m. Poses this close are one, as where the robot turns on the spot.
# In choosing among a path's passes by one place: the weights, beside a squared distance, of a
# squared jump along the path and of the way that half a second in the wrong direction would take.
_JUMP, _WRONG_WAY = 0.1, 0.5**2


class Route:
    """Only the order of the poses counts, so driving in reverse is driving along it too."""

    def __init__(self, points: Any) -> None:
        self._points, steps = points, np.diff(points)
        self._steps = np.abs(steps)
        self._directions = steps / self._steps
        self._places = np.concatenate([[0.0], np.cumsum(self._steps)])
        self.length = float(self._places[-1])

    @classmethod
    def of(cls, coordinates: Sequence[float]) -> "Route | None":
        """From x, y, x, y and so on; None if that leads nowhere."""
        points = np.array(coordinates, dtype=float).view(complex)
        points = points[np.abs(np.diff(points, prepend=np.inf)) > _REPEATED]
        return cls(points) if len(points) > 1 else None

    def at(self, places: Any, rounding: Any) -> Any:
        """The points there, each the mean over ±`rounding`: a robot cuts its corners."""
        places = np.asarray(places)[..., None] + np.asarray(rounding)[..., None] * _SPREAD
        before, beyond = np.minimum(places, 0.0), np.maximum(places - self.length, 0.0)
        points = np.interp(places, self._places, self._points)
        points += before * self._directions[0] + beyond * self._directions[-1]
        return points.sum(axis=-1) / len(_SPREAD)

    def frames(self, places: Any, rounding: Any, span: float) -> tuple[Any, Any]:
        """Points, and the path's direction over ±`span`, which hides a grid planner's steps."""
        behind, points, ahead = self.at(np.add.outer([-span, 0.0, span], places), rounding)
        return points, np.exp(1j * np.angle(ahead - behind))

    def locate(self, point: complex, velocity: complex, expected: float, reach: float) -> float:
        """The robot's place. Where the path meets itself, its direction and last place decide."""
        apart = (point - self._points[:-1]) * self._directions.conj()
        along = np.clip(apart.real, 0.0, self._steps)
        places = self._places[:-1] + along
        costs = (
            np.abs(apart - along) ** 2
            + _WRONG_WAY * np.abs(velocity - abs(velocity) * self._directions) ** 2
            + _JUMP * np.minimum((places - expected) ** 2, reach**2)
        )
        return float(places[costs.argmin()])
