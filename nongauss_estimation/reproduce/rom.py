"""Cacace, Fasano and Germani, Section 4: mean square error against the arrival rate γ."""

import numpy as np

from nongauss_estimation.filters.random_observation import RandomObservationFilter
from nongauss_estimation.models.random_observation import RandomObservation
from nongauss_estimation.models.steps import Transition
from nongauss_estimation.noise.combination import Independent
from nongauss_estimation.noise.discrete import Discrete
from nongauss_estimation.noise.gaussian import Gaussian
from nongauss_estimation.reproduce.figure import Figure

RUNS, STEPS, SETTLED = 2000, 250, 50

_WEIGHTS = np.array([15, 2, 1]) / 18
STEP = Transition(
    [[0.5, 1, 0], [0, 0.5, 0], [0, 0, 0.7]],
    Independent(*[Discrete([-0.1, 0.3, 0.9], _WEIGHTS)] * 3),
)


def sensor(arrival: float) -> RandomObservation:
    noise = Discrete([0.05, -0.15, -0.45], _WEIGHTS)
    return RandomObservation.dropout([[-0.85, 1, -1]], noise, 1.0 - arrival, per="entry")


def _mean_square_error(arrival: float) -> float:
    rng, observation = np.random.default_rng(0), sensor(arrival)
    estimator = RandomObservationFilter(Gaussian(np.zeros((3, 3))), reduce_for=(STEP, observation))
    states, errors = np.zeros((RUNS, 3)), []
    for _ in range(STEPS):
        states = states @ STEP.matrix.T + STEP.noise.sample(rng, RUNS)
        estimator.predict(STEP)
        estimator.update(observation, observation.sample(rng, states))
        errors.append(((estimator.mean - states) ** 2).sum(axis=1).mean())
    return float(np.mean(errors[SETTLED:]))


def figures() -> list[Figure]:
    return [
        Figure(f"rom_mse_{percent:03d}", _mean_square_error(percent / 100), "only plotted")
        for percent in (40, 80, 100)
    ]
