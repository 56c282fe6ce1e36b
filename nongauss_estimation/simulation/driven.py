"""Robots that see no other robot: a pilot asks for a velocity, and a base obeys `cmd_vel`."""

import cmath
import math
from collections.abc import Mapping

import numpy as np

from nongauss_estimation.guard.limits import Command
from nongauss_estimation.simulation.base import Base
from nongauss_estimation.simulation.crossing import (
    ARRIVED,
    CRUISE,
    LANE,
    PERIOD,
    TURN_RATE,
    CrossingScenario,
    crossing_route,
    robot_names,
)
from nongauss_estimation.simulation.scenario import Scenario

STRAIGHT = 4.0 * LANE  # m: the length of a route that crosses no other.


class Pilot:
    """Heads for its goal. Held back for some seconds, it tries further to the right."""

    def __init__(self, rng: np.random.Generator, base: Base, goal: complex, cruise: float) -> None:
        self._rng, self.base, self.goal = rng, base, goal
        self._cruise = cruise * rng.uniform(0.95, 1.05)
        self._patience = rng.uniform(3.0, 5.0)  # s left
        self._detour = 0.0  # rad to the right of the goal; it wears off with distance
        self._set_off = False
        self.wanted = Command()

    @property
    def arrived(self) -> bool:
        return abs(self.goal - self.base.place) < ARRIVED

    def step(self, *, may_detour: bool = True) -> None:
        base, way = self.base, self.goal - self.base.place
        self._set_off |= base.speed > 0.0
        if self._set_off and base.command.forward < 0.75 * self.wanted.forward:
            self._patience -= PERIOD
        elif base.speed > 0.75 * self._cruise:
            self._patience = self._rng.uniform(3.0, 5.0)
        if self._patience < 0.0 and may_detour:
            self._patience = self._rng.uniform(1.0, 2.0)
            self._detour = (self._detour + 1.0) % math.tau
        self._detour = max(0.0, self._detour - 0.6 * abs(base.speed) * PERIOD)
        error = math.remainder(cmath.phase(way) - self._detour - base.yaw, math.tau)
        speed = min(self._cruise, abs(way)) if abs(error) < 0.4 else 0.0
        turn = min(max(2.0 * error, -TURN_RATE), TURN_RATE)
        self.wanted = Command() if self.arrived else Command(speed, 0.0, turn)


def _route(
    rng: np.random.Generator, scenario: str, index: int, count: int
) -> tuple[complex, complex, float]:
    """A start, a goal and a speed. Off the crossing, robots share a lane two by two."""
    if scenario == "guarded_crossing":
        return *crossing_route(rng, index, count), CRUISE
    west = complex(rng.uniform(-0.3, 0.3), LANE * (index // 2 + 1) + rng.uniform(-0.2, 0.2))
    if not index % 2:
        return west, west + STRAIGHT, CRUISE
    if scenario == "head_on":
        return west + STRAIGHT, west, CRUISE
    return west + LANE / 2.0, west + STRAIGHT - LANE, CRUISE / 2.0


class DrivenScenario(Scenario):
    """Whoever steps it carries each pilot's `wanted` to its base's `command`, or does not."""

    period, has_wheels = PERIOD, True
    position_std, velocity_std = CrossingScenario.position_std, CrossingScenario.velocity_std

    def __init__(self, rng: np.random.Generator, scenario: str, count: int) -> None:
        self.pilots = {}
        for index, name in enumerate(robot_names(count)):
            start, goal, cruise = _route(rng, scenario, index, count)
            base = Base(start, cmath.phase(goal - start), PERIOD)
            self.pilots[name] = Pilot(rng, base, goal, cruise)
        self.goals = {name: pilot.goal for name, pilot in self.pilots.items()}
        self._show()

    def step(self, warnings: Mapping[str, bool]) -> None:
        for pilot in self.pilots.values():
            pilot.base.step()
            pilot.step()
        self._show()

    def _show(self) -> None:
        self.states = {name: pilot.base.state for name, pilot in self.pilots.items()}
