"""The rare collision: the SCF beside Kalman filters that believe the plan, doubt it, or have none

A Kalman filter with enough process noise covers the rare runs too, so the fair question is what
that costs. Each doubting filter is tuned on these very runs, with their truth, for each robot and
each lead apart: it gets the noise that gives the smallest region with 95% coverage. The SCF and the
believing filter get the model's own noise.
"""

from functools import partial
from itertools import product

import numpy as np

import nongauss_estimation as ne
from benchmarks.timing import heading, row
from nongauss_estimation.regions.radius import gaussian_radius
from nongauss_estimation.simulation.paper_robots import D_MIN, FIX_STD, MODELS, PERIOD, rare_runs

RUNS, LEAD, CONFIDENCE = 10_000, 4, 0.95
POSITION = np.eye(2, 4)
FIX = ne.Observation(POSITION, FIX_STD**2 * np.eye(2))
# Extra noise per step, in m and in m/s: from none to more than the robots' whole motion.
EXTRA = list(product([0, *np.geomspace(1e-3, 0.3, 18)], [0, *np.geomspace(1e-2, 30, 24)]))


def filtered(estimator, step, fixes, lead):
    for y in fixes[: len(fixes) - lead]:
        estimator.predict(step)
        estimator.update(FIX, y)
    return estimator, ne.Horizon(POSITION, [step] * lead)


def scf(model, fixes, truth, lead):
    start = ne.StateConditionalFilter(model.prior, CONFIDENCE)
    estimator, horizon = filtered(start, model.transition(PERIOD), fixes, lead)
    return estimator.outlook(horizon).region(lead)


def kalman(model, fixes, truth, lead, step=None):
    step = step or model.transition(PERIOD)
    estimator, horizon = filtered(ne.KalmanFilter(model.prior), step, fixes, lead)
    shape = horizon.covariances(estimator.covariance)[lead] * gaussian_radius(CONFIDENCE, 2)
    return ne.Region(horizon.means(estimator.mean)[..., lead, :], shape)


def tuned_kalman(model, fixes, truth, lead, *, plan):
    base = (model if plan else ne.ConstantVelocity(0.0)).transition(PERIOD)
    steps = [
        ne.Transition(
            base.matrix,
            ne.Gaussian(base.noise.covariance + np.diag(np.repeat(extra, 2) ** 2), base.noise.mean),
        )
        for extra in EXTRA
    ]
    steps.sort(key=lambda step: kalman(model, fixes[:, 0], truth, lead, step).radius)
    regions = (kalman(model, fixes, truth, lead, step) for step in steps)
    return next(each for each in regions if each.contains(truth).mean() >= CONFIDENCE)


METHODS = {
    "Kalman, believing the plan": kalman,
    "Kalman with the plan, noise tuned to cover": partial(tuned_kalman, plan=True),
    "Kalman at constant velocity, noise tuned to cover": partial(tuned_kalman, plan=False),
    "SCF": scf,
}


def main():
    rng = np.random.default_rng(0)
    robots = [
        (MODELS[name], rng.normal(states[1:, :, :2], FIX_STD), states[-1, :, :2])
        for name, states in rare_runs(rng, RUNS).items()
    ]
    ahead = f"{LEAD * PERIOD:g} s ahead"
    heading("Filter", "Covered now", "Radius (m)", f"Covered {ahead}", "Radius (m)", "Warned")
    for name, method in METHODS.items():
        cells = []
        for lead in (0, LEAD):
            regions = [method(*robot, lead) for robot in robots]
            hits = [each.contains(robot[2]) for each, robot in zip(regions, robots, strict=True)]
            cells.append(" / ".join(f"{each.mean():.1%}" for each in hits))
            cells.append(" / ".join(f"{each.radius:.3f}" for each in regions))
        warned = ne.ellipse_distance(*regions[0], *regions[1]) < D_MIN
        row(name, *cells, f"{warned.mean():.2%}")


if __name__ == "__main__":
    main()
