"""Path followers that circle their shelves and pass each other in the aisles between."""

import cmath
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from nongauss_estimation.simulation.crossing import PERIOD, robot_names
from nongauss_estimation.simulation.scenario import Scenario, TrueState

WIDTH, LENGTH = 3.0, 6.0  # m, of the lane around one shelf
LAP = 2.0 * (WIDTH + LENGTH)
AISLE = 1.5  # m between the lanes of two neighbours, who drive them in opposite directions
CRUISE = 0.7  # m/s
SWERVE = AISLE
DURATION = 48.0  # s, by when the robot that left its lane is back

_LOOKAHEAD, _SPACING, _PLANNED = 0.6, 0.05, 8.0  # m
_REPLANNING = round(1.0 / PERIOD)  # Steps, as in Nav2's default behaviour tree.
_ACCELERATION, _TURN_RATE = 0.6, 2.0


class Pursuer:
    """A pure-pursuit robot on a polyline of complex points, with uneven wheels and floor."""

    def __init__(self, rng: np.random.Generator, corners: Any, progress: float = 0.0) -> None:
        self._rng, self._corners, self.progress = rng, np.asarray(corners), progress
        self._lengths = np.concatenate([[0.0], np.cumsum(np.abs(np.diff(corners)))])
        self.place = complex(self._at(progress))
        self.yaw = cmath.phase(self._at(progress + _SPACING) - self.place)
        self.speed = self.yaw_rate = 0.0
        self.cruise, self.aside = CRUISE, 0.0  # It aims this far to the left of its lane.
        self._errors = np.zeros(2)  # Of its speed and its yaw rate.

    @property
    def state(self) -> TrueState:
        velocity = cmath.rect(self.speed, self.yaw)
        x, y = self.place.real, self.place.imag
        return TrueState(x, y, velocity.real, velocity.imag, self.yaw, self.yaw_rate)

    def plan(self) -> tuple[float, ...]:
        """The lane ahead, as x, y, x, y and so on."""
        points = self._at(self.progress + np.arange(0.0, _PLANNED, _SPACING))
        return tuple(points.view(float).tolist())

    def step(self) -> None:
        self.place += cmath.rect(self.speed * PERIOD, self.yaw + self.yaw_rate * PERIOD / 2.0)
        self.yaw = math.remainder(self.yaw + self.yaw_rate * PERIOD, math.tau)
        near = self.progress + np.arange(0.0, _LOOKAHEAD, _SPACING / 5.0)
        self.progress = float(near[np.abs(self._at(near) - self.place).argmin()])
        carrot, beyond = self._at(self.progress + _LOOKAHEAD + np.array([0.0, _SPACING]))
        carrot += 1j * self.aside * (beyond - carrot) / _SPACING
        way = complex(carrot - self.place) * cmath.rect(1.0, -self.yaw)
        # Each error lasts about a second: 3% of the speed, and 0.05 rad/s.
        self._errors = 0.9 * self._errors + self._rng.normal(0.0, [0.013, 0.022])
        speed = min(self.cruise * (1.0 + self._errors[0]), self._lengths[-1] - self.progress)
        limit = _ACCELERATION * PERIOD
        self.speed += float(min(max(max(speed, 0.0) - self.speed, -limit), limit))
        turn = self.speed * (
            2.0 * way.imag / max(abs(way), _SPACING) ** 2 + self._errors[1] / CRUISE
        )
        self.yaw_rate = float(min(max(turn, -_TURN_RATE), _TURN_RATE))

    def _at(self, progress: Any) -> Any:
        return np.interp(progress, self._lengths, self._corners)


class WarehouseScenario(Scenario):
    """Nobody yields. The first two pass once. The next time, one swerves into the other."""

    period, has_wheels, position_std, velocity_std = PERIOD, True, 0.05, 0.02

    def __init__(self, rng: np.random.Generator, count: int) -> None:
        lap = np.array([0.0, WIDTH, complex(WIDTH, LENGTH), 1j * LENGTH])
        # Neighbours are half a lap apart, and so meet somewhere in the aisle that they share.
        self.robots = {
            name: Pursuer(
                rng,
                np.tile(lap, 500) + index * (WIDTH + AISLE),
                LAP - 4.0 + index % 2 * LAP / 2.0 + rng.uniform(-1.0, 1.0),
            )
            for index, name in enumerate(robot_names(count))
        }
        self._notice = rng.uniform(3.6, 4.4)  # m from the oncoming robot, when it swerves.
        self._steps, self.goals = 0, {}
        self._show()

    def step(self, warnings: Mapping[str, bool]) -> None:
        first, second, *_ = self.robots.values()
        in_aisle = WIDTH < first.progress - 2.0 * LAP < WIDTH + LENGTH - _LOOKAHEAD
        meeting = -1.0 < (second.place - first.place).imag < self._notice
        first.aside = -SWERVE if in_aisle and meeting else 0.0
        for each in self.robots.values():
            each.step()
        self._steps += 1
        self._show()

    def _show(self) -> None:
        self.states = {name: each.state for name, each in self.robots.items()}
        due = self._steps % _REPLANNING == 0
        self.plans = {name: each.plan() for name, each in self.robots.items() if due}
