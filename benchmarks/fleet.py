"""The fleet check beside a bare KD-tree pair query (11 steps over 1 s, 1 m/s)"""

from functools import partial

import numpy as np
from scipy.spatial import cKDTree

import nongauss_estimation as ne
from benchmarks.timing import heading, row, side_by_side

D_MIN = 0.2


def random_fleet(rng, count, area_each):
    """Tilted regions that grow along the horizon, with stamps spread over one 20 Hz period."""
    times, forecasts = np.linspace(0, 1, 11), []
    for _ in range(count):
        start, angle = rng.uniform(0, np.sqrt(count * area_each), 2), rng.uniform(0, 2 * np.pi)
        turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        shapes = (0.05 + 0.15 * times)[:, None, None] ** 2 * (turn * [1.0, 0.4] @ turn.T)
        forecasts.append(
            ne.Forecast(
                -int(rng.uniform(0, 5e7)), times, start + np.outer(times, turn[:, 0]), shapes, 0.95
            )
        )
    return forecasts


def bare_query(centres):
    return cKDTree(centres).query_pairs(D_MIN + 2 * 0.2, output_type="ndarray")


def main():
    heading(
        "m² per robot", "Robots", "Pairs warned", "Ours (ms)", "Reference (ms)", "Ratio", "Target"
    )
    for area in (25, 10, 4):
        fleets = [random_fleet(np.random.default_rng(0), count, area) for count in (1000, 10_000)]
        small, large = (partial(ne.find_conflicts, each, 0, D_MIN) for each in fleets)
        centres = np.concatenate([each.centres for each in fleets[0]])
        bare, thousand, ten_thousand = 1e3 * side_by_side(
            partial(bare_query, centres), small, large, rounds=7
        )
        row(
            area,
            "1,000",
            len(small()),
            f"{thousand:.1f}",
            f"{bare:.1f} (KD-tree)",
            f"{thousand / bare:.1f}",
            "≤ 5",
        )
        row(
            area,
            "10,000",
            len(large()),
            f"{ten_thousand:.1f}",
            f"{thousand:.1f} (1,000 robots)",
            f"{ten_thousand / thousand:.1f}",
            "≤ 15",
        )
