"""Carè, Campi and Weyer, Section II: 10,000 runs that collide at step 40."""

import numpy as np

from nongauss_estimation.geometry.ellipses import ellipse_distance
from nongauss_estimation.models.steps import Observation
from nongauss_estimation.regions.horizon import Horizon
from nongauss_estimation.regions.radius import gaussian_radius
from nongauss_estimation.regions.region import Region
from nongauss_estimation.regions.scf import StateConditionalFilter
from nongauss_estimation.reproduce.figure import Figure
from nongauss_estimation.simulation.paper_robots import (
    COLLISION_STEP,
    D_MIN,
    FIX_STD,
    MODELS,
    PERIOD,
    rare_runs,
)

RUNS, LEAD, CONFIDENCE = 10_000, 4, 0.95


def figures() -> list[Figure]:
    rng = np.random.default_rng(0)
    covered, predicted, kalman_predicted = [], [], []
    for name, states in rare_runs(rng, RUNS).items():
        model = MODELS[name]
        step, fix = model.transition(PERIOD), Observation(model.position, FIX_STD**2 * np.eye(2))
        scf = StateConditionalFilter(model.prior, CONFIDENCE)
        for index, state in enumerate(states[1:], start=1):
            scf.predict(step)
            scf.update(fix, state[:, :2] + fix.noise.sample(rng, RUNS))
            if index == COLLISION_STEP - LEAD:
                horizon = Horizon(model.position, [step] * LEAD)
                predicted.append(scf.outlook(horizon).region(LEAD))
                shape = horizon.covariances(scf.covariance)[LEAD] * gaussian_radius(CONFIDENCE, 2)
                kalman_predicted.append(Region(horizon.means(scf.mean)[:, LEAD], shape))
        kalman = Region(scf.mean, scf.covariance * gaussian_radius(CONFIDENCE, 4))
        covered.append([int(each.contains(states[-1]).sum()) for each in (scf.region(), kalman)])
    warned = [
        int((ellipse_distance(*a, *b) < D_MIN).sum()) for a, b in (predicted, kalman_predicted)
    ]
    return [
        Figure("scf_covered", covered[0][0], "9498"),
        Figure("kf_covered", covered[0][1], "0"),
        Figure("scf_warned", warned[0], "10000"),
        Figure("kf_warned", warned[1], "2"),
    ]
