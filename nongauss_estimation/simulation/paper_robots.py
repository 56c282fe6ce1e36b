"""The two robots of Carè, Campi and Weyer, "State conditional filtering", Section II."""

import numpy as np

from nongauss_estimation.config.models import ReturnToBaseSettings
from nongauss_estimation.linalg import Array
from nongauss_estimation.models.return_to_base import ReturnToBase
from nongauss_estimation.regions.backward import BackwardSampler

PERIOD = 0.05
FIX_STD = 0.05
D_MIN = 0.2
COLLISION_STEP = 39  # The paper counts from 1, and calls it step 40.
COLLISION_DISTANCE = 0.19

ROBOTS = {
    "robot_a": ReturnToBaseSettings(base=(-1.0, 0.0), start=(-1.0, 20.0)),
    "robot_b": ReturnToBaseSettings(base=(1.0, 0.0), start=(1.0, 20.0), noise=(0.01, 0.01, 0.1, 0.04)),
}
MODELS = {name: ReturnToBase(**vars(settings)) for name, settings in ROBOTS.items()}


def rare_runs(rng: np.random.Generator, runs: int) -> dict[str, Array]:
    """Each robot's states (step, run, component), up to the likeliest state in which they collide."""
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
