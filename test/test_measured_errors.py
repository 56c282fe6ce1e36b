"""What calibrate reads off the truth with no search, against the values that made the data."""

import numpy as np
import pytest
from synthetic import drifting, wheeled
from tracking_support import fix, measure, settings, tracker

from nongauss_estimation.calibration.evidence import gather
from nongauss_estimation.calibration.reckoning import reckonings
from nongauss_estimation.calibration.systematic import systematic_errors
from nongauss_estimation.calibration.truth import Truth
from nongauss_estimation.calibration.variogram import split_errors
from nongauss_estimation.tracking.measurement import Kind, Row


def reckoned(times, places, speeds, turns):
    rows = [
        [fix(t, 0, 0), measure(Kind.BODY_VELOCITY, t, speed, 0), measure(Kind.YAW_RATE, t, turn)]
        for t, speed, turn in zip(times, speeds, turns, strict=True)
    ]
    truth = Truth(np.array([row[0].stamp_ns for row in rows]), places)
    evidence = gather([Row(row[0].stamp_ns, row) for row in rows], "position", truth)
    return reckonings(evidence, settings())


@pytest.mark.parametrize(("bias", "scale"), [(0.02, 1.0), (-0.01, 1.08), (0.0, 0.9)])
def test_a_yaw_rates_bias_scale_and_noise_are_found_and_taken_out(bias, scale):
    rng = np.random.default_rng(0)
    times, places, speeds, turns = wheeled(rng, 3000)
    [found] = reckoned(times, places, 1.05 * speeds, scale * rng.normal(turns, 0.02) + bias)
    drift = 0.02 * np.sqrt(0.1)
    assert found.bias == pytest.approx(bias, abs=4 * drift / np.sqrt(300))
    assert found.scale == pytest.approx(scale, abs=0.015)
    assert found.heading_noise == pytest.approx(drift, rel=3 / np.sqrt(2 * 27))
    estimator = tracker(found.values())
    estimator.add(fix(0, 0, 0))
    estimator.add(measure(Kind.YAW_RATE, 0, scale * 0.5 + bias))
    assert estimator.estimate().motion().twist[2] == pytest.approx(0.5, abs=0.01)


def test_nothing_is_fitted_to_a_parked_robot_or_to_another_robots_odometry():
    rng = np.random.default_rng(0)
    times, places, speeds, turns = wheeled(rng, 1000)
    assert not reckoned(times, 0 * places, 0 * speeds, 0 * turns)
    assert not reckoned(times, rng.normal(size=places.shape), speeds, turns)


@pytest.mark.parametrize(("std", "delay"), [(20.0, 0.0), (1.0, 0.8)])
def test_slow_drift_does_not_pass_for_a_delay_a_scale_or_an_offset(std, delay):
    rng, found = np.random.default_rng(0), []
    for _ in range(40):
        times, places, _, _ = wheeled(rng, 400, 1.0, 8.0)
        truth = Truth(np.rint(times * 1e9).astype(int), places)
        seen = truth.at(truth.stamps - round(delay * 1e9)) + drifting(rng, times, std, 100.0)
        rows = [Row(each.stamp_ns, [each]) for each in map(fix, times, *seen.T)]
        errors = systematic_errors(gather(rows, "position", truth))
        found.append((errors.delay, errors.scale - 1.0, *errors.offset))
    assert np.mean(np.abs(np.subtract(found, [delay, 0, 0, 0])) < [0.1, 1e-9, 1e-9, 1e-9]) > 0.98


def test_the_variogram_splits_white_noise_from_drift():
    rng, times = np.random.default_rng(0), np.arange(1000) * 0.5
    white, bias, time = np.transpose(
        [
            split_errors(times, drifting(rng, times, 10, 30) + rng.normal(0, 2, (1000, 2)))
            for _ in range(40)
        ]
    )
    # One recording gives the drift's rate well; its size and time only over many recordings.
    assert np.median(white) == pytest.approx(2, rel=0.1)
    assert np.quantile(bias**2 / time, [0.1, 0.9]) == pytest.approx(100 / 30, rel=0.4)
    assert np.median(bias) == pytest.approx(10, rel=0.2)
