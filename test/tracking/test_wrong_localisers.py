"""A localiser that is wrong is named, and the region holds the robot whichever sensor is right."""

import cmath
import re
from dataclasses import replace

import numpy as np
import pytest
from support.faulty_robot import STEP, Lie, Robot, pivoting, scored, winding
from support.harsh import circling, diagnosed, harsh, late, parked, stopping, surging, wandering
from support.tracking import fix, learner, measure, region_now, tracker

from nongauss_estimation.tracking.measurement import SECOND, Kind

GNSS = {"sensors.tag.kind": "gnss"}
RTK = Robot(noise=0.02, claims=True, seconds=40.0)
DRIVES = pytest.mark.parametrize(("seed", "drive"), [(1, winding), (2, pivoting), (3, stopping)])
ENGINES = pytest.mark.parametrize("make", [learner, tracker])


def said(estimator, *, ended=False):
    return estimator.faults(ended=ended, localisers=True)


def moved(steps, shift, start, end=np.inf, *, truly=False):
    """The fixes are shifted for that time; if `truly`, so is the robot."""
    for index, (sent, place, yaw) in enumerate(
        Lie("tag", Kind.POSITION, lambda value, _: value + shift, start, end).told(steps)
    ):
        yield sent, place + shift * (truly and start <= index * STEP < end), yaw


@DRIVES
@ENGINES
def test_a_frozen_receiver_is_named_and_left_out_until_it_thaws(make, seed, drive):
    robot = replace(RTK, seed=seed, drive=drive)
    estimator, lie = make(robot.parameters() | GNSS), Lie("tag", Kind.POSITION, None, 12.0, 32.0)
    score = scored(estimator, lie.told(robot.run()))
    assert score.rmse() < 0.7 and score.held.mean() >= 0.85 and not said(estimator)
    assert re.match(
        r"it repeats .* \(from t = 11.8 to 32.0 s\), as if", said(estimator, ended=True)["tag"]
    )
    assert region_now(estimator).radius < 0.5 and not score.accused()


def test_wheels_that_spin_under_a_receiver_that_holds_its_fix_are_covered_too():
    robot = replace(RTK, stuck=(12.0, 40.0, 0.0))
    estimator = learner(robot.parameters() | GNSS)
    score = scored(estimator, Lie("tag", Kind.POSITION, None, 12.0).told(robot.run()))
    assert score.errors[-1] > 5.0 and score.held[score.times > 14].all()


def test_a_fix_that_is_sent_again_between_new_ones_is_no_fault():
    def repeating(steps):
        for sent, place, yaw in steps:
            if new := [each for each in sent if each.kind == Kind.POSITION]:
                [last] = new
            yield (
                [*sent, replace(last, stamp_ns=sent[0].stamp_ns)][: 3 + bool(new)] if sent else [],
                place,
                yaw,
            )

    robot = replace(RTK, every=20, drive=lambda t: (2.0, 0.1))
    assert not diagnosed(learner(robot.parameters()), repeating(robot.run()))


@DRIVES
@ENGINES
@pytest.mark.parametrize("shift", [2.0, -6j])
def test_a_step_is_covered_on_both_sides_until_it_steps_back(make, seed, drive, shift):
    robot = Robot(noise=0.05, every=10, claims=True, drive=drive, seconds=34.0, seed=seed)
    estimator = make(robot.parameters())
    score = scored(estimator, moved(robot.run(), shift, 12.0, 27.0))
    assert score.held.mean() >= 0.85 and not said(estimator) and region_now(estimator).radius < 1.0
    assert re.match(
        rf"it stepped ({abs(shift) - 1:.0f}\.[89]|{abs(shift):.0f}\.[0-2]) m .*from t = 12.0 to 28",
        said(estimator, ended=True)["tag"],
    )


def test_a_step_that_lasts_is_believed_in_the_end():
    robot = Robot(noise=0.05, every=10, claims=True, seconds=36.0)
    estimator = learner(robot.parameters())
    score = scored(estimator, moved(robot.run(), 3.0, 12.0, truly=True))
    assert score.held[score.times > 13].all() and region_now(estimator).radius < 0.6
    assert "to 32.0 s" in said(estimator, ended=True)["tag"]


