"""What the learner publishes agrees with itself, and with a robot that stands."""

import math

import numpy as np
import pytest
from support.faulty_robot import Lie, Robot, pivoting, scored
from support.synthetic import drifting, wheeled
from support.tracking import fix, learner, measure, positions_after, region_now

from nongauss_estimation.tracking.measurement import SECOND, Kind, Row
from nongauss_estimation.tracking.offline import tables, track

POSE = {"sensors.position.use": ["position", "heading"]}


def wheels(t, speed, turn=0.0):
    return [measure(Kind.BODY_VELOCITY, t, speed, 0), measure(Kind.YAW_RATE, t, turn)]


def driven_east(values, turn=0.0):
    """For 20 s at 0.5 m/s, to (10, 0), where it stops."""
    rng, estimator = np.random.default_rng(0), learner(values)
    for t in np.arange(201) / 10:
        sent = wheels(t, 0.5, turn) if t < 20 else wheels(t, 0.0)
        positions_after(estimator, [*sent, fix(t, *rng.normal((t / 2, 0), 0.02))])
    return estimator


@pytest.mark.parametrize("gyro", [False, True])
def test_a_stated_yaw_rate_bias_does_not_turn_a_parked_robot(gyro):
    """Encoders read exactly zero at rest, whatever their bias on the move."""
    values = {"sensors.velocity.yaw_rate_bias": 0.007, "sensors.position.use": ["position"]}
    estimator = driven_east(values | ({"sensors.imu.type": "Imu"} if gyro else {}), 0.007)
    before, rng = estimator.estimate().motion().pose[2], np.random.default_rng(1)
    for t in 20 + np.arange(1, 1500) / 5:
        turns = [measure(Kind.YAW_RATE, t, rng.normal(0.01, 0.01), sensor="imu")] * gyro
        positions_after(estimator, wheels(t, 0.0) + turns)
    after = estimator.estimate().motion()
    assert after.pose[2] == pytest.approx(before, abs=1e-9) and after.twist[2] == 0.0


@pytest.mark.parametrize(
    ("gap", "speed", "stood"), [(10, 0.0, True), (10, 0.5, False), (90, 0.0, False)]
)
def test_a_base_that_is_at_rest_before_and_after_a_short_silence_has_stood(gap, speed, stood):
    estimator = driven_east({})
    before = region_now(estimator).radius
    assert region_now(estimator, (20 + gap) * SECOND).radius > 2 * before
    positions_after(estimator, wheels(20 + gap, speed))
    assert (region_now(estimator).radius < 1.01 * before) == stood


def test_a_yaw_rate_that_falls_silent_is_not_held_through_the_silence():
    robot, estimator = Robot(noise=0.02, seconds=30.0), learner(Robot().parameters())
    steps = robot.run()
    for kind in (Kind.BODY_VELOCITY, Kind.YAW_RATE):
        steps = Lie("wheels", kind, None, 12.0, 24.0).withheld(steps)
    assert scored(estimator, steps).rmse(24.0) < 2 * robot.noise + 0.03


@pytest.mark.parametrize("size", [2.0, 5.0, 20.0])
@pytest.mark.parametrize("name", ["kalman", "feedback_quadratic"])
def test_under_another_filter_a_wild_fix_leaves_the_pose_inside_its_region(name, size):
    rng, estimator = np.random.default_rng(2), learner(filter=name)
    for index, seen in enumerate(rng.normal(0, 0.1, (120, 2))):
        estimator.add(fix(index / 10, *seen + size * (index == 100)))
        assert region_now(estimator).contains(estimator.estimate().motion().pose[:2])


@pytest.mark.parametrize("name", ["errors_in_variables", "minimum_entropy", "robust"])
def test_a_filter_that_equals_kalman_under_learned_noise_says_what_it_needs(name):
    rng, found, said = np.random.default_rng(3), [], []
    sent = []
    for t in np.arange(150) / 10:
        sent += [*wheels(t, 0.5), fix(t, *0.1 * rng.standard_t(3, 2) + (t / 2, 0))]
    for each in ("kalman", name):
        estimator = learner(filter=each)
        estimator.health.listener = lambda *notice: said.append(notice)
        found.append(positions_after(estimator, sent))
    advice = [detail for _, cause, detail in said if cause == "filter"]
    assert np.allclose(*found, atol=1e-9) == bool(advice) == (name == "errors_in_variables")
    assert all("state position_noise" in each for each in advice)


