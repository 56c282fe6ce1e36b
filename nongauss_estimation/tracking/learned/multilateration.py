"""Where the latest ranges alone put the robot, with no linearisation and no first guess."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nongauss_estimation.linalg import Array
from nongauss_estimation.tracking.learned.anchors import Anchor

SCALE_PRIOR = 0.05  # Real ranges read 1 to 11% wrong,
OFFSET_PRIOR = 3.0  # and are offset by a few times their noise.

_ANGLES = np.exp(2j * math.pi * np.arange(360) / 360)
_RINGS = np.linspace(-2.0, 2.0, 9)  # Sigmas about the nearest anchor's circle.
_CAUTION = 4.0  # On each variance: one round of ranges may hold an outlier.
NARROW = 0.25  # Of the distance to the anchors. Across more, a circle is no longer near a line.
_ALIKE = 0.5  # Of the best likelihood.
_ONE_WAY = 0.9  # Of a possible 1: bearings that keep within some 13° of one line fix no place.
_IN_LINE = 3.0  # Anchors within this many range errors of a line cannot tell its sides apart.


class Multilateration(NamedTuple):
    place: Array  # The likeliest.
    covariance: Array  # About it, over every place that the ranges allow.
    pace: float  # The fastest that a range has changed, m/s.
    is_clear: bool  # There is one such place, and a filter can start from it.


def line_of(anchors: Sequence[Anchor], error: float) -> tuple[Array, Array] | None:
    """A point on the line that holds all the anchors, and its normal; None if there is none."""
    places = np.array([each.place for each in anchors])
    centred = places - places.mean(axis=0)
    normal = np.linalg.eigh(centred.T @ centred)[1][:, 0]
    return (places.mean(axis=0), normal) if np.ptp(centred @ normal) <= _IN_LINE * error else None


def solved(ranges: Sequence[Sequence[float]]) -> complex | None:
    """The least-squares place from rows of (range, x, y, z); None unless amid the anchors."""
    if len(ranges) < 3:
        return None
    lengths, xs, ys, heights = np.transpose(ranges)
    places = xs + 1j * ys
    place = places.mean()
    for _ in range(5):  # Gauss-Newton, for which that many steps suffice from the middle.
        distances = np.hypot(abs(place - places), heights) + 1e-9
        bearings = (place - places) / distances
        pull, total, skew = bearings.dot(lengths - distances), abs(bearings) ** 2, bearings**2
        total, skew = total.sum(), skew.sum()
        if not abs(skew) < _ONE_WAY * total:
            return None
        place += 2.0 * (total * pull - skew * pull.conjugate()) / (total**2 - abs(skew) ** 2)
    return complex(place)


def locate(
    anchors: Sequence[Anchor], stamp_ns: int, noise: float, last: Array | None
) -> Multilateration:
    """Weighs a ring of places about the nearest anchor by all the ranges.

    Of several that fit alike, it gives the one nearest to where the robot was `last`.
    """
    ranges, xs, ys, heights = np.transpose([each.ranges[-1].value for each in anchors])
    places, near = xs + 1j * ys, int(ranges.argmin())
    rates = [
        abs(each.ranges[-1].value[0] - each.ranges[0].value[0]) / -each.age(each.ranges[0].stamp_ns)
        for each in anchors
        if each.age(each.ranges[0].stamp_ns) < 0.0
    ]
    travel = max(rates, default=0.0) * np.array([each.age(stamp_ns) for each in anchors])
    common = math.hypot(OFFSET_PRIOR * noise, SCALE_PRIOR * ranges[near])
    radii = ranges[near] + _RINGS * math.hypot(common, travel[near])
    radii = np.sqrt(np.maximum(np.maximum(radii, 0.0) ** 2 - heights[near] ** 2, 0.0))
    points = (places[near] + radii[:, None] * _ANGLES).ravel()
    misses = ranges - np.hypot(np.abs(points[:, None] - places), heights)
    # From afar a step round the ring changes the ranges far less than its own length.
    step = min(radii[-1], np.abs(places - places[near]).max()) * math.pi / len(_ANGLES)
    variances = noise**2 + travel**2 + step**2 + (SCALE_PRIOR * (ranges - ranges.mean())) ** 2
    variances = _CAUTION * (variances + (0.1 * common) ** 2)
    shared = (misses / variances).sum(axis=1) / ((1.0 / variances).sum() + common**-2)
    costs = ((misses - shared[:, None]) ** 2 / variances).sum(axis=1) + (shared / common) ** 2
    # Ranges that fit no place well must not pick one out the more sharply for it.
    weights = np.exp(-0.5 * (costs - costs.min()) / max(costs.min() / len(anchors), 1.0))
    alike = points[weights > _ALIKE]
    best = points[costs.argmin()]
    if last is not None and line_of(anchors, noise) is not None:
        best = alike[np.abs(alike - complex(*last)).argmin()]
    apart = np.column_stack([(points - best).real, (points - best).imag])
    covariance = (apart.T * weights) @ apart / weights.sum() + variances.mean() * np.eye(2)
    narrow = covariance.trace() < (NARROW * np.median(ranges)) ** 2 + 2.0 * variances.mean()
    return Multilateration(
        np.array([best.real, best.imag]),
        covariance,
        max(rates, default=0.0),
        bool(narrow and line_of(anchors, noise) is None),
    )
