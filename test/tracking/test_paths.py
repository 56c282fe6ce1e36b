"""Regions along a path, and what Nav2 does to that path."""

from itertools import chain, pairwise

import numpy as np
import pytest
from support.followers import STAIRS, drive, flat, path, scored, swerve
from support.tracking import fix, learner, tracker

from nongauss_estimation.tracking.measurement import Kind
from nongauss_estimation.tracking.plan.following import Following, Kinematics
from nongauss_estimation.tracking.plan.route import Route
from nongauss_estimation.tracking.plan.statistics import Errors, PathStatistics

PLAN = {"plan_topic": "plan"}
STATED = {"sensors.position.position_noise.std": 0.05}
LEARNING = 100  # Steps.
HELD, RADIUS, ON_PATH = range(3)


def once(points):
    return lambda t, robot: None if t else flat(points)


def stated(**more):
    return tracker({**STATED, **PLAN}, **more)


@pytest.mark.parametrize("wheels", [True, False], ids=["wheels", "fixes alone"])
@pytest.mark.parametrize("make", [lambda: learner(PLAN), stated], ids=["learned", "stated"])
def test_regions_two_seconds_ahead_are_small_and_hold_through_corners(make, wheels):
    found = scored(make(), *drive(0, 70, wheels=wheels), 2.0)[LEARNING:]
    assert found[:, HELD].mean() >= 0.9 and np.median(found[:, RADIUS]) <= 0.45
    assert found[:, ON_PATH].mean() > 0.9


@pytest.mark.parametrize("make", [lambda: learner(PLAN), stated], ids=["learned", "stated"])
def test_regions_hold_while_the_robot_leaves_its_path(make):
    found = scored(make(), *drive(1, 120, act=swerve(23)), 1.0)
    t = np.arange(len(found)) * 0.1
    assert found[(t > 23) & (t % 23 < 3), HELD].mean() >= 0.75
    assert not found[(t > 23) & (abs(t % 23 - 2.5) < 0.5), ON_PATH].any()
    assert found[t % 23 > 12, ON_PATH].mean() > 0.8


def test_the_present_is_left_alone_and_no_later_region_is_smaller():
    planned, plain = learner(PLAN), learner()
    for each in list(chain(*drive(0, 15, claimed=None)[1])):
        planned.add(each)
        plain.add(each)
    ours, theirs = planned.estimate(), plain.estimate()
    outlook, now = ours.outlook(2.0)[1], theirs.outlook(0.0)[1].region(0)
    assert ours.basis == "path" and ours.motion().pose == theirs.motion().pose
    np.testing.assert_array_equal(outlook.region(0).centre, now.centre)
    np.testing.assert_allclose(outlook.region(0).shape, now.shape)
    assert np.linalg.eigvalsh(outlook.covariances - outlook.covariances[0]).min() > -1e-12
    assert "follows its path at 0.6" in planned.findings()[""]


FAR = flat(STAIRS + 30j)


@pytest.mark.parametrize(
    "points", [[], [1.0, 2.0], [1.0, 2.0] * 9, FAR, flat(STAIRS[::-1])],
    ids=["empty", "one pose", "on the spot", "elsewhere", "the other way"],
)  # fmt: skip
def test_without_a_usable_path_it_behaves_as_without_a_plan(points):
    run = drive(0, 12, plan=lambda t, robot: None if t else points)
    np.testing.assert_array_equal(scored(stated(), *run, 2.0), scored(tracker(STATED), *run, 2.0))


def test_uneven_and_repeated_poses_change_nothing():
    rng, lengths = np.random.default_rng(0), np.cumsum([0, *np.abs(np.diff(STAIRS))])
    places = np.sort([*lengths, *lengths, *rng.uniform(0, lengths[-1], 300)])
    plain, uneven = (
        scored(stated(), *drive(0, 20, plan=once(points)), 2.0)
        for points in (STAIRS, np.interp(places, lengths, STAIRS))
    )
    np.testing.assert_allclose(uneven[:, RADIUS], plain[:, RADIUS], rtol=0.05)
    assert plain[LEARNING:, ON_PATH].mean() > 0.9


def test_a_loop_that_crosses_and_retraces_itself_is_followed_in_order():
    loop = np.array([0, 8, 8 + 3j, 4 + 3j, 4 - 3j, -3j, 0, 8, 8 - 5j, 20 - 5j])
    found = scored(stated(), *drive(0, 58, loop, plan=once(loop)), 2.0)[LEARNING:]
    assert found[:, HELD].mean() > 0.9 and found[:, ON_PATH].mean() > 0.9


