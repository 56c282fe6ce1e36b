"""A scenario seen through faulty sensors."""

import heapq
import math
from collections.abc import Mapping
from itertools import count
from typing import NamedTuple

import numpy as np

from nongauss_estimation.config.simulator import GUARDED, SimulatorSettings
from nongauss_estimation.guard.limits import Command
from nongauss_estimation.simulation.crossing import CrossingScenario
from nongauss_estimation.simulation.driven import DrivenScenario
from nongauss_estimation.simulation.faults import Fault
from nongauss_estimation.simulation.paper_robots import ReturnToBaseScenario
from nongauss_estimation.simulation.ranging import Tag
from nongauss_estimation.simulation.scenario import Scenario, TrueState
from nongauss_estimation.simulation.warehouse import WarehouseScenario
from nongauss_estimation.tracking.measurement import SECOND, Kind, Measurement
from nongauss_estimation.tracking.stated.channel import Channel
from nongauss_estimation.tracking.stated.laws import planar_law


class Delivery(NamedTuple):
    """One message's worth of measurements, from `position`, `velocity` or `ranges`."""

    robot: str
    measurements: list[Measurement]


def _scenario(settings: SimulatorSettings, rng: np.random.Generator) -> Scenario:
    if settings.scenario in GUARDED:
        return DrivenScenario(rng, settings.scenario, settings.robot_count)
    if settings.scenario == "warehouse":
        return WarehouseScenario(rng, settings.robot_count)
    if settings.scenario == "crossing":
        return CrossingScenario(rng, settings.robot_count)
    return ReturnToBaseScenario(rng, rare=settings.scenario == "rare_collision")


class World:
    """Steps a scenario. The same settings and warnings always give the same readings."""

    def __init__(self, settings: SimulatorSettings) -> None:
        motion, self._rng, radio, faults = map(
            np.random.default_rng, np.random.SeedSequence(settings.seed).spawn(4)
        )
        self.scenario = _scenario(settings, motion)
        self.period_ns = round(self.scenario.period * SECOND)
        self._sensing = sensing = settings.sensing
        self._fix_noise = planar_law(
            sensing.position_noise, "sensing.position_noise", self.scenario.position_std
        )
        self._speed_noise = planar_law(
            sensing.velocity_noise, "sensing.velocity_noise", self.scenario.velocity_std
        )
        self._channel = Channel.of(sensing.channel)
        self._tag = Tag(settings.anchors, sensing.ranges, radio)
        self._in_transit: list[tuple[int, int, Delivery]] = []
        self._order, self._steps = count(), 0
        self._fault = Fault(settings.fault, faults)
        self._faulty = list(self.scenario.states)[settings.fault.robot - 1]

    def step(self, stamp_ns: int, warnings: Mapping[str, bool]) -> list[Delivery]:
        """Move to the next step, which has this stamp; return the readings that arrive by then."""
        if self._steps:
            self.scenario.step(warnings)
        self._steps += 1
        sensing, rng = self._sensing, self._rng
        for name, state in self.scenario.states.items():
            self._send(stamp_ns, Delivery(name, self._odometry(stamp_ns, state)))
            if rng.random() >= sensing.loss:
                delay = round((sensing.latency + sensing.jitter * rng.random()) * SECOND)
                self._send(stamp_ns + delay, Delivery(name, self._fix(stamp_ns, state)))
            for each in self._tag.round(stamp_ns, complex(state.x, state.y)):
                self._send(stamp_ns + round(sensing.latency * SECOND), Delivery(name, [each]))
        for name, plan in self.scenario.plans.items():
            self._send(stamp_ns, Delivery(name, [Measurement(stamp_ns, "", Kind.PATH, plan)]))
        arrived = []
        while self._in_transit and self._in_transit[0][0] <= stamp_ns:
            arrived.append(heapq.heappop(self._in_transit)[2])
        if self._fault.settings.input == "none":
            return arrived
        own = [each.measurements for each in arrived if each.robot == self._faulty]
        return [
            *(each for each in arrived if each.robot != self._faulty),
            *(Delivery(self._faulty, each) for each in self._fault.sensed(self._time, own)),
        ]

    @property
    def _time(self) -> float:
        return (self._steps - 1) * self.scenario.period

    def commands(self, robot: str, source: str, command: Command) -> list[Command]:
        """What arrives at this step of a robot's `commands` to its guard, or at its `base`."""
        if (robot, source) != (self._faulty, self._fault.settings.input):
            return [command]
        return self._fault.commanded(self._time, command)

    def _send(self, arrival_ns: int, delivery: Delivery) -> None:
        heapq.heappush(self._in_transit, (arrival_ns, next(self._order), delivery))

    def _fix(self, stamp_ns: int, state: TrueState) -> list[Measurement]:
        place, noise = np.array(state[:2]), self._fix_noise
        if self._channel is not None:
            origin = self._channel.origin
            place = origin + self._channel.factor.sample(self._rng, 1)[0] * (place - origin)
        value = tuple((place + noise.sample(self._rng, 1)[0]).tolist())
        heading = self._scalar(
            stamp_ns, "position", Kind.HEADING, state.yaw, self._sensing.heading_std
        )
        return [Measurement(stamp_ns, "position", Kind.POSITION, value, noise.covariance), heading]

    def _odometry(self, stamp_ns: int, state: TrueState) -> list[Measurement]:
        error, spread = (
            self._speed_noise.sample(self._rng, 1)[0].tolist(),
            self._speed_noise.covariance,
        )
        if not self.scenario.has_wheels:
            value = state.vx + error[0], state.vy + error[1]
            return [Measurement(stamp_ns, "velocity", Kind.WORLD_VELOCITY, value, spread)]
        speed = state.vx * math.cos(state.yaw) + state.vy * math.sin(state.yaw) + error[0]
        return [
            Measurement(stamp_ns, "velocity", Kind.BODY_VELOCITY, (speed, 0.0), spread[:1, :1]),
            self._scalar(
                stamp_ns, "velocity", Kind.YAW_RATE, state.yaw_rate, self._sensing.yaw_rate_std
            ),
        ]

    def _scalar(
        self, stamp_ns: int, sensor: str, kind: Kind, value: float, std: float
    ) -> Measurement:
        return Measurement(
            stamp_ns, sensor, kind, (self._rng.normal(value, std),), np.array([[std**2]])
        )
