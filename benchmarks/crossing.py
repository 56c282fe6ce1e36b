"""Seeded runs of each scenario, through the trackers, the monitor and the guards"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from support.closed_loop import run_crossing, run_driven

from benchmarks.timing import heading, row

RUNS, ROBOTS = 40, 10


def main():
    with_guards()
    print()
    with_warnings_alone()


def with_guards():
    heading("Scenario", "Guards", "Collisions", "Closest (m)", "Goals", "Last goal, median (s)")
    for scenario, robots in (("guarded_crossing", ROBOTS), ("head_on", 2), ("overtaking", 2)):
        for guarded in (False, True):
            with ProcessPoolExecutor() as pool:
                run = partial(run_driven, scenario, robots=robots, guarded=guarded)
                runs = list(pool.map(run, range(RUNS)))
            row(
                f"`{scenario}`, {robots} robots",
                "yes" if guarded else "no",
                sum(len(each.collisions) for each in runs),
                f"{min(each.closest for each in runs):.2f}",
                f"{sum(each.arrived for each in runs) / len(runs) / robots:.1%}",
                f"{np.median([each.duration for each in runs]):.1f}",
            )


def with_warnings_alone():
    with ProcessPoolExecutor() as pool:
        free, guarded = (
            list(pool.map(run_crossing, range(RUNS), [ROBOTS] * RUNS, [obey] * RUNS))
            for obey in (False, True)
        )
    heading("", "Warnings ignored", "Warnings obeyed")
    for name, figure in {
        "Colliding pairs": lambda runs: sum(len(each.collisions) for each in runs),
        "Runs with a collision": lambda runs: sum(bool(each.collisions) for each in runs),
        "Closest approach (m)": lambda runs: f"{min(each.closest for each in runs):.2f}",
        "Goals reached": lambda runs: f"{sum(each.arrived for each in runs) / RUNS / ROBOTS:.1%}",
        "Median time to the last goal (s)": lambda runs: (
            f"{np.median([each.duration for each in runs]):.0f}"
        ),
    }.items():
        row(name, figure(free), figure(guarded))
    leads = np.array([lead for each in free for lead in each.collisions.values()])
    stops = [needed for each in guarded for needed in each.stops]
    print(f"\nLead time when ignored: median {np.median(leads):.1f} s, least {leads.min():.1f} s.")
    print(f"Stops: {len(stops)}, of which {1 - np.mean(stops):.0%} needless.")
