"""What makes fast sensors cheap changes no result: tables, late replays and checks put off."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support.faulty_robot import Lie, Robot, pivoting
from support.tracking import learner, learning, measure

from nongauss_estimation.tracking.clock import Arrival
from nongauss_estimation.tracking.live import LiveTracker
from nongauss_estimation.tracking.measurement import SECOND, Kind, Row
from nongauss_estimation.tracking.offline import tables, track
from nongauss_estimation.tracking.reckoning import Rate

ROBOT = Robot(sensors=("wheels", "imu"), seconds=14.0, every=8, claims=True)
IN_DEGREES = Lie("imu", Kind.YAW_RATE, lambda value, _: 57.3 * value)


def rows_of(steps):
    return [Row(sent[0].stamp_ns, sent) for sent, _, _ in steps if sent]


def with_wild_fixes(steps):
    """Two in a row, after which the reserve depends on where the robot is."""
    for sent, place, yaw in steps:
        if 8.0 < sent[0].stamp_ns / SECOND < 8.9 and sent[-1].kind == Kind.POSITION:
            sent[-1] = replace(sent[-1], value=(900.0, 900.0))
        yield sent, place, yaw


def without_wheels_for_a_while(steps):
    for kind, name in ((Kind.BODY_VELOCITY, "wheels"), (Kind.POSITION, "tag")):
        steps = Lie(name, kind, None, 6.0, 9.0).withheld(steps)
    return steps


CASES = {
    "winding": (ROBOT.run, {}),
    "stopping": (replace(ROBOT, drive=pivoting).run, {}),
    "a distrusted gyro": (lambda: IN_DEGREES.told(ROBOT.run()), {}),
    "wild fixes": (lambda: with_wild_fixes(ROBOT.run()), {}),
    "silence": (lambda: without_wheels_for_a_while(ROBOT.run()), {}),
    "stated motion": (
        ROBOT.run,
        {"differential_drive.position_noise": 0.1, "differential_drive.turn_noise": 0.3},
    ),
    "tuned": (ROBOT.run, {"learned.tuning": [2.0, 0.5, 3.0, 1.0]}),
    "another filter": (ROBOT.run, {"filter": "kalman"}),
}


@pytest.mark.parametrize("name", CASES)
def test_a_table_holds_what_each_estimate_gives_alone(name):
    steps, values = CASES[name]
    tracker = learner({**ROBOT.parameters(), **values})
    estimates = [estimate for _, estimate in track(tracker, rows_of(steps()))]
    motions = [each.motion() for each in estimates]
    headings = [(each.pose[2], each.pose_covariance[2, 2]) for each in motions]
    for ahead in (0.0, 0.7):
        found = list(tables(estimates, ahead, headed=True))
        assert len(found) < len(estimates) / 3
        alone = [
            (each.stamp_ns, each.position, each.velocity, *each.outlook(ahead)[1].region(-1), yaw)
            for each, yaw in zip(estimates, headings, strict=True)
        ]
        for together, apart in zip(zip(*found, strict=True), zip(*alone, strict=True), strict=True):
            np.testing.assert_allclose(np.concatenate(together), apart, rtol=1e-9, atol=1e-12)


def test_samples_are_summed_once_and_only_when_a_sum_is_needed(monkeypatch):
    tracker, summed, heard = learner(ROBOT.parameters()), [], Rate.heard
    monkeypatch.setattr(Rate, "heard", lambda *given: summed.append(1) or heard(*given))
    tracker.add(measure(Kind.POSITION, 10.0, 0.0, 0.0, sensor="tag"))
    for name, start in (("imu", 10.2), ("wheels", 10.1)):
        for step in range(20):
            tracker.add(measure(Kind.YAW_RATE, start + step / 200, 0.1, sensor=name))
    assert not summed
    assert tracker.estimate() and tracker.estimate() and len(summed) == 40


@cache
def in_order():
    tracker = learner(ROBOT.parameters())
    rows = rows_of(IN_DEGREES.told(ROBOT.run()))
    return tracker, {row.stamp_ns: each.position for row, each in track(tracker, rows)}


@pytest.mark.parametrize("late", [0.0, 0.22])
def test_an_answer_that_goes_ahead_of_the_checks_is_mended_by_a_second(late):
    live, (offline, expected) = LiveTracker(learning(ROBOT.parameters())), in_order()
    sent = [each for row in rows_of(IN_DEGREES.told(ROBOT.run())) for each in row.measurements]
    times = [each.stamp_ns + round(late * SECOND) * (each.kind == Kind.POSITION) for each in sent]
    mended = 0
    for now_ns, each in sorted(zip(times, sent, strict=True), key=lambda pair: pair[0]):
        answers = live.receive(Arrival(each.sensor, each.stamp_ns, now_ns + 1, [each]))
        if answers and each.stamp_ns:
            second = live.reconsider()
            mended += len(second)
            last = (answers + second)[-1]
            assert last.position == pytest.approx(expected[answers[0].stamp_ns], abs=1e-4)
    assert 0 < mended < 4
    assert live.tracker.faults() == offline.faults() != {}
    assert live.tracker.estimate().position.tolist() == offline.estimate().position.tolist()
