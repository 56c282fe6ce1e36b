import json

import numpy as np
import pytest
from scoring import calibrate_first_half, score_second_half
from synthetic import city, drifting, gnss, one_sided, one_sided_law, wander, write_csv
from tracking_support import fix, settings

import nongauss_estimation as ne
from nongauss_estimation.calibration.evidence import gather
from nongauss_estimation.calibration.radii import calibrated_radius
from nongauss_estimation.calibration.trials import Trials
from nongauss_estimation.tracking.measurement import Row

SENSOR = "sensors.position"


def recorded(folder, times, seen, places):
    return write_csv(folder / "log.csv", "t,x,y", times, seen), write_csv(
        folder / "truth.csv", "t,x,y", times, places
    )


def test_a_trial_is_the_robust_filter():
    rng = np.random.default_rng(0)
    times, places, _ = wander(rng, 200)
    seen = places + 0.1 * rng.standard_t(3, places.shape)
    evidence = gather(
        [Row(each.stamp_ns, [each]) for each in map(fix, times, *seen.T)], "position", None
    )
    base = settings({"model": "constant_velocity", "constant_velocity.acceleration_noise": 1e-6})
    trial = {"std": 0.1, "dof": 3.0, "bias": 0.05, "time": 2.0, "speed": 1.0}
    results = Trials(evidence, base, [ne.ConstantVelocity(1.0)]).run(
        np.array([[0.09]]), {name: np.array([value]) for name, value in trial.items()}
    )
    model = ne.WithBias(ne.ConstantVelocity(0.3), [(0.05, 2.0)])
    robust = ne.RobustFilter(model.prior)
    sensor = ne.Observation(model.position + model.bias(0), ne.StudentT(0.01 * np.eye(2), 3.0))
    for dt, y in zip(np.diff(times, prepend=times[0]), seen, strict=True):
        robust.predict(model.transition(dt))
        robust.update(sensor, y)
    np.testing.assert_allclose(results.positions[-1, 0], robust.mean[:2], atol=1e-6)
    np.testing.assert_allclose(results.covariances[-1, 0], robust.covariance[:2, :2], atol=1e-7)


@pytest.mark.parametrize("memory", [1, 30, 300])
def test_the_radius_allows_for_few_independent_samples(memory):
    """For Gaussian errors of unit variance, a radius r holds with probability 1 − exp(−r²/2)."""
    rng, times = np.random.default_rng(memory), np.arange(600.0)
    radii = np.array(
        [calibrated_radius(drifting(rng, times, 1.0, memory), 0.95).sigmas for _ in range(200)]
    )
    coverage = 1 - np.exp(-(radii**2) / 2)
    assert coverage.mean() > 0.95 and (coverage > 0.9).mean() > 0.9
    assert memory > 1 or coverage.mean() < 0.97


def test_it_finds_a_delay_a_scale_error_and_a_bias(tmp_path):
    rng, times = np.random.default_rng(0), np.round(np.arange(0, 300, 0.1), 1)

    def path(t):
        return 5000 + 4 * np.column_stack([np.cos(t / 3), np.sin(t / 4)])

    seen = (
        5000
        + 1.05 * (path(times - 0.2) - 5000)
        + drifting(rng, times, 0.1, 1.0)
        + rng.normal(0, 0.05, (3000, 2))
    )
    files = recorded(tmp_path, times, seen, path(times))
    values, _ = calibrate_first_half(*files)
    assert float(values[f"{SENSOR}.delay"]) == pytest.approx(0.2, abs=0.04)
    assert float(values[f"{SENSOR}.scale"]) == pytest.approx(1.05, abs=0.015)
    raw, scores = score_second_half(*files, values)
    assert scores[0].rmse < 0.6 * raw and all(0.9 < each.coverage < 0.995 for each in scores)


