"""The fleet check beside a bare KD-tree pair query (11 steps over 1 s, 1 m/s)"""

from functools import partial

import numpy as np
from scipy.spatial import cKDTree

import nongauss_estimation as ne
from benchmarks.timing import heading, row, side_by_side
from nongauss_estimation.config.guard import GuardSettings
from nongauss_estimation.config.monitor import MonitorSettings
from nongauss_estimation.fleet.monitor import FleetMonitor
from nongauss_estimation.fleet.right_of_way import RightOfWay
from nongauss_estimation.fleet.sharing import share_floor
from nongauss_estimation.guard.guard import Guard
from nongauss_estimation.guard.limits import Command
from nongauss_estimation.tracking.estimate import Motion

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


def guarded_fleet(count):
    """The monitor's work for the guards, the guard with the most walls, and how many it has."""
    monitor, now = FleetMonitor(MonitorSettings(settle_time=0.0)), 1
    for index, forecast in enumerate(random_fleet(np.random.default_rng(0), count, 10)):
        monitor.receive(str(index), forecast, "map", now)
    share = partial(share_floor, monitor, monitor.check(now), now, monitor.members, RightOfWay())
    name, space = max(share().items(), key=lambda each: len(each[1].walls))
    guard = Guard(GuardSettings())
    guard.hear_regions(monitor.members[name].forecast, now)
    guard.hear_motion(Motion((0, 0, 0), 1e-3 * np.eye(3), (1, 0, 0), 1e-3 * np.eye(3)), now)
    guard.hear_command(Command(1.0), now)

    def judge():
        guard.hear_space(space, now)
        return guard.judge(now)

    return share, judge, len(space.walls)


def main():
    conflicts()
    print()
    heading("Robots", "Most walls", "A guard's verdict (ms)", "The monitor's sharing (ms)")
    counts = 10, 100, 1000
    shares, judges, walls = zip(*map(guarded_fleet, counts), strict=True)
    judging, sharing = 1e3 * side_by_side(*judges, rounds=200), 1e3 * side_by_side(*shares)
    for count, most, verdict, share in zip(counts, walls, judging, sharing, strict=True):
        row(f"{count:,}", most, f"{verdict:.2f}", f"{share:.1f}")


def conflicts():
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
