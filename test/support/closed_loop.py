"""Simulated fleets through the real trackers, monitor and guards, without DDS."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from nongauss_estimation.config import parse
from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.files import load, read_parameters
from nongauss_estimation.config.guard import GuardSettings
from nongauss_estimation.config.monitor import MonitorSettings
from nongauss_estimation.config.simulator import SimulatorSettings
from nongauss_estimation.fleet.monitor import FleetMonitor, Report
from nongauss_estimation.fleet.right_of_way import RightOfWay
from nongauss_estimation.fleet.sharing import share_floor
from nongauss_estimation.graph import packaged
from nongauss_estimation.guard.guard import Guard
from nongauss_estimation.guard.readings import ReadingLog
from nongauss_estimation.simulation.world import World
from nongauss_estimation.tracking.clock import Arrival
from nongauss_estimation.tracking.live import LiveTracker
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


class OnBoard:
    """One robot's estimator, as its node drives it."""

    def __init__(self, settings):
        self.live, self._log = LiveTracker(settings), ReadingLog(settings)

    def step(self, now, messages):
        """The newest `readings`, `regions` and `odometry/filtered`, each as a list."""
        estimates = []
        for each in messages:
            self._log.note(each, now)
            if answers := self.live.receive(Arrival(each[0].sensor, each[0].stamp_ns, now, each)):
                estimates = self.live.reconsider() or answers
        if not (estimates := estimates or self.live.tick(now)):
            return [], [], []
        regions, motion = estimates[-1].forecast(), estimates[-1].motion()
        readings = self._log.readings(regions, motion, now)
        return [readings], [regions] * self.live.is_warm(estimates[-1]), [motion]


class GuardedFleet:
    """An estimator and a guard for each robot, and the monitor, which is a step from the guards.

    Each message between them goes through `carry`, and a node takes its turn only if it `is_up`.
    """

    def __init__(self, names, parameters, unguarded=()):
        self.parameters, self.settings = parameters, parse(EstimatorSettings, parameters)
        self.estimators, self.guards, self.subscribed = {}, {}, set()
        for name in names:
            self.start("estimator", name)
            if name not in unguarded:
                self.start("guard", name)
        self.start("monitor")
        self._spaces, self._reports = {}, {}

    def start(self, node, name=""):
        if node == "estimator":
            self.estimators[name] = OnBoard(self.settings)
        elif node == "guard":
            self.guards[name] = Guard(parse(GuardSettings, self.parameters))
            self.subscribed.add(name)
        else:
            self.monitor = FleetMonitor(parse(MonitorSettings, self.parameters))
            self._priority = RightOfWay()

    def carry(self, link, name, messages):
        return messages

    def is_up(self, node, name=""):
        return True

    def step(self, now, readings, wanted):
        """Each guard's verdict on what is wanted of its robot: a Command, or a list of them."""
        verdicts, reports, is_watched = {}, {}, self.is_up("monitor")
        for name, estimator in self.estimators.items():
            sensed = [each for robot, each in readings if robot == name and each]
            outputs = estimator.step(now, sensed) if self.is_up("estimator", name) else [[]] * 3
            for each in self.carry("regions to the monitor", name, outputs[1]) * is_watched:
                self.monitor.receive(name, each, "map", now)
            if name in self.guards and self.is_up("guard", name):
                verdicts[name] = self._judged(name, now, outputs, wanted[name])
                reports[name] = list(filter(None, [self.guards[name].report(now)]))
        heard = [
            (name, now, each)
            for name in self.guards
            for each in self.carry("guard_report", name, self._reports.get(name, []))
        ]
        self._spaces, self._reports = {}, reports
        if is_watched:
            self.monitor.receive_reports(heard)
            # The warnings are left out: no guard reads them, and they take as long as the rest.
            report = Report({}, {}, self.monitor.faults(now), self.monitor.is_settled(now))
            sharing = self.subscribed, self._priority, self.monitor.claims(report.faults, now)
            self._spaces = share_floor(self.monitor, report, now, *sharing)
        return verdicts

    def _judged(self, name, now, outputs, wanted):
        guard = self.guards[name]
        for link, hear, messages in (
            ("readings", guard.hear_readings, outputs[0]),
            ("regions to the guard", guard.hear_regions, outputs[1]),
            ("odometry/filtered", guard.hear_motion, outputs[2]),
            ("free_space", guard.hear_space, [self._spaces[name]] if name in self._spaces else []),
            ("cmd_vel_in", guard.hear_command, wanted if isinstance(wanted, list) else [wanted]),
        ):
            for each in self.carry(link, name, messages):
                hear(each, now)
        return guard.judge(now)


class Trip(NamedTuple):
    collisions: set
    closest: float
    arrived: int
    duration: float  # With guards this includes the monitor's settle_time.


def run_driven(scenario, seed, robots, guarded, parameters=None):
    world = World(SimulatorSettings(scenario, robots, seed))
    pilots, period = world.scenario.pilots, world.scenario.period
    if parameters is None:
        parameters = read_parameters(packaged("crossing.yaml"))
    fleet = GuardedFleet(pilots, parameters)
    collisions, closest = set(), np.inf
    for step in range(1, round(TIME_LIMIT / period)):
        now = step * world.period_ns
        readings = world.step(now, {})
        wanted = {name: pilot.wanted for name, pilot in pilots.items()}
        verdicts = fleet.step(now, readings, wanted) if guarded else {}
        for name, pilot in pilots.items():
            pilot.base.command = wanted[name].scaled(verdicts[name].share if guarded else 1.0)
        for (a, first), (b, second) in combinations(pilots.items(), 2):
            closest = min(closest, distance := abs(first.base.place - second.base.place))
            if distance < fleet.monitor.settings.d_min:
                collisions.add((a, b))
        if (arrived := sum(each.arrived for each in pilots.values())) == robots:
            break
    return Trip(collisions, closest, arrived, step * period)
