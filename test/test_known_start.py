"""A configured start, when the estimator did or did not hear the robot set off."""

import numpy as np
import pytest
from tracking_support import drops, fix, measure, region_now, tracker

from nongauss_estimation.config.files import read_parameters
from nongauss_estimation.graph import packaged
from nongauss_estimation.simulation.paper_robots import MODELS, PERIOD, rare_runs
from nongauss_estimation.tracking.measurement import Kind


def estimator_b(std=0.05, **more):
    """Robot B's tracker, and the causes that it has reported."""
    values = {
        **read_parameters(packaged("return_to_base_b.yaml")),
        "sensors.position.position_noise.std": std,
        "sensors.velocity.velocity_noise.std": 10 * std,
    }
    made, causes = tracker({**values, **more}), []
    made.health.listener = lambda sensor, cause, detail: causes.append(cause)
    return made, causes


def nominal_run(rng, steps=40):
    states, step = [MODELS["robot_b"].prior.mean], MODELS["robot_b"].transition(PERIOD)
    for _ in range(steps):
        states.append(step.matrix @ states[-1] + step.noise.sample(rng, 1)[0])
    return np.array(states)


def readings(rng, states, std=0.05, velocity=True):
    """For each step, its measurements."""
    return [
        [
            fix(1 + step * PERIOD, *rng.normal(state[:2], std)),
            measure(Kind.WORLD_VELOCITY, 1 + step * PERIOD, *rng.normal(state[2:], 10 * std)),
        ][: 1 + velocity]
        for step, state in enumerate(states)
    ]


@pytest.mark.parametrize("velocity", [True, False])
@pytest.mark.parametrize("missed", [1, 2, 5, 30])
def test_an_estimator_that_joins_late_goes_on_as_if_it_had_no_start(missed, velocity):
    rng = np.random.default_rng(missed)
    states = nominal_run(rng)[missed:]
    (late, causes), (unplaced, _) = estimator_b(), estimator_b(**{"return_to_base.start": []})
    for step, measurements in enumerate(readings(rng, states, velocity=velocity)):
        for each in measurements:
            late.add(each)
            unplaced.add(each)
        if step >= 3:
            np.testing.assert_allclose(region_now(late).centre, region_now(unplaced).centre)
            assert np.hypot(*late.estimate().position - states[step, :2]) < 5 * 0.05
    assert causes.count("start") == 1


@pytest.mark.parametrize("wild", [1, 4, 8])
def test_one_wild_fix_does_not_cost_the_start(wild):
    rng, (estimator, causes) = np.random.default_rng(0), estimator_b()
    states = nominal_run(rng, 10)
    for step, measurements in enumerate(readings(rng, states)):
        for each in [fix(1 + step * PERIOD, 30, 0)] if step == wild else measurements:
            estimator.add(each)
    assert causes == ["outlier"] and drops(estimator) == {"outlier": 1}


@pytest.mark.parametrize("std", [0.05, 0.005, 0.0005])
def test_a_rare_run_keeps_its_start_however_sharp_the_sensors(std):
    rng, (estimator, causes) = np.random.default_rng(0), estimator_b(std)
    for run in rare_runs(rng, 30)["robot_b"][:8].swapaxes(0, 1):
        estimator.reset()
        for measurements in readings(rng, run, std):
            for each in measurements:
                estimator.add(each)
    assert not causes
