"""A motion input that lies is named, left out and trusted again; a healthy one never is."""

import cmath
import math
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import yaml
from support.faulty_robot import Lie, Robot, pivoting, scored
from support.tracking import fix, learner, measure, tracker

from nongauss_estimation.config.files import read_parameters
from nongauss_estimation.config.simulator import SimulatorSettings
from nongauss_estimation.errors import InputError
from nongauss_estimation.graph import packaged
from nongauss_estimation.simulation.world import World
from nongauss_estimation.tracking.measurement import SECOND, Kind

SPEED, TURN, YAW, WORLD = Kind.BODY_VELOCITY, Kind.YAW_RATE, Kind.HEADING, Kind.WORLD_VELOCITY
WHEELS = Robot(seconds=24.0)
GYRO, LONE_GYRO, COMPASS, DOPPLER = (
    replace(WHEELS, sensors=each)
    for each in (("wheels", "imu"), ("speedometer", "imu"), ("wheels", "compass"), ("doppler",))
)


def gnss(robot):
    return replace(robot, noise=0.3, every=20, claims=True, seconds=40.0)


def times(factor):
    return lambda value, _: factor * value


def turned(sign):
    return lambda value, yaw: value * cmath.rect(1.0, sign * yaw)


@cache
def baseline(robot, sensor=None, kind=None):
    """With healthy sensors, less that input."""
    return scored(learner(robot.parameters()), Lie(sensor, kind, None).withheld(robot.run()))


def advice(fault):
    return {k: yaml.safe_load(v) for k, v in re.findall(r"(sensors\.[\w.]+): (\[.*\]|\S+)", fault)}


# The robot, the lie, what it must be said to look like, and whether the tracker applies the mend.
FROM_THE_START = {
    "km/h": (WHEELS, Lie("wheels", SPEED, times(3.6)), "km/h", True),
    "mm/s": (gnss(GYRO), Lie("wheels", SPEED, times(1000)), "mm/s", True),
    "rpm": (replace(WHEELS, drive=pivoting), Lie("wheels", SPEED, times(191)), "rpm", True),
    "half the radius": (WHEELS, Lie("wheels", SPEED, times(0.5)), "wheel radius", True),
    "a hundredth": (WHEELS, Lie("wheels", SPEED, times(0.01)), "another unit", True),
    "backwards": (COMPASS, Lie("wheels", SPEED, times(-1)), "wrong sign", True),
    "swapped": (COMPASS, Lie("wheels", SPEED, times(1j)), r"offset: \[0.0, 0.0, -1.571\]", False),
    "world as body": (WHEELS, Lie("wheels", SPEED, turned(1)), "velocity_frame: world", False),
    "no speed": (gnss(GYRO), Lie("wheels", SPEED, times(0)), "never filled in", False),
    "no turn": (WHEELS, Lie("wheels", TURN, times(0)), "never filled in", False),
    "degrees": (gnss(LONE_GYRO), Lie("imu", TURN, times(57.3)), "degrees a second", True),
    "gyro in rpm": (GYRO, Lie("imu", TURN, times(9.55)), "rpm", True),
    "gyro's sign": (gnss(GYRO), Lie("imu", TURN, times(-1)), "wrong sign", True),
    "lone gyro's sign": (LONE_GYRO, Lie("imu", TURN, times(-1)), "wrong sign", True),
    "wheels' sign": (replace(GYRO, drive=pivoting), Lie("wheels", TURN, times(-1)), "sign", True),
    "gyro's bias": (GYRO, Lie("imu", TURN, lambda value, _: value - 0.5), "a bias", True),
    "gyro's axis": (GYRO, Lie("imu", TURN, times(1e-3)), "wrong axis", False),
    "NED": (gnss(COMPASS), Lie("compass", YAW, lambda v, _: math.pi / 2 - v), "NED", True),
    "heading offset": (COMPASS, Lie("compass", YAW, lambda v, _: v + 1), r"\+5\d° off", True),
    "no heading": (COMPASS, Lie("compass", YAW, times(0)), "never filled in", False),
    "Doppler in km/h": (DOPPLER, Lie("doppler", WORLD, times(3.6)), "km/h", True),
    "body as world": (DOPPLER, Lie("doppler", WORLD, turned(-1)), "velocity_frame: body", False),
}