def test_the_headings_interval_holds_a_heading_whose_error_is_slow():
    """As AMCL's: smooth, off by 2°, and claiming far more."""
    held, stds = [], []
    for seed in range(4):
        rng, estimator = np.random.default_rng(seed), learner(POSE)
        times, places, speeds, turns = wheeled(rng, 1200)
        steps = np.diff(places, axis=0) @ [1, 1j]
        yaws, errors = np.angle(steps) - 0.05 * turns[:-1], drifting(rng, times, 0.035, 10.0)
        misses = drifting(rng, times, 0.1, 10.0)
        for i, t in enumerate(times[:-1]):
            sent = wheels(t, speeds[i], turns[i])
            if not i % 5:
                sent.append(fix(t, *places[i] + misses[i], covariance=0.1 * np.eye(2)))
                sent.append(
                    measure(Kind.HEADING, t, yaws[i] + errors[i, 0], covariance=0.1 * np.eye(1))
                )
            positions_after(estimator, sent)
            if i > 300 and not i % 5:
                motion = estimator.estimate().motion()
                stds.append(motion.pose_covariance[2, 2] ** 0.5)
                held.append(
                    abs(np.angle(np.exp(1j * (motion.pose[2] - yaws[i])))) < 1.96 * stds[-1]
                )
    assert np.mean(held) > 0.9 and np.median(stds) < 3 * 0.035


def test_rows_between_two_rests_keep_the_allowance_for_a_late_stamp():
    estimator, rows = driven_east({}), []
    for t in 20 + np.arange(1, 10) / 10:
        rows.append(Row(round(t * SECOND), wheels(t, 1.4 * (20.25 < t < 20.65))))
    estimates = [estimate for _, estimate in track(estimator, rows)]
    [table] = tables(estimates, 0.0)
    along, across = table.shapes[:, 0, 0], table.shapes[:, 1, 1]
    np.testing.assert_allclose(
        along - across, 5.99 * (0.1 * table.velocities[:, 0]) ** 2, atol=0.01
    )
    assert table.velocities[:, 0].max() > 1.3 and not table.velocities[[0, -1]].any()


def test_spikes_do_not_widen_a_local_sensors_regions_and_its_steps_do():
    def radius(change):
        rng, estimator = np.random.default_rng(0), learner()
        for index, t in enumerate(np.arange(300) / 5):
            estimator.add(fix(t, *rng.normal([0.5 * t, change(index)], 0.03)))
        return region_now(estimator).radius

    clean = radius(lambda index: 0.0)
    assert radius(lambda index: 1.0 * (index % 20 == 10)) < 1.1 * clean
    assert radius(lambda index: 1.0 * (index % 40 >= 20)) > 1.2 * clean


@pytest.mark.parametrize(
    ("sensors", "silent"),
    [
        ((), []),
        (("speedometer",), []),
        (("wheels",), [Kind.YAW_RATE]),
        (("wheels",), [Kind.YAW_RATE, Kind.BODY_VELOCITY]),
    ],
    ids=["no odometry", "a speed alone", "the yaw rate falls silent", "the base does, at rest"],
)
def test_with_no_yaw_rate_the_heading_follows_a_compass_and_its_interval_holds(sensors, silent):
    robot = Robot((*sensors, "compass"), 0.05, 4, True, pivoting, 25.0)
    estimator, steps, found = learner(robot.parameters()), robot.run(), []
    for kind in silent:
        steps = Lie("wheels", kind, None, 8.5).withheld(steps)
    for index, (sent, _, yaw) in enumerate(steps):
        for each in sent:
            estimator.add(each)
        if index > 180 and not index % 4:
            motion = estimator.estimate().motion()
            found.append(
                (math.remainder(motion.pose[2] - yaw, math.tau), motion.pose_covariance[2, 2])
            )
    errors, variances = np.transpose(found)
    assert np.mean(errors**2 < 1.96**2 * variances) > 0.85
    assert np.mean(errors**2) < 0.06**2 and np.median(variances) < 0.1**2  # The compass has 0.03.