@pytest.mark.parametrize("fixes", [1, 2])
def test_a_burst_of_wild_fixes_is_no_step_and_makes_no_wide_region(fixes):
    robot = Robot(noise=0.5, every=20, claims=True, seconds=30.0)
    estimator, radii = learner(robot.parameters() | GNSS), []
    for index, (sent, *_) in enumerate(moved(robot.run(), 7000.0, 15.0, 15.0 + fixes)):
        for each in sent:
            estimator.add(each)
        radii += [region_now(estimator).radius] * (index % 10 == 0)
    assert max(radii) < 10.0 and not estimator.diagnosis()


@pytest.mark.parametrize("claim", [None, 3.0])
@pytest.mark.parametrize("burst", [1, 2, 3, 4, 6, 9])
def test_a_receivers_wild_fixes_never_make_a_region_of_kilometres(burst, claim):
    """As RTKLIB's in a street canyon, on a car with no odometry that corners at 10 m/s."""
    rng, estimator, radii = (
        np.random.default_rng(burst),
        learner({"sensors.position.kind": "gnss"}),
        [],
    )
    for t in range(120):
        place = 100 * cmath.rect(1.0, t / 10) + complex(*rng.normal(0, 3, 2))
        if t % 40 >= 40 - burst or t == 20:
            place += cmath.rect(10 ** rng.uniform(2, 3.9), rng.uniform(0, 6.3))
        estimator.add(fix(t, place.real, place.imag, covariance=claim and claim**2 * np.eye(2)))
        radii += [region_now(estimator, round((t + 0.9) * SECOND)).radius] * (t > 3 or bool(claim))
    assert max(radii) < 200.0 + 80.0 * burst  # It coasts through the burst.


def silent_at_rest(steps, but):
    """As AMCL is, but for one pose at that time."""
    for sent, place, yaw in steps:
        stands = sent and not sent[0].value[0] and sent[0].stamp_ns != round(but * SECOND)
        yield [each for each in sent if each.kind != Kind.POSITION or not stands], place, yaw


@ENGINES
@pytest.mark.parametrize(
    ("seed", "shift", "wait"), [(1, 7.0, 10.0), (2, 2j, 45.0), (3, -30.0, 3.0)]
)
def test_one_pose_moves_a_parked_robot_within_a_second(make, seed, shift, wait):
    when = 10.0 + wait
    drive = lambda t: (0.0, 0.0) if 10.0 <= t < when + 8.0 else winding(t)  # noqa: E731
    robot = Robot(noise=0.05, every=10, claims=True, drive=drive, seconds=when + 24.0, seed=seed)
    estimator = make(robot.parameters())
    score = scored(estimator, silent_at_rest(moved(robot.run(), shift, when, truly=True), when))
    after = score.times >= when + 1.0
    assert score.rmse(when + 1.0) < 0.3 and score.held[after].mean() >= 0.85
    assert "stepped" in said(estimator, ended=True)["tag"] and region_now(estimator).radius < 1.0


def test_a_localiser_that_speaks_at_rest_does_not_move_a_robot_with_its_last_fix():
    robot = Robot(noise=0.05, claims=True, drive=lambda t: (0.5 * (t < 8), 0.0), seconds=20.0)
    steps = Lie("tag", Kind.POSITION, None, 15.1).withheld(moved(robot.run(), 5.0, 15.0))
    assert scored(learner(robot.parameters()), steps).errors.max() < 0.3


@pytest.mark.parametrize(
    ("make", "seed", "drive", "delay"),
    [(learner, 1, surging, 0.3), (learner, 2, stopping, 0.6), (tracker, 3, surging, 0.5)],
)
def test_late_stamps_are_measured_and_allowed_for(make, seed, drive, delay):
    robot = replace(RTK, seed=seed, drive=drive, seconds=60.0)
    estimator = make(robot.parameters() | GNSS)
    score = scored(estimator, late(robot.run(), delay))
    [found] = re.findall(r"set sensors.tag.delay: (\S+)", said(estimator)["tag"])
    # Speeds that are held for 0.1 s are themselves late by half of that.
    assert float(found) == pytest.approx(delay - 0.05, abs=0.07)
    assert score.rmse(45.0) < delay / 3.0 and not score.accused()
    mended = make(robot.parameters() | GNSS | {"sensors.tag.delay": float(found)})
    assert not diagnosed(mended, late(robot.run(), delay))


