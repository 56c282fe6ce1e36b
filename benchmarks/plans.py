"""Regions when a robot is pushed off its plan, follows a path, and leaves that path"""

import numpy as np
from support.followers import CLAIMED, drive, scored, swerve
from support.pushes import GAIN, estimates_along, estimator_of, pushed_run
from support.tracking import learner

from benchmarks.timing import heading, row
from nongauss_estimation.simulation.paper_robots import rare_runs

PUSHES, DRIVES, CAP = 100, 5, 1.3
ONSET, WINDOW, LEAD = 40, 40, 10  # Steps of 0.05 s.
SENSORS = {
    "Fixes with their covariance, and wheels": (True, CLAIMED),
    "The same fixes alone": (False, CLAIMED),
    "Fixes with no covariance, and wheels": (True, None),
}


def variants(estimate):
    """The SCF alone; the published regions, cut down to 1.3 times its radius; and as published."""
    alone, published = estimate._modelled(0.5)[1], estimate.outlook()[1]
    for index in (0, -1):
        own, whole = alone.region(index), published.region(index)
        factor = min(1.0, CAP * own.radius / whole.radius)
        yield own, whole._replace(shape=whole.shape * factor**2), whole


def scores(estimate, now, ahead):
    return [
        [(each.contains(truth), each.radius) for each in regions]
        for regions, truth in zip(variants(estimate), (now, ahead), strict=True)
    ]


def pushed(metres):
    rng, found = np.random.default_rng(0), []
    for letter in "ab" * (PUSHES // 2):
        states = pushed_run(rng, letter, ONSET + WINDOW + LEAD, GAIN * metres, ONSET)
        estimates = list(estimates_along(rng, estimator_of(letter), states[: ONSET + WINDOW]))
        for step, each in enumerate(estimates[ONSET:], ONSET):
            found.append(scores(each, states[step, :2], states[step + LEAD, :2]))
    return np.mean(found, axis=0)


def rare():
    """The present regions at the collision, and over the second before it."""
    rng, found = np.random.default_rng(0), []
    for name, runs in rare_runs(rng, 2 * PUSHES).items():
        for run in runs.swapaxes(0, 1):
            pairs = list(zip(estimates_along(rng, estimator_of(name[-1]), run), run, strict=True))
            found.append([scores(each, x[:2], x[:2])[0] for each, x in pairs[-21:]])
    return np.mean(found, axis=0)[-1], np.mean(found, axis=0)[:-1].mean(axis=0)


def following(wheels, claimed):
    cells = []
    for values in ({}, {"plan_topic": "plan"}):
        runs = (drive(seed, 90, wheels=wheels, claimed=claimed) for seed in range(DRIVES))
        found = np.concatenate([scored(learner(values), *run, 2.0)[100:] for run in runs])
        held, radii, _ = found.T
        cells.append(f"{held.mean():.0%} at {radii.mean():.2f} / {np.median(radii):.2f} m")
    leaving = []
    for seed in range(DRIVES):
        every = 20 + seed  # So that the swerves fall on straights and corners alike.
        run = drive(seed, 110, wheels=wheels, claimed=claimed, act=swerve(every))
        held = scored(learner(plan_topic="plan"), *run, 1.0)[:, 0]
        t = 0.1 * np.arange(len(held))
        leaving += held[(t > every) & (t % every < 3.0)].tolist()
    return [*cells, f"{np.mean(leaving):.0%}"]


def main():
    heading("Run", "SCF alone", f"Checked, cut to {CAP:g} times that", "Checked")
    rows = dict(zip(("Rare, at the collision", "The second before"), rare(), strict=True))
    for metres in (0.0, 0.3, 1.0):
        name = f"Pushed {metres:g} m" if metres else "Nominal"
        rows[name], rows[f"{name}, 0.5 s ahead"] = pushed(metres)
    for name, cells in rows.items():
        row(name, *(f"{held:.0%} at {radius:.3f} m" for held, radius in cells))
    print()
    heading("Sensors", "No plan, 2 s ahead", "With the path", "Leaving it, 1 s ahead")
    for name, sensors in SENSORS.items():
        row(name, *following(*sensors))
