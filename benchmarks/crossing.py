"""100 seeded crossing runs of 10 robots, through the trackers and the monitor"""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
from closed_loop import run_crossing

from benchmarks.timing import heading, row

RUNS, ROBOTS = 100, 10


def main():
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
