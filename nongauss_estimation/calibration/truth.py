"""Ground truth, and estimates scored against it."""

from typing import Any, NamedTuple

import numpy as np

from nongauss_estimation.linalg import Array
from nongauss_estimation.tracking.measurement import SECOND


class Truth(NamedTuple):
    stamps: Any  # Whole nanoseconds, in order.
    points: Array

    def at(self, stamps: Any) -> Array:
        """Linearly interpolated positions; NaN outside the truth and inside its long gaps."""
        known, asked = (self.stamps - self.stamps[0]) / SECOND, (stamps - self.stamps[0]) / SECOND
        points = np.column_stack(
            [np.interp(asked, known, axis, np.nan, np.nan) for axis in self.points.T]
        )
        steps = np.diff(known)
        after = np.clip(np.searchsorted(known, asked), 1, len(steps))
        gap = steps[after - 1] > max(2.0, 10.0 * float(np.median(steps)))
        points[gap & (asked != known[after]) & (asked != known[after - 1])] = np.nan
        return points


def squared_distances(errors: Array, shapes: Array) -> Array:
    """eᵀS⁻¹e for each planar error and shape; a flat shape counts as a nanometre wide."""
    xx, xy, yy = shapes[..., 0, 0] + 1e-18, shapes[..., 0, 1], shapes[..., 1, 1] + 1e-18
    x, y = errors[..., 0], errors[..., 1]
    return (yy * x * x - 2.0 * xy * x * y + xx * y * y) / np.maximum(xx * yy - xy * xy, 1e-300)


def radii_of(shapes: Array) -> Array:
    """det(S)^¼: the radius of the circle with the same area."""
    return np.maximum(np.linalg.det(shapes), 0.0) ** 0.25


class Score(NamedTuple):
    """Coverage and radius are over the bounded regions; None if there are none."""

    rmse: float
    coverage: float | None
    mean_radius: float | None
    rows: int
    unbounded: int


def score(truth: Array, positions: Array, centres: Array, shapes: Array) -> Score:
    rmse = float(np.sqrt(((positions - truth) ** 2).sum(axis=1).mean()))
    bounded = np.isfinite(shapes).all(axis=(1, 2))
    if not bounded.any():
        return Score(rmse, None, None, len(truth), len(truth))
    inside = squared_distances((truth - centres)[bounded], shapes[bounded]) <= 1.0
    radius = float(radii_of(shapes[bounded]).mean())
    return Score(rmse, float(inside.mean()), radius, len(truth), int((~bounded).sum()))
