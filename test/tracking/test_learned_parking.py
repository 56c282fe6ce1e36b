"""Parked robots under config/amcl_odometry.yaml, which states no noise. AMCL is silent at rest."""

import numpy as np
import pytest
from support.tracking import fix, learner, measure, region_now

from nongauss_estimation.config import parse
from nongauss_estimation.config.files import read_parameters
from nongauss_estimation.config.monitor import MonitorSettings
from nongauss_estimation.fleet.monitor import FleetMonitor
from nongauss_estimation.graph import packaged
from nongauss_estimation.tracking.measurement import SECOND, Kind

SET_OFF, PARKED = 100.0, 120.0


class Parker:
    """It drives 10 m east to (10, y), or has stood there all along with one pose to its name."""

    def __init__(self, y, gyro, drove):
        values = read_parameters(packaged("amcl_odometry.yaml"))
        self.tracker = learner({**values, **({"sensors.imu.type": "Imu"} if gyro else {})})
        self._rng, self._gyro = np.random.default_rng(round(y)), gyro
        for tenth in range(0 if drove else 200, 201):
            t = SET_OFF + tenth / 10
            self.sense(t, 0.5 * (t < PARKED))
            if not tenth % 5:
                place = self._rng.normal((tenth / 20, y), 0.03)
                self.tracker.add(fix(t, *place, sensor="amcl", covariance=0.01 * np.eye(2)))
                yaw, claim = self._rng.normal(0, 0.02), 0.01 * np.eye(1)
                self.tracker.add(measure(Kind.HEADING, t, yaw, sensor="amcl", covariance=claim))

    def sense(self, t, speed=0.0):
        self.tracker.add(measure(Kind.BODY_VELOCITY, t, speed, 0, sensor="wheels"))
        self.tracker.add(measure(Kind.YAW_RATE, t, 0, sensor="wheels"))
        if self._gyro:
            rate = self._rng.normal(*self._gyro)
            self.tracker.add(measure(Kind.YAW_RATE, t, rate, sensor="imu"))


@pytest.mark.parametrize("gyro", [None, (0.02, 0.02)], ids=["wheels", "a noisy, biased gyro"])
def test_in_an_hour_no_region_grows_and_robots_two_metres_apart_are_never_warned(gyro):
    robots = {"a": Parker(0.0, gyro, drove=True), "b": Parker(2.0, gyro, drove=False)}
    monitor, radii, yaws = FleetMonitor(parse(MonitorSettings, {"settle_time": 0})), [], []
    for second in range(1, 3601):
        now = round((PARKED + second) * SECOND)
        for name, robot in robots.items():
            robot.sense(PARKED + second)
            if second % 60 == 20:
                monitor.receive(name, robot.tracker.estimate().forecast(), "map", now)
        if second % 60 == 20:
            assert monitor.check(now).warnings == {"a": False, "b": False}
            radii.append([region_now(each.tracker).radius for each in robots.values()])
            yaws.append(robots["a"].tracker.estimate().motion().pose[2])
    assert (np.max(radii, axis=0) <= 1.001 * np.array(radii[0])).all() and np.ptp(yaws) < 1e-9
    assert region_now(robots["a"].tracker).contains([10.0, 0.0])
    assert not any(robot.tracker.faults() for robot in robots.values())


def amcl(claims, values=()):
    """The radius after each pose of a robot that drives east, and claims these deviations."""
    tracker = learner({**read_parameters(packaged("amcl_odometry.yaml")), **dict(values)})
    rng, radii = np.random.default_rng(0), []
    for index, claim in enumerate(claims):
        t, variance = index / 2, claim**2
        tracker.add(measure(Kind.BODY_VELOCITY, t, 0.5, 0, sensor="wheels"))
        tracker.add(measure(Kind.YAW_RATE, t, 0, sensor="wheels"))
        place = rng.normal((t / 2, 0), 0.02)
        tracker.add(fix(t, *place, sensor="amcl", covariance=variance * np.eye(2)))
        tracker.add(measure(Kind.HEADING, t, 0, sensor="amcl", covariance=0.07 * np.eye(1)))
        radii.append(region_now(tracker).radius)
    return np.array(radii)


def test_rvizs_default_claim_is_discounted_and_a_lost_localisers_is_not():
    sigmas = np.sqrt(5.99)  # The 95% radius of a claim that is believed whole.
    assert 0.5 * sigmas * 0.5 < amcl([0.5] * 6).min() <= amcl([0.5] * 6).max() < 0.8
    assert amcl([3.0] * 6).min() > 0.99 * sigmas * 3.0
    assert amcl([0.3] * 30 + [3.0] * 6)[30:].min() > 0.99 * sigmas * 3.0


def test_a_region_that_waiting_has_bounded_stays_so_when_the_robot_sets_off():
    values = read_parameters(packaged("amcl_odometry.yaml"))
    tracker, radii = learner({**values, "sensors.amcl.use_message_covariance": False}), []
    tracker.add(fix(1.0, 0, 0, sensor="amcl", covariance=0.25 * np.eye(2)))
    for t in np.arange(10, 200) / 10:
        tracker.add(measure(Kind.BODY_VELOCITY, t, 0.1 * (t >= 14), 0, sensor="wheels"))
        tracker.add(measure(Kind.YAW_RATE, t, 0, sensor="wheels"))
        if t in (16.5, 19.0):
            tracker.add(fix(t, 0.1 * (t - 14), 0, sensor="amcl"))
        radii.append(region_now(tracker).radius)
    assert np.isinf(radii[:9]).all() and np.isfinite(radii[20:]).all()
