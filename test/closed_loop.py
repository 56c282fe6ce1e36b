"""The crossing scenario through the real trackers and monitor, without DDS."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.files import load
from nongauss_estimation.config.monitor import MonitorSettings
from nongauss_estimation.config.simulator import SimulatorSettings
from nongauss_estimation.fleet.monitor import FleetMonitor
from nongauss_estimation.graph import packaged
from nongauss_estimation.simulation.world import World
from nongauss_estimation.tracking.tracker import Tracker

TIME_LIMIT = 180.0


class Outcome(NamedTuple):
    collisions: dict  # For each pair that came within d_min, how long it had been warned.
    closest: float
    arrived: int
    duration: float
    stops: list  # For each stop, whether going straight on would have brought a pair within d_min.


def would_collide(first, second, d_min):
    offset, closing = np.subtract(second[:2], first[:2]), np.subtract(second[2:4], first[2:4])
    when = max(0.0, -(offset @ closing) / (closing @ closing + 1e-12))
    return np.hypot(*offset + when * closing) < d_min


def run_crossing(seed, robots, obey):
    world, file = World(SimulatorSettings("crossing", robots, seed)), packaged("crossing.yaml")
    scenario, settings = world.scenario, load(EstimatorSettings, file)
    trackers, monitor = (
        {name: Tracker(settings) for name in scenario.states},
        FleetMonitor(load(MonitorSettings, file)),
    )
    told, since, collisions, stops, closest = {}, {}, {}, [], np.inf
    for step in range(1, round(TIME_LIMIT / scenario.period)):
        now, seconds = step * world.period_ns, step * scenario.period
        for name, measurements in world.step(now, told if obey else dict.fromkeys(trackers, False)):
            for each in measurements:
                trackers[name].add(each)
        for name, tracker in trackers.items() if seconds > settings.horizon else ():
            monitor.receive(name, tracker.estimate().forecast(), "map", now)
        report, states, d_min = monitor.check(now), scenario.states, monitor.settings.d_min
        since = {pair: since.get(pair, seconds) for pair in report.pairs}
        for name, warned in report.warnings.items():
            if warned and told.get(name) is False and scenario.drivers[name].speed > 0:
                pairs = [pair for pair in report.pairs if name in pair]
                stops.append(any(would_collide(states[a], states[b], d_min) for a, b in pairs))
        told = report.warnings
        for (a, first), (b, second) in combinations(scenario.drivers.items(), 2):
            closest = min(closest, abs(first.place - second.place))
            if abs(first.place - second.place) < d_min:
                collisions.setdefault((a, b), seconds - since.get((a, b), seconds))
        if (arrived := sum(each.arrived for each in scenario.drivers.values())) == robots:
            break
    return Outcome(collisions, closest, arrived, seconds, stops)
