"""When the live tracker answers, and which clocks it believes."""

import numpy as np
import pytest
from support.tracking import drops, fix, measure, settings

from nongauss_estimation.tracking.clock import Arrival
from nongauss_estimation.tracking.live import LiveTracker
from nongauss_estimation.tracking.measurement import Kind, Measurement

T0 = 1000.0


@pytest.fixture
def live():
    return LiveTracker(settings())


def send(live, measurement, now):
    arrival = Arrival(measurement.sensor, measurement.stamp_ns, round(now * 1e9), [measurement])
    return [round(each.stamp_ns * 1e-9, 6) for each in live.receive(arrival)]


def speed(seconds):
    return measure(Kind.WORLD_VELOCITY, seconds, 0, 0)


def test_each_fix_is_answered_at_once_and_gaps_are_filled_at_the_rate(live):
    for step in range(10):
        now = T0 + step * 0.05
        assert send(live, fix(now, 0, 0), now) == [pytest.approx(now)]
    filled = [
        each.stamp_ns
        for step in range(1, 41)
        for each in live.tick(round((now + step * 0.05) * 1e9))
    ]
    assert len(filled) == 40 and np.allclose(np.diff(filled), 0.05e9, rtol=1e-6)


def test_sensors_that_share_a_stamp_are_answered_together(live):
    for step in range(5):
        now = T0 + step * 0.05
        answers = send(live, fix(now, 0, 0), now), send(live, speed(now), now)
    assert answers == ([], [pytest.approx(now)])
    assert send(live, fix(now + 0.05, 0, 0), now + 0.05) == []
    assert len(live.tick(round((now + 0.06) * 1e9))) == 1  # The velocity never came.


@pytest.mark.parametrize("every", [1, 3])
def test_a_tick_waits_once_for_a_fix_that_has_shared_each_stamp(live, every):
    for step in range(7):
        now = T0 + step * 0.125
        send(live, speed(now), now)
        ticked = live.tick(round(now * 1e9))
        answers = [] if step % every else send(live, fix(now, 0, 0), now)
        if step > 1:
            assert bool(ticked) == (every > 1) and (ticked or answers == [now])
    send(live, speed(now + 0.125), now + 0.125)
    assert any(live.tick(round((now + wait) * 1e9)) for wait in (0.13, 0.18))  # It never came.


def test_the_horizon_is_withheld_until_the_data_spans_it(live):
    warm = []
    for step in range(8):
        send(live, fix(T0 + step / 10, 0, 0), T0 + step / 10)
        warm.append(live.is_warm(live.tracker.estimate()))
    assert warm == [False] * 5 + [True] * 3


@pytest.mark.parametrize("stamp", [0.0, T0 + 1e6, T0 - 500])
def test_a_stray_stamp_is_dropped_with_its_offset_and_blocks_nothing(live, stamp):
    heard = []
    live.tracker.health.listener = lambda *notice: heard.append(notice)
    for step in range(10):
        now = T0 + step / 10
        answers = send(live, fix(stamp, 9, 9) if step in (0, 5) else fix(now, 0, 0), now)
        assert answers == ([] if step in (0, 5) else [pytest.approx(now)])
    assert drops(live.tracker) == {"clock": 2}
    assert f"{stamp - T0:+.3f} s" in heard[0][2]


@pytest.mark.parametrize("first", [True, False])
def test_a_sensor_on_another_clock_never_displaces_one_on_ours(live, first):
    for step in range(300):
        now = T0 + step / 100
        send(live, speed(now + 3600), now)
        if step % 100 == 50 * first:
            assert send(live, fix(now, 1, 2), now) == [pytest.approx(now)]
    assert drops(live.tracker, "velocity")["clock"] > 200


def test_a_log_on_its_own_clock_is_followed_from_its_first_row_and_through_a_loop(live):
    answers = [
        stamp for step in range(50) for stamp in send(live, fix(step / 10, 0, 0), T0 + step / 100)
    ]
    assert answers == pytest.approx(np.arange(50) / 10)
    again = [
        stamp
        for step in range(30)
        for stamp in send(live, fix(step / 10, 70, 0), T0 + 1 + step / 10)
    ]
    assert again == pytest.approx(np.arange(30) / 10)
    assert live.tracker.estimate().position[0] == 70 and not drops(live.tracker)


def test_a_clock_that_starts_at_zero_and_jumps_back_gives_a_clean_reset(live):
    for x in (0, 70):
        for step in range(40):
            assert send(live, fix(step / 10, x, 0), step / 10) == [pytest.approx(step / 10)]
            assert live.tracker.estimate().position[0] == x


