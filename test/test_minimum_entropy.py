import numpy as np
import pytest
from support import random_system, run, simulate, skewed_law

import nongauss_estimation as ne
from nongauss_estimation.filters.entropy import EntropyObjective
from nongauss_estimation.reproduce import mef


def mse(gain, tau):
    return (mef.final_errors(np.array(gain), tau) ** 2).sum(axis=1).mean()


@pytest.fixture(scope="module")
def design():
    pytest.importorskip("cvxpy")
    return ne.design_gain(mef.STEP, mef.SENSOR, 0.2, vertices=mef.VERTICES)


@pytest.mark.parametrize("seed", range(10))
def test_each_update_lowers_the_objective_and_stays_within_tau(seed):
    rng = np.random.default_rng(seed)
    innovations, tau = rng.exponential(size=(100, 2)), rng.uniform(0.05, 1.0)
    uncorrected = innovations @ rng.normal(size=(2, 3)) + rng.standard_t(3, size=(100, 3))
    objective = EntropyObjective(uncorrected, innovations, rng.uniform(0.3, 2.0, 3), 0.01)
    base, change = rng.normal(size=(3, 2)), np.zeros((3, 2))
    values = [objective(base)]
    for _ in range(6):
        change = objective.improved(base, change, tau)
        assert np.linalg.norm(change, 2) <= tau * (1 + 1e-12)
        values.append(objective(base + change))
    assert (np.diff(values) <= 1e-9).all()
    assert values[-1] < values[0] - 1e-3


def test_it_recovers_from_a_detuned_gain_and_does_not_spoil_a_good_one():
    good, detuned = [[0.42], [1.46]], [[0.26], [1.34]]
    assert mse(good, 0.2) <= 1.05 * mse(good, 0.0)
    assert mse(detuned, 0.0) > 1.1 * mse(good, 0.0)
    assert mse(detuned, 0.2) <= 1.05 * mse(good, 0.0)


def test_with_the_running_gain_it_is_within_five_percent_of_kalman():
    rng = np.random.default_rng(0)
    prior, system = random_system(rng, 30, skewed_law)
    measurements = [y[0] for y in simulate(rng, prior, system, 1)[1]]
    adaptive = run(ne.MinimumEntropyFilter(prior), system, measurements)
    kalman = run(ne.KalmanFilter(prior), system, measurements)
    assert 0 < np.linalg.norm(adaptive.gain_change) <= 0.05 + 1e-12
    assert np.trace(adaptive.covariance) <= 1.05 * np.trace(kalman.covariance)


def test_the_certificate_holds_for_every_vertex_and_gain_change(design):
    p = design.lyapunov
    for angle in np.linspace(0, 2 * np.pi, 90):
        gain = design.gain + 0.2 * np.array([[np.cos(angle)], [np.sin(angle)]])
        for vertex in mef.VERTICES:
            closed = mef.STEP.matrix + vertex - gain @ mef.SENSOR.matrix
            assert np.linalg.eigvalsh(closed.T @ p @ closed - design.rate * p)[-1] < 0
    assert mse(design.gain, 0.2) < design.bound


@pytest.mark.parametrize(
    "form", [{"tau": 0.25, "vertices": mef.VERTICES}, {"tau": 0, "lipschitz": 1.25}]
)
def test_an_infeasible_lmi_is_reported(design, form):
    with pytest.raises(ne.InfeasibleError, match="infeasible"):
        ne.design_gain(mef.STEP, mef.SENSOR, **form)


def test_the_lipschitz_form_bounds_the_error_with_vector_outputs_and_sensor_noise(design):
    rng, prior = np.random.default_rng(0), ne.Gaussian(np.zeros((3, 3)))
    matrix = [[1.05, 0.2, 0.0], [0.0, 0.6, 0.3], [0.1, 0.0, 0.4]]
    step = ne.Transition(
        matrix, 0.01 * np.eye(3), nonlinearity=lambda x: 0.2 * np.sin(x[..., ::-1])
    )
    sensor = ne.Observation(np.eye(2, 3), 0.01 * np.eye(2))
    certified = ne.design_gain(step, sensor, 0.1, lipschitz=0.2)
    estimator, states = ne.MinimumEntropyFilter(prior, certified.gain, tau=0.1), np.zeros((2000, 3))
    for _ in range(40):
        estimator.update(sensor, states[:, :2] + sensor.noise.sample(rng, 2000))
        estimator.predict(step)
        states = states @ step.matrix.T + step.nonlinearity(states) + step.noise.sample(rng, 2000)
    achieved = ((states - estimator.mean) ** 2).sum(axis=1).mean()
    assert achieved < certified.bound
    assert np.trace(estimator.covariance) == pytest.approx(achieved, rel=4 * np.sqrt(2 / 128))