@pytest.mark.parametrize("name", FROM_THE_START)
def test_a_wrong_input_is_named_and_left_out_and_the_advice_mends_it(name):
    robot, lie, look, is_mended = FROM_THE_START[name]
    score = scored(learner(robot.parameters()), lie.told(robot.run()))
    without = baseline(robot, lie.sensor, lie.kind)
    assert score.accused() == {lie.sensor} and score.named(lie.sensor)[0] <= 11.0
    fault = score.faults[-1][lie.sensor]
    assert re.search(look, fault), fault
    # Both are near the fixes' own error of √2 sigmas, of which wheels may have saved some.
    assert score.rmse(12.0) < max(1.2 * without.rmse(12.0), 1.5 * robot.noise)
    assert score.rmse() < max(1.5 * without.rmse(), 2.0 * robot.noise)
    assert score.held.mean() >= 0.85
    if is_mended:
        mended = scored(learner({**robot.parameters(), **advice(fault)}), lie.told(robot.run()))
        assert not mended.accused() and mended.rmse(12.0) < 1.25 * baseline(robot).rmse(12.0)


FOR_A_WHILE = {
    "stuck": (replace(GYRO, stuck=(15, 27, 0.0)), Lie("wheels", SPEED, times(1)), "robot stands"),
    "slip": (replace(WHEELS, stuck=(15, 27, 0.4)), Lie("wheels", SPEED, times(1)), "slip"),
    "dead encoders": (WHEELS, Lie("wheels", SPEED, times(0), 15, 27), "frozen"),
    "frozen gyro": (GYRO, Lie("imu", TURN, lambda *_: 0.3, 15, 27), "frozen"),
    "magnet": (COMPASS, Lie("compass", YAW, lambda value, _: value + 1, 15, 27), "° off"),
}


@pytest.mark.parametrize("make", [learner, tracker])
@pytest.mark.parametrize("name", FOR_A_WHILE)
def test_a_passing_fault_is_named_while_it_lasts(name, make):
    robot, lie, look = FOR_A_WHILE[name]
    robot = replace(robot, seconds=48.0, claims=make is tracker)
    estimator, notices = make(robot.parameters()), []
    estimator.health.listener = lambda *notice: notices.append(notice)
    score = scored(estimator, lie.told(robot.run()))
    named = score.named(lie.sensor)
    assert score.accused() == {lie.sensor} and 15 < named[0] < 23 and 27 <= named[-1] < 38
    assert look in estimator.faults(ended=True)[lie.sensor] and not estimator.faults()
    assert (lie.sensor, "trusted") in {notice[:2] for notice in notices}
    assert score.held.mean() >= 0.85 and score.rmse() < 2.0 * robot.noise
    assert score.rmse(40.0) < 0.75 * robot.noise  # Fixes alone give 0.8 at best: it is in use.


@pytest.mark.parametrize(("sensor", "kind", "size"), [("wheels", SPEED, 50), ("imu", TURN, -35)])
@pytest.mark.parametrize("samples", [1, 2])
def test_a_spike_is_dropped_as_if_it_had_never_come(sensor, kind, size, samples):
    period, robot = 0.1 if kind == SPEED else 0.05, replace(GYRO, seconds=10.0)
    lie = Lie(sensor, kind, lambda *_: size, 7.99, 7.99 + samples * period)
    estimator = learner(robot.parameters())
    score = scored(estimator, lie.told(robot.run()), every=1)
    without = scored(learner(robot.parameters()), lie.withheld(robot.run()), every=1)
    np.testing.assert_allclose(score.errors, without.errors, atol=1e-9)
    assert estimator.health.sensors[sensor].drops == {"spike": samples} and not score.accused()


def unchecked(values, steps):
    """With nothing held back as a spike, and no input checked."""
    estimator = learner(values)
    estimator._monitor._is_on = False
    for source in estimator._log.inputs.values():
        source._peak = math.inf
    scored(estimator, steps)
    return estimator.estimate().position


def test_a_real_leap_is_fused_after_all():
    robot = replace(GYRO, seconds=8.0, drive=lambda t: (4.0 * (t > 6), 0.0))
    estimator = learner(robot.parameters())
    scored(estimator, robot.run())
    np.testing.assert_array_equal(
        estimator.estimate().position, unchecked(robot.parameters(), robot.run())
    )
    assert not estimator.health.sensors["wheels"].drops


def with_fixes(steps, error):
    for sent, place, yaw in steps:
        moved = [
            replace(each, value=((new := complex(*each.value) + error(each, yaw)).real, new.imag))
            if each.kind == Kind.POSITION
            else each
            for each in sent
        ]
        yield moved, place, yaw


