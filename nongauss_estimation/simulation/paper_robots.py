"""The two robots of Carè, Campi and Weyer, "State conditional filtering", Section II."""

import math
from collections.abc import Mapping

import numpy as np

from nongauss_estimation.config.models import ReturnToBaseSettings
from nongauss_estimation.linalg import Array
from nongauss_estimation.models.return_to_base import ReturnToBase
from nongauss_estimation.regions.backward import BackwardSampler
from nongauss_estimation.simulation.scenario import Scenario, TrueState

PERIOD = 0.05
FIX_STD = 0.05
VELOCITY_STD = 0.5  # The paper has no such sensor. This is about 3% of the top speed.
D_MIN = 0.2
COLLISION_STEP = 39  # The paper counts from 1, and calls it step 40.
COLLISION_DISTANCE = 0.19

ROBOTS = {
    "robot_a": ReturnToBaseSettings(base=(-1.0, 0.0), start=(-1.0, 20.0)),
    "robot_b": ReturnToBaseSettings(
        base=(1.0, 0.0), start=(1.0, 20.0), noise=(0.01, 0.01, 0.1, 0.04)
    ),
}
MODELS = {name: ReturnToBase(**vars(settings)) for name, settings in ROBOTS.items()}


def rare_runs(rng: np.random.Generator, runs: int) -> dict[str, Array]:
    """The states (step, run, component) of each robot, up to the likeliest collision."""
    samplers = {
        name: BackwardSampler(model.prior, [model.transition(PERIOD)] * COLLISION_STEP)
        for name, model in MODELS.items()
    }
    a, b = (sampler.laws[-1] for sampler in samplers.values())
    # The robots close the gap along x, each in proportion to its variance there.
    gap = b.mean[0] - a.mean[0] - COLLISION_DISTANCE
    share = gap / (a.covariance[0, 0] + b.covariance[0, 0])
    targets = a.mean[0] + share * a.covariance[0, 0], b.mean[0] - share * b.covariance[0, 0]
    return {
        name: sampler.sample(rng, np.tile(sampler.given(np.eye(1, 4), [x]).mean, (runs, 1)))
        for (name, sampler), x in zip(samplers.items(), targets, strict=True)
    }


class ReturnToBaseScenario(Scenario):
    """Both robots drive home. In the rare run they collide on the way, and then drive on."""

    period, has_wheels, position_std, velocity_std = PERIOD, False, FIX_STD, VELOCITY_STD

    def __init__(self, rng: np.random.Generator, *, rare: bool) -> None:
        self._rng = rng
        self._scripts = (
            {name: list(run[1:, 0]) for name, run in rare_runs(rng, 1).items()} if rare else {}
        )
        self.goals = {name: complex(*robot.base) for name, robot in ROBOTS.items()}
        self._yaws = dict.fromkeys(ROBOTS, -math.pi / 2.0)  # Towards home.
        self._show({name: model.prior.mean for name, model in MODELS.items()})

    def step(self, warnings: Mapping[str, bool]) -> None:
        moved = {}
        for name, state in self.states.items():
            if self._scripts.get(name):
                moved[name] = self._scripts[name].pop(0)
            else:
                step = MODELS[name].transition(PERIOD)
                moved[name] = step.matrix @ state[:4] + step.noise.sample(self._rng, 1)[0]
        self._show(moved)

    def _show(self, states: Mapping[str, Array]) -> None:
        """The paper's robots are points. Each faces the way it goes, until it is nearly still."""
        self.states = {}
        for name, state in states.items():
            x, y, vx, vy = state.tolist()
            if math.hypot(vx, vy) > VELOCITY_STD:
                self._yaws[name] = math.atan2(vy, vx)
            self.states[name] = TrueState(x, y, vx, vy, self._yaws[name])
