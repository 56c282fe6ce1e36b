"""Every robot's forecast on one clock, in flat arrays."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from nongauss_estimation.fleet.free_space import Indices
from nongauss_estimation.fleet.table import ForecastTable
from nongauss_estimation.geometry.sweep import Sweeps
from nongauss_estimation.linalg import Array
from nongauss_estimation.regions.forecast import Forecast

_INSTANT = 1e-6  # s. The shortest look-ahead, so that every pair has an interval.


class Paths:
    """Forecasts of any stamps, steps and lengths, with time counted from `now_ns`.

    Past its last point a path with no growth goes on at its last velocity; one with growth stays
    there, and its padding grows at that speed.
    """

    def __init__(
        self,
        forecasts: Sequence[Forecast],
        now_ns: int,
        radii: Array,
        growth: Array,
        max_horizon: float,
    ) -> None:
        table = ForecastTable(forecasts)
        self.counts, self.first, self.last = table.counts, table.first, table.last
        self.radii, self.growth = radii, growth
        starts = np.array([each.stamp_ns - now_ns for each in forecasts]) * 1e-9
        self.times = table.times + np.repeat(starts, self.counts)
        centres, shapes = table.centres, table.shapes
        self.points = np.array([*centres.T, shapes[:, 0, 0], shapes[:, 0, 1], shapes[:, 1, 1]])
        self.ends = self.times[self.last]
        # A growing path looks as far ahead as it did when it was new.
        self.reach = np.clip(
            self.ends - starts * (growth > 0.0), _INSTANT, max(max_horizon, _INSTANT)
        )
        before = np.maximum(self.last - 1, self.first)
        run = self.points[:2, self.last] - self.points[:2, before]
        self.velocity = run * (growth == 0.0) / np.maximum(self.ends - self.times[before], 1e-9)

    def neighbours(self, distance: float) -> tuple[Indices, Indices]:
        """The broad phase: the pairs a < b whose paths' bounding circles come this near."""
        beyond = np.maximum(self.reach.max() - self.ends, 0.0)
        x, y, xx, xy, yy = self.points
        semi_axis = np.sqrt((xx + yy) / 2.0 + np.hypot((xx - yy) / 2.0, xy))
        final = self.points[:2, self.last] + self.velocity * beyond
        middle = (self.points[:2, self.first] + final) / 2.0
        spread = np.repeat(middle, self.counts, axis=1)
        extent = np.sqrt((x - spread[0]) ** 2 + (y - spread[1]) ** 2) + semi_axis
        extent = np.maximum(
            np.maximum.reduceat(extent, self.first),
            np.hypot(*final - middle) + semi_axis[self.last],
        )
        extent += self.radii + self.growth * beyond + distance / 2.0

        # One query serves the usual paths. The few large ones, of lost robots, each get their own.
        tree, usual = cKDTree(middle.T, balanced_tree=False), 2.0 * np.median(extent)
        large = extent > usual
        found = tree.query_pairs(2.0 * extent[~large].max(), output_type="ndarray")
        if large.any():
            extra = [found]
            for index in np.flatnonzero(large):
                near = np.array(tree.query_ball_point(middle[:, index], 2.0 * extent[index]))
                near = near[near != index]
                extra.append(np.column_stack([np.minimum(near, index), np.maximum(near, index)]))
            keys = np.unique(np.concatenate(extra) @ [len(extent), 1])
            found = np.column_stack(np.divmod(keys, len(extent)))
        a, b = found.T
        close = np.hypot(*middle[:, a] - middle[:, b]) <= extent[a] + extent[b]
        return a[close], b[close]

    def intervals(self, a: Indices, b: Indices) -> tuple[Indices, Array, Array, Sweeps]:
        """Each pair's look-ahead, cut at the points of both: pair index, start, end and sweep."""
        pairs, limit = np.arange(len(a)), np.maximum(self.reach[a], self.reach[b])
        pair_a, points_a = self._points_of(a)
        pair_b, points_b = self._points_of(b)
        owner = np.concatenate([pairs, pair_a, pair_b, pairs])
        cuts = np.concatenate([0.0 * limit, self.times[points_a], self.times[points_b], limit])
        cuts = np.minimum(np.maximum(cuts, 0.0), limit[owner] + 0.5)
        order = np.argsort(owner * (limit.max() + 1.0) + cuts, kind="stable")
        owner, cuts = owner[order], cuts[order]
        # How many points of each path lie at or before each cut.
        from_b = order >= len(a) + len(pair_a)
        seen_a = np.cumsum((order >= len(a)) & ~from_b)
        seen_b = np.cumsum(from_b & (order < len(order) - len(a)))
        # Of equal cuts keep the last, which has seen them all.
        distinct = np.append((cuts[1:] != cuts[:-1]) | (owner[1:] != owner[:-1]), True)
        distinct &= cuts <= limit[owner]
        owner, cuts = owner[distinct], cuts[distinct]
        ours = self._at(a, owner, seen_a[distinct], cuts)
        theirs = self._at(b, owner, seen_b[distinct], cuts)
        both = np.empty((9, len(cuts)))
        both[:2], both[8] = theirs[:2] - ours[:2], ours[5] + theirs[5]
        both[2:8:2], both[3:8:2] = ours[2:5], theirs[2:5]
        begins = np.flatnonzero(owner[1:] == owner[:-1])
        sweeps = Sweeps(both.take(begins, axis=1), both.take(begins + 1, axis=1))
        return owner[begins], cuts[begins], cuts[begins + 1], sweeps

    def _points_of(self, paths: Indices) -> tuple[Indices, Indices]:
        """The indices of all points of these paths, and which entry of `paths` each belongs to."""
        counts = self.counts[paths]
        entry = np.repeat(np.arange(len(paths)), counts)
        return entry, np.arange(len(entry)) + (self.last[paths] + 1 - np.cumsum(counts))[entry]

    def _at(self, paths: Indices, owner: Indices, seen: Indices, times: Array) -> Array:
        """Rows x, y, xx, xy, yy and padding of paths[owner] at `times`."""
        path = paths[owner]
        first, last = self.first[path], self.last[path]
        before = np.maximum(last - (np.cumsum(self.counts[paths])[owner] - seen), first)
        after = np.minimum(before + 1, last)
        since = times - self.times[before]
        share = np.clip(since / np.maximum(self.times[after] - self.times[before], 1e-12), 0.0, 1.0)
        state = np.empty((6, len(times)))
        state[:5] = self.points.take(before, axis=1)
        state[:5] += share * (self.points.take(after, axis=1) - state[:5])
        beyond = np.maximum(times - self.ends[path], 0.0)
        state[:2] += self.velocity.take(path, axis=1) * beyond
        state[5] = self.radii[path] + self.growth[path] * beyond
        return state
