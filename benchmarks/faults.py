"""The fault campaign: two robots that would collide, and one fault at a time

`python -m benchmarks.faults` takes another number of runs, or other seeds.
"""

import argparse
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from itertools import chain

from support.campaign import RADIUS, case, faults, is_beyond_the_guard, run

from benchmarks.timing import heading, row

RUNS = 2074  # Each input and kind, and no fault, 17 times.


def one(seed):
    rows = [*faults(), ("none", "silent")]
    drawn = case(seed, *rows[seed % len(rows)])
    return drawn, run(drawn)


def table(title, runs, key):
    heading(title, "Runs", "Collisions", "Closest (m)", "Goals: a passing fault", "A lasting one")
    groups = defaultdict(list)
    for drawn, result in runs:
        groups["no fault" if drawn.fault.input == "none" else key(drawn.fault)].append(
            (bool(drawn.fault.duration), result)
        )
    for name, group in {**groups, "all": list(chain(*groups.values()))}.items():
        closest = [each.closest for _, each in group]
        goals = [[each.goals for ends, each in group if ends == way] for way in (True, False)]
        shares = [f"{sum(each) / 2 / len(each):.0%}" if each else "" for each in goals]
        hits = sum(each < 2 * RADIUS for each in closest)
        row(name, len(group), hits, f"{min(closest):.2f}", *shares)
    print()


def main(runs=RUNS, first=0, workers=None):
    with ProcessPoolExecutor(workers) as pool:
        report(list(pool.map(one, range(first, first + runs), chunksize=4)))


def report(done):
    counted = [each for each in done if not is_beyond_the_guard(*each)]
    table("Fault", counted, lambda fault: fault.kind)
    table("Input", counted, lambda fault: fault.input)
    heading("Counted apart", "Runs", "Collisions")
    apart = [(is_beyond_the_guard(*each), each[1].closest < 2 * RADIUS) for each in done]
    for why, count in Counter(why for why, _ in apart if why).items():
        row(why, count, apart.count((why, True)))
    print(f"\nHeld with no witness named: {sum(result.unnamed for _, result in done)} runs.")
    for drawn, result in counted:
        if result.closest < 2 * RADIUS:
            print(f"Collided: {drawn}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.faults")
    parser.add_argument("--runs", type=int, default=RUNS)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--workers", type=int)
    main(**vars(parser.parse_args()))