def test_regions_widen_when_the_sensor_gets_worse_than_it_was_recorded(tmp_path):
    rng = np.random.default_rng(0)
    times, places, _ = wander(rng, 2400)
    errors = drifting(rng, times, 0.1, 1.0) + rng.normal(0, 0.1, places.shape)
    errors[1200:] *= 3
    files = recorded(tmp_path, times, places + errors, places)
    values, _ = calibrate_first_half(*files)
    following, fixed = (
        score_second_half(*files, {**values, **change})[1][0].coverage
        for change in ({}, {"region.noisiness": []})
    )
    assert fixed < 0.7 and following > 0.9


@pytest.mark.parametrize("with_truth", [True, False])
def test_on_skewed_noise_it_reaches_the_quadratic_gain_unaided(tmp_path, with_truth):
    rng = np.random.default_rng(0)
    times, places, _ = wander(rng, 3000)
    files = recorded(tmp_path, times, places + one_sided(rng, 3000), places)
    tuned = {
        **one_sided_law(f"{SENSOR}.position_noise"),
        "constant_velocity.acceleration_noise": 0.3,
    }
    kalman, ours = (
        score_second_half(*files, each)[1][0]
        for each in (tuned, calibrate_first_half(*files, with_truth)[0])
    )
    assert ours.rmse**2 <= 0.6 * kalman.rmse**2 and ours.coverage > 0.92


KNOWN_MISS = pytest.mark.xfail(
    reason="a known miss: it covers 53% of the second half", raises=AssertionError, strict=True
)


@pytest.mark.parametrize(
    ("route", "seed"),
    [
        *((gnss, seed) for seed in (100, 101, 102)),
        *((city, seed) for seed in (100, 101)),
        pytest.param(city, 102, marks=KNOWN_MISS),
    ],
)
def test_gnss_errors_that_drift_for_minutes_are_covered(tmp_path, route, seed):
    files = route(np.random.default_rng(seed), tmp_path)
    raw, scores = score_second_half(*files, calibrate_first_half(*files)[0])
    assert scores[0].rmse < raw and all(each.coverage >= 0.9 for each in scores)


@pytest.mark.parametrize(
    "model",
    [
        "{model: return_to_base}",
        "{model: linear, linear: {a: [0, 0, 0, 0], q: [1, 0, 0, 1]}}",
        "{}",
    ],
)
def test_it_keeps_a_configured_model_and_copes_with_a_parked_robot_and_perfect_fixes(
    nongauss, tmp_path, model
):
    times, places = 1 + np.arange(120) / 10, np.zeros((120, 2))
    noise = np.random.default_rng(0).normal(0, 0.05 * (model != "{}"), places.shape)
    (log, truth), config = (
        recorded(tmp_path, times, places + noise, places),
        tmp_path / "robot.yaml",
    )
    config.write_text(f"/**: {{ros__parameters: {model}}}")
    nongauss("calibrate", log, "--truth", truth, "--config", config, "-o", config)
    nongauss("filter", log, "--config", config, "-o", tmp_path / "out.csv")
    result = json.loads(nongauss("evaluate", tmp_path / "out.csv", "--truth", truth, "--json"))
    assert result["coverage"] > 0.9 and result["mean_radius"] < 0.15


def test_it_says_what_it_chose_and_what_it_cannot_see_and_refuses_too_little(nongauss, tmp_path):
    rng, out = np.random.default_rng(0), tmp_path / "robot.yaml"
    times, places, _ = wander(rng, 200)
    log, truth = recorded(tmp_path, times, rng.normal(places, 0.1), places)
    said = nongauss("calibrate", log, "-o", out)
    assert "Chose constant_velocity" in said and "slow bias is invisible" in said
    written = out.read_text()
    assert "slow bias" in written and 'calibrated"' not in written
    write_csv(truth, "t,x,y", times + 1000, places)
    nongauss("calibrate", log, "--truth", truth, "-o", out, refusal="does not overlap")
    write_csv(log, "t,x,y", times[:30], places[:30])
    nongauss("calibrate", log, "-o", out, refusal="too little data, 30 fixes")
    nongauss("calibrate", log, "-o", out, "--confidence", 95, refusal="0.95")
    assert out.read_text() == written