def park_after_a_latched_pose(live, forward, age=300):
    """`forward` gives the wheels' speed, or None for no wheels."""
    old = fix(T0 - age, 3, 4, covariance=1e-4 * np.eye(2))
    live.offer_latched(Arrival("position", old.stamp_ns, round(T0 * 1e9), [old]))
    answers = []
    for t in np.arange(0, 4, 0.05):
        if forward is not None:
            send(live, measure(Kind.BODY_VELOCITY, T0 + t, forward(t), 0), T0 + t)
        answers += live.tick(round((T0 + t) * 1e9))
    return answers


@pytest.mark.parametrize(
    "forward", [None, lambda t: 0.0, lambda t: 0.02 * np.sin(40 * t), lambda t: 0.15 * (t < 1)]
)
def test_a_parked_robot_starts_from_a_latched_pose(live, forward):
    answers = park_after_a_latched_pose(live, forward)
    assert answers[0].stamp_ns > T0 * 1e9 and live.is_warm(answers[-1])
    assert answers[-1].position == pytest.approx([3, 4], abs=0.02)
    shape = answers[0].outlook(0.0)[1].region(0)[1]
    assert np.linalg.eigvalsh(shape).min() > 0.25**2  # AMCL is silent within that distance.


def test_a_latched_pose_is_no_start_for_a_robot_that_has_driven_on(live):
    assert not park_after_a_latched_pose(live, lambda t: 0.2 * (t < 2))
    assert drops(live.tracker) == {"too_old": 1}


def test_a_pose_latched_before_the_clock_was_reset_is_no_start(live):
    assert not park_after_a_latched_pose(live, None, age=-300)
    assert drops(live.tracker) == {"clock": 1}


@pytest.mark.parametrize(("before", "is_start"), [(T0 + 30, True), (T0 + 5, False)])
def test_a_pose_latched_before_the_clock_was_set_back_is_still_a_start(live, before, is_start):
    live.tick(round(before * 1e9))
    live.tick(round(T0 * 1e9))
    assert bool(park_after_a_latched_pose(live, None, age=-20)) == is_start


def test_a_pose_latched_before_a_simulator_started_again_is_no_start(live):
    for now in (T0 + 30, 0.1):
        live.tick(round(now * 1e9))
    assert not park_after_a_latched_pose(live, None, age=-20)


@pytest.mark.parametrize("yaw", [0.0, 2.0])
def test_a_latched_pose_allows_for_slam_toolboxs_half_metre(yaw):
    live = LiveTracker(settings({"sensors.position.use": ["position", "heading"]}))
    old = [
        fix(T0 - 9, 3, 4, covariance=1e-4 * np.eye(2)),
        Measurement(round((T0 - 9) * 1e9), "position", Kind.HEADING, (yaw,), np.array([[1e-4]])),
    ]
    live.offer_latched(Arrival("position", old[0].stamp_ns, round(T0 * 1e9), old))
    first = next(each for t in (0, 1) for each in live.tick(round((T0 + t) * 1e9)))
    region, ahead = first.outlook(0.0)[1].region(0), np.array([np.cos(yaw), np.sin(yaw)])
    assert region.contains((3, 4) + 0.5 * ahead) and not region.contains((3, 4) + 1.5 * ahead)


@pytest.mark.parametrize(("silent_for", "notices"), [(2, 0), (10, 1)])
def test_a_clock_topic_that_is_silent_for_long_is_named(live, silent_for, notices):
    heard = []
    live.tracker.health.listener = lambda *notice: heard.append(notice[2])
    for t in np.arange(0, 12, 0.125):
        answers = send(live, fix(T0 + t, 3, 4), 0.0 if t < silent_for else T0 + t)
    assert answers and heard == ["use_sim_time is set, and /clock is silent"] * notices


def test_what_comes_just_before_the_first_clock_message_is_fused(live):
    assert not send(live, fix(T0, 3, 4), 0.0)
    assert send(live, fix(T0 + 0.1, 3, 4), T0 + 0.1) == [T0, T0 + 0.1] and not drops(live.tracker)


@pytest.mark.parametrize(
    "claim", [[[-1e-13, 0], [0, 2e-14]], [[3e-14, 1e-13], [2e-13, 1e-14]], [[1e-13, 0], [0, 1e-13]]]
)
def test_a_covariance_of_rounding_errors_is_no_claim(live, claim):
    other = LiveTracker(settings())
    send(live, fix(T0, 3, 4, covariance=np.array(claim, float)), T0)
    send(other, fix(T0, 3, 4), T0)
    ours, unclaimed = (each.tracker.estimate().forecast().shapes for each in (live, other))
    assert (ours == unclaimed).all() and not drops(live.tracker)


def test_a_fresh_fix_outranks_a_latched_pose(live):
    send(live, fix(T0, 8, 9), T0)
    assert park_after_a_latched_pose(live, None)[-1].position == pytest.approx([8, 9])