def spinning(t):
    return (0.0, 0.8) if 10 < t < 25 else (0.6, 0.0)


ALL = Robot(("wheels", "imu", "compass", "doppler"), seconds=32.0)
HEALTHY = {
    "winding": (ALL, lambda *_: 0),
    "pivoting": (replace(ALL, drive=pivoting, noise=0.01), lambda *_: 0),
    "reversing": (replace(ALL, drive=lambda t: (0.8 * math.sin(0.3 * t), 0.2)), lambda *_: 0),
    "fixes that jump": (gnss(ALL), lambda fix, _: 8j * (fix.stamp_ns // (9 * SECOND) % 2)),
    "an unstated antenna": (
        replace(ALL, sensors=("wheels", "imu"), drive=spinning, noise=0.01),
        lambda _, yaw: cmath.rect(0.4, yaw),
    ),
    "drift at rest": (
        replace(ALL, drive=lambda _: (0.0, 0.0), noise=0.002),
        lambda fix, _: 0.03 * fix.stamp_ns / SECOND,
    ),
}


@pytest.mark.parametrize("name", HEALTHY)
def test_healthy_inputs_are_not_accused_and_the_estimate_is_untouched(name):
    robot, error = HEALTHY[name]
    estimator = learner(robot.parameters())
    assert not scored(estimator, with_fixes(robot.run(), error), every=20).accused()
    assert not estimator.faults(ended=True)
    expected = unchecked(robot.parameters(), with_fixes(robot.run(), error))
    np.testing.assert_allclose(estimator.estimate().position, expected, atol=1e-9)


def test_skid_steering_is_no_fault_nor_is_a_localiser_that_stalls():
    skid = Lie("wheels", TURN, times(2.0))
    assert not scored(learner(GYRO.parameters()), skid.told(GYRO.run())).accused()
    stalled = Lie("tag", Kind.POSITION, None, 10.0)
    assert not scored(learner(GYRO.parameters()), stalled.told(GYRO.run())).accused()


def test_late_data_gives_the_same_verdict_and_estimate():
    robot = replace(GYRO, seconds=8.0)
    sent = [each for row, *_ in Lie("imu", TURN, times(-1)).told(robot.run()) for each in row]
    lags = {"tag": 0.3 * SECOND, "wheels": 0.1 * SECOND, "imu": 0}
    prompt, late = learner(robot.parameters()), learner(robot.parameters())
    for each in sent:
        prompt.add(each)
    for each in sorted(sent, key=lambda each: each.stamp_ns + lags[each.sensor]):
        late.add(each)
    assert late.faults() == prompt.faults() and "imu" in late.faults()
    np.testing.assert_array_equal(late.estimate().position, prompt.estimate().position)


def test_noisy_headings_leave_the_wheels_their_scale():
    robot = gnss(COMPASS)
    assert baseline(robot).rmse(10.0) < baseline(robot, "compass", YAW).rmse(10.0)


def test_the_history_of_the_checks_is_bounded():
    estimator, sizes = learner(), []
    for index in range(1500):
        estimator.add(measure(SPEED, index / 10, 0.5, 0))
        if index < 500 and not index % 5:
            estimator.add(fix(index / 10, index / 20, 0))
        sizes.append(max(len(estimator._log.samples), len(estimator._history._keys)))
    assert max(sizes) < 450


@pytest.mark.parametrize("key", ["velocity_scale", "yaw_rate_scale"])
def test_a_scale_of_zero_is_refused(key):
    with pytest.raises(InputError, match=f"sensors.velocity.{key}"):
        learner({f"sensors.velocity.{key}": 0.0})


@pytest.mark.parametrize("scenario", ["rare_collision", "nominal", "crossing"])
def test_the_simulated_robots_are_not_accused(scenario):
    world = World(SimulatorSettings(scenario, 2, 3))
    files = ["crossing.yaml"] * 2
    if scenario != "crossing":
        files = ["return_to_base_a.yaml", "return_to_base_b.yaml"]
    trackers = {
        name: learner(read_parameters(packaged(file)))
        for name, file in zip(world.scenario.states, files, strict=True)
    }
    for step in range(1, 200):
        for name, measurements in world.step(step * world.period_ns, {}):
            for each in measurements:
                if each.kind != YAW or "heading" in trackers[name].settings.sensors["position"].use:
                    trackers[name].add(each)
    for each in trackers.values():
        assert not (each.faults() or each.faults(ended=True))
        assert not each.health.sensors["velocity"].drops["spike"]
