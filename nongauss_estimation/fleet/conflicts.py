"""Which robots' regions come within a distance of each other, and when."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nongauss_estimation.errors import InputError
from nongauss_estimation.fleet.free_space import Indices
from nongauss_estimation.fleet.paths import Paths
from nongauss_estimation.geometry.sweep import MARGIN
from nongauss_estimation.regions.forecast import Forecast

_POINTS_AT_ONCE = 40_000  # Keeps the narrow phase's arrays small, whatever the fleet's size.


class Conflict(NamedTuple):
    a: int  # Indices of the two forecasts, a < b.
    b: int
    time_to_collision: float  # Seconds from now until the clearance first falls below d_min.
    clearance: float  # The least over the horizon, less the robots' radii; never negative.


def find_conflicts(
    forecasts: Sequence[Forecast],
    now_ns: int,
    d_min: float,
    *,
    radii: ArrayLike = 0.0,
    growth: ArrayLike = 0.0,
    max_horizon: float = 10.0,
) -> list[Conflict]:
    """Every pair that comes within `d_min` at any instant up to the longer of its two horizons.

    No such pair is missed, and any other that is reported comes within `d_min` plus 1 mm.
    `radii` are the robots' own sizes. `growth` is the speed at which each one's last region
    spreads; with none, a forecast that ends early goes on at its last velocity.
    """
    if len(forecasts) < 2:
        return []
    sizes, speeds = (np.full(len(forecasts), each, dtype=float) for each in (radii, growth))
    paths = Paths(forecasts, now_ns, sizes, speeds, max_horizon)
    if not (np.isfinite(paths.points).all() and np.isfinite(paths.times).all()):
        raise InputError("a forecast is unbounded or not a number, so no pair can be called clear")
    distance = max(d_min, 1e-9)  # Touching counts, even when d_min is 0.
    a, b = paths.neighbours(distance + MARGIN)
    batch = np.cumsum(paths.counts[a] + paths.counts[b]) // _POINTS_AT_ONCE
    batches = np.split(np.arange(len(a)), np.flatnonzero(np.diff(batch)) + 1) if len(a) else []
    return sorted(found for part in batches for found in _narrow(paths, a[part], b[part], distance))


def _narrow(paths: Paths, a: Indices, b: Indices, distance: float) -> list[Conflict]:
    pair, start, end, sweeps = paths.intervals(a, b)
    near = np.flatnonzero(sweeps.may_come_within(distance))
    if not len(near):
        return []
    clearance = sweeps.select(near).least_clearance(distance)
    near, clearance = near[clearance < distance], clearance[clearance < distance]
    if not len(near):
        return []
    pairs, firsts = np.unique(pair[near], return_index=True)  # Intervals are in time order.
    earliest = near[firsts]
    shares = sweeps.select(earliest).first_within(distance)
    times = start[earliest] + shares * (end[earliest] - start[earliest])
    least = np.minimum.reduceat(clearance, firsts)
    return list(map(Conflict, a[pairs].tolist(), b[pairs].tolist(), times.tolist(), least.tolist()))
