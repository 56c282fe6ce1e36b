import json

import numpy as np
import pytest
from support.references import assert_rate
from support.scoring import calibrate_first_half, needed_radius, score_second_half
from support.synthetic import (
    city,
    drifting,
    gnss,
    one_sided,
    one_sided_law,
    wander,
    wheeled,
    write_csv,
)
from support.tracking import fix, learner, region_now

from nongauss_estimation.calibration.evidence import gather
from nongauss_estimation.calibration.radii import Size, size_of
from nongauss_estimation.calibration.systematic import systematic_errors
from nongauss_estimation.calibration.truth import Truth
from nongauss_estimation.tracking.measurement import Row

SENSOR = "sensors.position"


def recorded(folder, times, seen, places):
    return write_csv(folder / "log.csv", "t,x,y", times, seen), write_csv(
        folder / "truth.csv", "t,x,y", times, places
    )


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
    assert scores[0].mean_radius < needed_radius(*files)
    assert scores[0].rmse < 0.6 * raw and all(each.coverage > 0.9 for each in scores)


@pytest.mark.parametrize("seed", range(3))
def test_a_seven_per_cent_scale_error_is_corrected_from_two_hundred_fixes(tmp_path, seed):
    rng, times = np.random.default_rng(seed), np.arange(400.0)
    places = 20 * np.column_stack([np.cos(times / 25), np.sin(times / 17)])
    seen = 1.07 * places + drifting(rng, times, 0.3, 10.0) + rng.normal(0, 0.3, places.shape)
    files = recorded(tmp_path, times, seen, places)
    values, _ = calibrate_first_half(*files)
    raw, (now, *_) = score_second_half(*files, values)
    assert float(values[f"{SENSOR}.scale"]) == pytest.approx(1.07, abs=0.02)
    assert now.rmse < 0.55 * raw and now.coverage > 0.9


@pytest.mark.parametrize(("std", "delay"), [(20.0, 0.0), (1.0, 0.8)])
def test_slow_drift_seldom_passes_for_a_delay_a_scale_or_an_offset(std, delay):
    rng, found, drifts = np.random.default_rng(0), [], []
    for _ in range(20):
        times, places, _, _ = wheeled(rng, 400, 1.0, 8.0)
        truth = Truth(np.rint(times * 1e9).astype(int), places)
        seen = truth.at(truth.stamps - round(delay * 1e9)) + drifting(rng, times, std, 100.0)
        rows = [Row(each.stamp_ns, [each]) for each in map(fix, times, *seen.T)]
        errors = systematic_errors(gather(rows, "position", truth))
        found.append((errors.delay, errors.scale - 1.0, *errors.offset))
        drifts.append(errors.drift.std**2 / errors.drift.time)
    assert np.mean(np.abs(np.subtract(found, [delay, 0, 0, 0])) < [0.15, 1e-9, 1e-9, 1e-9]) > 0.9
    if not delay:  # In a turn a delay leaves a second-order error, which rightly counts as drift.
        assert np.median(drifts) == pytest.approx(std**2 / 100, rel=0.4)  # Only its rate shows.


def test_a_head_start_bounds_the_first_region_and_matches_what_a_long_run_learns(tmp_path):
    rng = np.random.default_rng(0)
    times, places, _ = wander(rng, 600)
    values, _ = calibrate_first_half(
        *recorded(tmp_path, times, rng.normal(places, 3.0), places), False
    )
    estimator = learner(values)
    estimator.add(fix(0, 0, 0))
    assert 2.45 * 3 < region_now(estimator).radius < 50 and estimator.estimate().basis == "learned"
    assert float(values[f"{SENSOR}.learned.noise"]) == pytest.approx(3, rel=0.2)


def test_regions_widen_when_the_sensor_gets_worse_than_it_was_recorded(tmp_path):
    rng = np.random.default_rng(0)
    times, places, _ = wander(rng, 2400)
    errors = drifting(rng, times, 0.1, 1.0) + rng.normal(0, 0.1, places.shape)
    (tmp_path / "calm").mkdir()
    calm = recorded(tmp_path / "calm", times, places + errors, places)
    errors[1200:] *= 3
    files = recorded(tmp_path, times, places + errors, places)
    values, _ = calibrate_first_half(*files)
    before, after = (score_second_half(*each, values)[1][0] for each in (calm, files))
    assert after.coverage > 0.9 and after.mean_radius > 2 * before.mean_radius


@pytest.mark.parametrize("with_truth", [True, False])
def test_on_skewed_noise_it_beats_a_kalman_filter_that_is_told_the_law(tmp_path, with_truth):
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


@pytest.mark.parametrize("route", [gnss, city])
@pytest.mark.parametrize("seed", [100, 101, 102])
def test_gnss_errors_that_drift_for_minutes_are_covered(tmp_path, route, seed):
    files = route(np.random.default_rng(seed), tmp_path)
    raw, scores = score_second_half(*files, calibrate_first_half(*files)[0])
    least = 0.85 if route is city else 0.9  # A city's second half may be far worse than its first.
    assert scores[0].rmse < raw and all(each.coverage >= least for each in scores)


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


def test_it_says_what_it_learned_and_what_it_cannot_see_and_refuses_too_little(nongauss, tmp_path):
    rng, out = np.random.default_rng(0), tmp_path / "robot.yaml"
    times, places, _ = wander(rng, 200)
    log, truth = recorded(tmp_path, times, rng.normal(places, 0.1), places)
    said = nongauss("calibrate", log, "-o", out)
    assert "its fixes scatter by" in said and "slow bias is invisible" in said
    written = out.read_text()
    assert "slow bias" in written and 'calibrated"' not in written
    write_csv(truth, "t,x,y", times + 1000, places)
    nongauss("calibrate", log, "--truth", truth, "-o", out, refusal="does not overlap")
    write_csv(log, "t,x,y", times[:30], places[:30])
    nongauss("calibrate", log, "-o", out, refusal="too little data, 30 fixes")
    nongauss("calibrate", log, "-o", out, "--confidence", 95, refusal="0.95")
    assert out.read_text() == written


@pytest.mark.parametrize("variance", [0.02, 0.3])
def test_the_allowance_is_enough_99_times_in_100_where_its_model_is_true(variance):
    """Given the recording's size and the learner's own, each off by its own error."""
    rng, count = np.random.default_rng(0), 20_000
    recorded, own = np.exp(rng.normal([0, np.log(2)], [variance**0.5, 0.75], (count, 2))).T
    for guide in (own / recorded, [None] * count):
        radii = recorded * [Size(1.0, variance).allowance(each) for each in guide]
        assert_rate(radii >= 1.0, 0.99)


def test_the_size_is_the_quantile_of_a_power_law_and_does_not_jump_with_a_few_errors():
    lengths = np.random.default_rng(0).pareto(3, 200_000) + 1
    assert size_of(lengths, 0.95, 1e9).value == pytest.approx(20 ** (1 / 3), rel=0.015)
    few, more = (size_of(np.repeat([1.0, 10.0], [1000 - n, n]), 0.95, 9) for n in (48, 52))
    assert 1 < more.value / few.value < 1.5
