"""The monitor: its check beside a bare KD-tree, its work for the guards, and a live fleet

`python -m benchmarks.fleet` runs only the live fleet, at any size.
"""

import argparse
from functools import partial
from itertools import product

import numpy as np
from scipy.spatial import cKDTree

import nongauss_estimation as ne
from benchmarks.timing import heading, row, side_by_side
from nongauss_estimation.cli.children import keep_dds_local
from nongauss_estimation.config.guard import GuardSettings
from nongauss_estimation.config.monitor import MonitorSettings
from nongauss_estimation.fleet.monitor import FleetMonitor
from nongauss_estimation.fleet.right_of_way import RightOfWay
from nongauss_estimation.fleet.sharing import share_floor
from nongauss_estimation.guard.guard import Guard
from nongauss_estimation.guard.limits import Command
from nongauss_estimation.tracking.estimate import Motion

D_MIN = 0.2
LIVE_AREA, LIVE_D_MIN = 10.0, 0.5  # m² for each robot, and m between centres.
SLACK = 0.02  # A rate may be off by this share: a run's edges cut a period or two.


def random_fleet(rng, count, area_each):
    """At 1 m/s, with 11 tilted regions that grow over 1 s, and stamps spread over 50 ms."""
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
    report, priority = monitor.check(now), RightOfWay()

    def share():
        claims = monitor.claims(report.faults, now)
        return share_floor(monitor, report, now, monitor.members, priority, claims)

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
    guards()
    print()
    live()


def guards():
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


def live(counts=(400,), cycle_rates=(20.0, 10.0), seconds=15):
    from benchmarks.fleet_load import RATE, measure  # Only this part needs ROS.

    heading(
        "Robots",
        "cycle_rate",
        "Regions sent / read (Hz each)",
        "free_space / warnings / neighbours received (Hz, least)",
        "Pairs warned",
        "Robots warned",
        "Cycle, mean / worst (ms)",
        "free_space delay, p99 (ms)",
        "Overruns",
        "CPU per cycle (ms)",
        "Monitor's / load's share of a core",
        "Memory (MB)",
        "All found (s)",
        "Kept up",
    )
    for count, rate in product(counts, cycle_rates):
        fleet = random_fleet(np.random.default_rng(0), count, LIVE_AREA)
        parameters = {"cycle_rate": rate, "d_min": LIVE_D_MIN}
        run = measure(fleet, np.sqrt(count * LIVE_AREA), parameters, seconds)
        faults = {
            "the load fell short, so the run is void": run.sent < (1 - SLACK) * RATE,
            "regions went unread": run.read < (1 - SLACK) * run.sent,
            "answers were missing": min(run.spaces, run.warnings) < (1 - SLACK) * rate,
            "robots were distrusted": run.distrusted,
            "it overran": run.overruns,
        }
        found = [text for text, happened in faults.items() if happened]
        row(
            count,
            f"{rate:g}",
            f"{run.sent:.2f} / {run.read:.2f}",
            f"{run.spaces:.2f} / {run.warnings:.2f} / {run.obstacles:.1f}",
            f"{run.pairs:.0f}",
            f"{run.warned:.0%}",
            f"{1e3 * run.cycle:.1f} / {1e3 * run.longest:.1f}",
            f"{1e3 * run.delay:.0f}",
            f"{run.overruns} in {run.span:.0f} s",
            f"{1e3 * run.monitor_load * run.span / run.cycles:.1f}",
            f"{run.monitor_load:.0%} / {run.own_load:.0%}",
            f"{run.memory / 1e6:.0f}",
            f"{run.found_after:.0f}",
            f"no: {'; '.join(found)}" if found else "yes",
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.fleet")
    parser.add_argument("--robots", type=int, nargs="+", default=[400])
    parser.add_argument("--cycle-rate", type=float, nargs="+", default=[20.0, 10.0])
    parser.add_argument("--seconds", type=int, default=15)
    options = parser.parse_args()
    keep_dds_local()
    live(options.robots, options.cycle_rate, options.seconds)