@pytest.mark.parametrize(("seed", "drive"), [(1, winding), (2, stopping)])
@pytest.mark.parametrize("claim", [0.1, 1.0])
def test_a_claim_is_named_only_if_the_fixes_wander_far_beyond_it(seed, drive, claim):
    robot = Robot(noise=0.1, every=20, drive=drive, seconds=200.0, seed=seed)
    estimator = learner(robot.parameters() | GNSS)
    score = scored(estimator, wandering(robot.run(), seed, 1.0, claim), every=20)
    assert ("it claims 0.1 m" in said(estimator).get("tag", "")) == (claim == 0.1)
    assert score.held[score.times > 80].mean() >= 0.85 and not score.accused()


def test_wheels_that_say_that_they_have_no_reading_are_not_blamed_for_their_zeros():
    def invalid(steps):
        for sent, place, yaw in steps:
            for index, each in enumerate(sent):
                if each.sensor == "wheels" and 12 < each.stamp_ns / SECOND < 24:
                    zeros = (0.0,) * len(each.value)
                    sent[index] = replace(each, value=zeros, covariance=1e6 * np.eye(1))
            yield sent, place, yaw

    estimator = learner(RTK.parameters())
    score = scored(estimator, invalid(RTK.run()))
    assert not estimator.diagnosis() and score.rmse(15.0) < 0.05
    assert set(estimator.health.sensors["wheels"].drops) == {"no_reading"}


def test_ranges_that_freeze_are_named():
    estimator, anchors = (
        learner({"sensors.uwb.type": "Range", "sensors.wheels.type": "Odometry"}),
        12 * 1j ** np.arange(4),
    )
    rng, last = np.random.default_rng(0), None
    for index, (sent, place, _) in enumerate(Robot(seconds=20.0).run()):
        if not index % 4:
            last = abs(place - anchors) + rng.normal(0, 0.05, 4) if index < 200 else last
            rows = enumerate(zip(last, anchors.real, anchors.imag, strict=True))
            sent[-1:] = [
                measure(Kind.RANGE, index * STEP, *row, 0, sensor="uwb", anchor=str(i))
                for i, row in rows
            ]
        for each in sent:
            estimator.add(each)
    assert list(said(estimator)) == ["uwb"] and "frozen" in said(estimator)["uwb"]
    assert cmath.isclose(complex(*estimator.estimate().position), place, abs_tol=0.7)


@pytest.mark.parametrize("seed", range(12))
def test_harsh_but_sound_sensors_are_not_accused(seed):
    robot, steps = harsh(seed)
    assert not diagnosed(learner(robot.parameters()), steps)


@pytest.mark.parametrize("seed", [2183, 2568])
def test_skid_in_a_steady_circle_is_not_taken_for_a_bias(seed):
    robot, steps = harsh(seed)
    assert robot.drive is circling and not diagnosed(learner(robot.parameters()), steps)


@pytest.mark.parametrize("seed", [2352, 3017])
def test_two_spikes_in_one_window_do_not_move_a_parked_robot(seed):
    robot, steps = harsh(seed)
    assert robot.drive is parked and not diagnosed(learner(robot.parameters()), steps)


def test_spikes_do_not_refute_a_claim():
    robot, steps = harsh(5160)
    assert robot.claims and not diagnosed(learner(robot.parameters()), steps)


def test_a_slow_receiver_draws_the_estimate_back_from_stuck_wheels_before_they_are_named():
    """They run on for 4 m in the five fixes that it takes. Doubting each step gives 1.9 m."""
    errors = []
    for seed in range(8):
        robot = Robot(noise=0.4, every=20, claims=True, seconds=26, stuck=(20, 26, 0), seed=seed)
        errors.append(scored(learner(robot.parameters() | GNSS), robot.run()).rmse(22.0))
    assert np.mean(errors) < 1.7
