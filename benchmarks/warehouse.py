"""Warnings in the warehouse with no plan, with the path and Kalman, and with the path and the SCF

Every method gets the same runs. Its regions are scaled, for each lead apart, so that they hold 95%
of the robots' positions while nobody leaves a lane. The first 10 s, of learning, are not scored.
"""

from itertools import groupby

import numpy as np

from benchmarks.timing import heading, row
from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.files import load
from nongauss_estimation.config.monitor import MonitorSettings
from nongauss_estimation.config.simulator import SimulatorSettings
from nongauss_estimation.fleet.conflicts import find_conflicts
from nongauss_estimation.graph import packaged
from nongauss_estimation.regions.forecast import Forecast
from nongauss_estimation.simulation.crossing import PERIOD
from nongauss_estimation.simulation.warehouse import DURATION
from nongauss_estimation.simulation.world import World
from nongauss_estimation.tracking.measurement import Kind
from nongauss_estimation.tracking.tracker import Tracker

RUNS, COVERAGE, LEARNING = 20, 0.95, 100
NEEDED = 0.5  # s. A later warning counts as a miss.
FILE = packaged("warehouse.yaml")
D_MIN = load(MonitorSettings, FILE).d_min
SETTINGS = load(EstimatorSettings, FILE)
SETTINGS = type(SETTINGS)(**{**vars(SETTINGS), "horizon_step": 2 * PERIOD})  # So truth is at hand.
METHODS = {"No plan": None, "Path, Kalman": False, "Path, SCF": True}


def simulate(seed):
    """The truth (step, robot, axis), each step's readings, and the step at which one swerves."""
    world, truth, readings, swerve = World(SimulatorSettings("warehouse", 2, seed)), [], [], None
    for step in range(round(DURATION / PERIOD)):
        readings.append(world.step((step + 1) * world.period_ns, {}))
        truth.append([state[:2] for state in world.scenario.states.values()])
        if swerve is None and any(each.aside for each in world.scenario.robots.values()):
            swerve = step
    return np.array(truth), readings, swerve


def forecasts(readings, conditional):
    """Centres and shapes by step, robot and lead."""
    names, found = sorted({name for name, _ in readings[0]}), []
    trackers = {name: Tracker(SETTINGS, conditional=bool(conditional)) for name in names}
    for step in readings:
        taken = [(name, each) for name, measurements in step for each in measurements]
        for name, each in sorted(taken, key=lambda pair: pair[1].kind):
            if each.kind != Kind.HEADING and (each.kind != Kind.PATH or conditional is not None):
                trackers[name].add(each)
        found.append([each.estimate().forecast() for each in trackers.values()])
    return tuple(
        np.array([[getattr(each, part) for each in step] for step in found])
        for part in ("centres", "shapes")
    )


def squared_misses(truth, centres, shapes, steps):
    """For each of these steps, each robot and each lead; 1 is the region's edge."""
    later = truth[steps[:, None] + 2 * np.arange(centres.shape[2])].swapaxes(1, 2)
    misses = later - centres[steps]
    lengths = (misses * np.linalg.solve(shapes[steps], misses[..., None])[..., 0]).sum(axis=-1)
    return lengths.reshape(-1, centres.shape[2])


def score(runs, conditional):
    made = [forecasts(readings, conditional) for _, readings, _ in runs]
    leads = made[0][0].shape[2]
    times, calm, leaving, radii = 2 * PERIOD * np.arange(leads), [], [], []
    for (truth, _, swerve), (centres, shapes) in zip(runs, made, strict=True):
        steps = np.arange(LEARNING, swerve - 2 * leads)
        calm.append(squared_misses(truth, centres, shapes, steps))
        radii.append(np.linalg.det(shapes[steps, :, -1]).ravel() ** 0.25)
        leaving.append(squared_misses(truth, centres, shapes, swerve + np.arange(25))[::2, 5])
    scales = np.quantile(np.concatenate(calm), COVERAGE, axis=0)
    needless, seconds, warnings = 0, 0.0, []
    for (truth, _, swerve), (centres, shapes) in zip(runs, made, strict=True):
        crash = np.flatnonzero(np.hypot(*(truth[:, 0] - truth[:, 1]).T) < D_MIN)[0]
        scaled, warned = shapes[LEARNING : crash + 1] * scales[:, None, None], []
        for both in zip(centres[LEARNING:], scaled, strict=False):
            pair = [Forecast(0, times, *each, COVERAGE) for each in zip(*both, strict=True)]
            warned.append(bool(find_conflicts(pair, 0, D_MIN)))
        before = warned[: swerve - LEARNING]
        needless += sum(raised for raised, _ in groupby(before))
        seconds += PERIOD * sum(before)
        # The unbroken warning that the collision came in, from the swerve at the earliest.
        unbroken = [*warned[swerve - LEARNING :][::-1], False].index(False)
        warnings.append(PERIOD * max(unbroken - 1, 0))
    return (
        f"{np.mean(np.concatenate(radii)) * scales[-1] ** 0.5:.2f}",
        f"{needless} ({seconds:.0f} s)",
        sum(each < NEEDED for each in warnings),
        f"{np.median(warnings):.1f} / {min(warnings):.1f}",
        f"{np.mean(np.concatenate(leaving) <= scales[5]):.0%}",
    )


def main(count=RUNS):
    runs = [simulate(seed) for seed in range(count)]
    heading(
        "Regions",
        "Radius 2 s ahead (m)",
        "Needless warnings",
        f"Collisions missed, of {count}",
        "Lead, median / least (s)",
        "Swerving robot held 1 s ahead",
    )
    for name, conditional in METHODS.items():
        row(name, *score(runs, conditional))