def test_a_pause_a_cancelled_goal_and_an_arrival_fall_back_to_the_sensors():
    def pause(t, robot):
        robot.cruise = 0.0 if 12 < t < 18 else 0.7

    lane = np.array([0, 16 + 0j])
    run = drive(0, 40, lane, plan=once(lane), act=pause)
    found, plain = scored(stated(), *run, 1.0), scored(tracker(STATED), *run, 1.0)
    for standing in (slice(135, 180), slice(320, None)):
        np.testing.assert_array_equal(found[standing], plain[standing])
    assert found[230:260, ON_PATH].all() and found[:, HELD].mean() > 0.9


def test_an_empty_path_ends_the_plan_at_once():
    estimator = stated()
    scored(estimator, *drive(0, 5), 0.0)
    assert estimator.estimate().basis == "path"
    estimator.add(path(0, []))
    assert estimator.estimate().basis == "exact"


def test_a_robot_that_stops_to_turn_and_then_reverses_is_held():
    """It drives each leg with a smooth start and stop, and waits a second between legs."""
    corners, rng = (
        np.array([0, 6, 6 + 5j, 6, 12, 12 + 5j, 12, 18, 18 + 5j]),
        np.random.default_rng(0),
    )
    speeds = np.concatenate(
        [np.linspace(0, 1, 10), np.ones(70), np.linspace(1, 0, 10), np.zeros(10)]
    )
    shares = np.cumsum(speeds) / speeds.sum()
    points = np.concatenate([a + (b - a) * shares for a, b in pairwise(corners)])
    places = np.column_stack([points.real, points.imag])
    steps = [[fix(1 + 0.1 * k, *rng.normal(each, 0.05))] for k, each in enumerate(places)]
    steps[0].append(path(1, flat(corners)))
    found = scored(stated(), places, steps, 2.0)[LEARNING:]
    assert found[:, HELD].mean() > 0.9 and found[:, ON_PATH].mean() > 0.5
    assert found[130:160, ON_PATH].all()  # Backing out of the first dead end.


def test_late_paths_and_fixes_give_the_answer_of_those_in_order():
    ordered, rng = list(chain(*drive(0, 12)[1])), np.random.default_rng(0)
    late = ordered[:8] + sorted(ordered[8:], key=lambda each: each.stamp_ns + rng.uniform(0, 6e8))
    outlooks = []
    for measurements in (ordered, late):
        estimator = stated()
        for each in measurements:
            newest = estimator.newest_ns
            estimator.add(each)
            assert each.kind != Kind.PATH or estimator.newest_ns == newest
        assert estimator.estimate().basis == "path"
        outlooks.append(estimator.estimate().outlook(2.0)[1])
    for ours, theirs in zip(*outlooks, strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_the_offset_is_predicted_without_bias_whatever_it_turns_out_to_be():
    rng, kept = np.random.default_rng(0), 0.9
    now = rng.normal(0, 0.1, 3000)
    later = kept * now + rng.normal(0, 0.1 * np.sqrt(1 - kept**2), len(now))
    learned = PathStatistics(samples=1, cruise=1.0)
    for pair in zip(now, later, strict=True):
        learned = learned.with_pair(*pair)
    assert learned.persistence == pytest.approx(kept, abs=0.03)
    far, slopes = later > 0.15, []
    for conditional in (True, False):
        following = Following(Route.of([0, 0, 9, 0]), learned, conditional)
        centres, _ = following.ahead(Kinematics(0, 1j * now[far].mean(), 1.0), np.array([1.0]))
        slopes.append(centres[0, 1] / later[far].mean())
    assert slopes[0] == pytest.approx(1.0, abs=0.06) and slopes[1] < 0.87


def test_learned_errors_give_the_variances_of_a_gaussian():
    errors = Errors()
    for each in np.random.default_rng(0).normal([0.3, 0.0], [0.2, 0.05], (300, 2)):
        errors = errors.after(complex(*each), 0.95)
    assert errors.lag == pytest.approx(0.3, abs=0.05)
    np.testing.assert_allclose(np.sqrt(errors.variances), [0.2, 0.05], rtol=0.2)
