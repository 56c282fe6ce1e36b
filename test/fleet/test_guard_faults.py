"""One fault at a time, on the shipped files. Robots touch at 0.44 m between centres."""

import math

import pytest
from support.campaign import RADIUS, Floor, case, faults, is_beyond_the_guard, run

from nongauss_estimation.config.simulator import FaultSettings
from nongauss_estimation.guard.limits import Command

TOUCH = 2 * RADIUS
EAST, WEST, NORTH = 0.0, math.pi, math.pi / 2


def drive(floor, seconds, **speeds):
    """Each guard's verdicts meanwhile."""
    wanted = {name: Command(speeds.get(name, 0.0)) for name in floor.robots}
    steps = [floor.drive(wanted) for _ in range(round(10 * seconds))]
    return {name: [each[name] for each in steps if name in each] for name in floor.guards}


def started(fleet, fault=None, unguarded=(), seed=0, **starts):
    floor = Floor(fleet, starts, fault, unguarded, seed)
    drive(floor, 3.0)
    return floor


def place(floor, name):
    return floor.robots[name].base.place


@pytest.mark.parametrize("fleet", ["rtk", "rtk, odometry"])
def test_a_frozen_fix_holds_its_robot_is_named_and_lets_it_go_on_once_mended(fleet):
    fault = FaultSettings("localiser", "frozen", start=6.0, duration=12.0)
    floor = started(fleet, fault, a=(0, EAST), b=(8, NORTH))
    last = drive(floor, 14.0, a=0.45)["a"][-1]
    assert last.cause == "unconfirmed" and "its localiser does not show" in last.disagreement
    assert place(floor, "a").real < 2.6
    last = drive(floor, 25.0, a=0.45)["a"][-1]
    assert place(floor, "a").real > 6.0 and floor.closest > TOUCH
    assert (last.share, last.by, last.disagreement) == (0.0, "b", "")


def test_a_fix_that_freezes_for_good_just_short_of_a_parked_robot():
    floor = started(
        "rtk, odometry", FaultSettings("localiser", "frozen", start=7.5), a=(0, EAST), b=(3, NORTH)
    )
    drive(floor, 90.0, a=0.5)
    assert floor.closest > TOUCH and place(floor, "a").real > 1.2


@pytest.mark.parametrize("fleet", ["amcl, odometry", "rtk, odometry"])
def test_a_robot_whose_sensors_all_fall_silent_is_not_released_when_its_estimate_coasts_past(fleet):
    floor = started(fleet, a=(0, EAST), b=(4, NORTH))
    drive(floor, 4.0, a=0.45)
    floor.robots["a"].odometry = floor.robots["a"].fixes = lambda *_: []
    last = drive(floor, 40.0, a=0.45)["a"][-1]
    assert floor.closest > TOUCH and not last.share and "does not show" in last.disagreement


def test_a_neighbour_whose_receiver_falls_silent_does_not_coast_past():
    fault = FaultSettings("localiser", "silent", robot=2, start=7.0)
    floor = started("rtk", fault, a=(0, EAST), b=(7, WEST))
    drive(floor, 50.0, a=0.45, b=0.45)
    assert TOUCH < floor.closest < 2.5


@pytest.mark.parametrize("start", [0.0, 6.0])
def test_wheels_with_the_wrong_sign_and_no_other_heading(start):
    floor = started(
        "rtk, odometry", FaultSettings("wheels", "sign", start=start), a=(0, EAST), b=(4, NORTH)
    )
    drive(floor, 40.0, a=0.45)
    assert TOUCH < floor.closest < 2.0


@pytest.mark.parametrize("fleet", ["amcl, odometry", "rtk, odometry", "rtk"])
@pytest.mark.parametrize(
    ("kind", "size", "duration"),
    [("offset", 2.0, 15.0), ("offset", 1.0, 0.0), ("lagging", 1.0, 0.0), ("sign", 0.0, 0.0)],
)
def test_a_localiser_that_steps_lags_or_reverses_as_its_robot_drives_at_another(
    fleet, kind, size, duration
):
    fault = FaultSettings("localiser", kind, size, start=7.0, duration=duration)
    floor = started(fleet, fault, seed=3, a=(0, EAST), b=(5, NORTH))
    floor.fault.way = -1.0  # The worst: it is nearer than it is said to be.
    verdicts = drive(floor, 25.0, a=0.45)["a"]
    assert floor.closest > TOUCH and any(each.disagreement for each in verdicts)


@pytest.mark.parametrize(("fleet", "moved"), [("rtk", 0), ("rtk, odometry", 2j)])
def test_a_robot_that_is_turned_or_carried_by_hand_drives_on(fleet, moved):
    floor = started(fleet, a=(0, EAST), b=(30, EAST))
    drive(floor, 5.0, a=0.45)
    drive(floor, 3.0)
    floor.robots["a"].carry_to(stood := place(floor, "a") + moved)
    floor.robots["a"].base.yaw = 2.5
    drive(floor, 3.0)
    assert drive(floor, 40.0, a=0.45)["a"][-1].share == 1.0 and abs(place(floor, "a") - stood) > 5


def test_robots_with_different_origins_are_held_and_told_to_share_a_datum():
    floor = started("rtk, odometry", a=(0, EAST), b=(20j, EAST))
    members = floor.monitor.members
    members["a"].datum = members["b"].datum = 48.0, 11.0
    assert drive(floor, 1.0, a=0.45)["a"][-1].share == 1.0
    members["b"].datum = 48.0, 11.0001
    verdicts = drive(floor, 1.0, a=0.45, b=0.45)
    assert all(not each[-1].share and "datum" in each[-1].reason for each in verdicts.values())
    assert "datum: [48.0000000, 11.0000000]" in floor.monitor.faults(floor.now)["b"][1]


@pytest.mark.parametrize("late", [0.0, 0.3, 0.6])
def test_a_recorders_subscription_does_not_make_a_robot_guarded(late):
    floor = started("rtk, odometry", unguarded=["b"], a=(-4, EAST), b=(-4j - late * 1j, NORTH))
    floor.subscribed.add("b")
    drive(floor, 25.0, a=0.45, b=0.45)
    assert floor.closest > TOUCH and place(floor, "a").real > 2.0


def test_a_parked_robot_that_is_moved_is_kept_clear_of_where_its_one_pose_puts_it():
    floor = started("amcl, odometry", a=(6j - 2, EAST), b=(-4, EAST))
    drive(floor, 5.0, a=0.4)
    drive(floor, 3.0)
    floor.robots["a"].carry_to(0j)
    drive(floor, 2.0)
    drive(floor, 20.0, b=0.45)
    assert floor.closest > TOUCH


def test_four_robots_that_only_drive_straight_get_through_one_crossing():
    ways = dict(zip("abcd", (1, 1j, -1, -1j), strict=True))
    starts = {
        name: ((-5 - 1.2j) * way, math.atan2(way.imag, way.real)) for name, way in ways.items()
    }
    floor = started("rtk, odometry", **starts)
    drive(floor, 50.0, **dict.fromkeys(ways, 0.45))
    assert floor.closest > TOUCH
    assert all((place(floor, name) / way).real > 3.0 for name, way in ways.items())


@pytest.mark.parametrize("fleet", ["amcl, odometry", "rtk, odometry", "rtk"])
def test_a_robot_whose_stop_button_is_down_is_passed_and_drives_on_once_released(fleet):
    fault = FaultSettings("base", "zero", start=6.0, duration=30.0)
    floor = started(fleet, fault, a=(0, EAST), b=(-7 + 3j, EAST))
    verdicts = drive(floor, 33.0, a=0.45, b=0.45)
    assert verdicts["a"][-1].cause == "unconfirmed" and place(floor, "b").real > 6.0
    stood = place(floor, "a")
    last = drive(floor, 20.0, a=0.45)["a"][-1]
    assert (place(floor, "a") - stood).real > 3.0 and last.share == 1.0


@pytest.mark.parametrize("fleet", ["amcl, odometry", "rtk, odometry"])
def test_a_guarded_robot_that_loses_power_has_stopped(fleet):
    fault = FaultSettings("computer", "killed", start=4.0)
    floor = started(fleet, fault, a=(0, EAST), b=(-5 + 8j, EAST), c=(-9, EAST))
    drive(floor, 30.0)
    verdicts = drive(floor, 25.0, b=0.45, c=0.45)
    assert all(each.share == 1.0 for each in verdicts["b"])
    assert TOUCH < floor.closest < 4.0 and verdicts["c"][-1].cause == "lost"


def test_an_unguarded_robot_that_falls_silent_may_be_anywhere():
    fault = FaultSettings("computer", "killed", start=4.0)
    floor = started("rtk, odometry", fault, ["a"], a=(0, EAST), b=(8j, EAST))
    drive(floor, 30.0)
    assert drive(floor, 1.0, b=0.45)["b"][-1].cause == "lost"


def test_the_middle_robot_leaves_chargers_a_metre_apart_but_not_towards_a_neighbour():
    chargers = {"a": (-1j, EAST), "b": (0, EAST), "c": (1j, EAST)}
    floor = started("amcl, odometry", **chargers)
    drive(floor, 25.0, b=0.2)
    assert place(floor, "b").real > 2.0 and floor.closest > 0.95
    floor = started("amcl, odometry", **{**chargers, "b": (0, NORTH)})
    drive(floor, 25.0, b=0.2)
    assert floor.closest > TOUCH


@pytest.mark.parametrize("seed", range(0, len(faults()), 5))
def test_a_slice_of_the_campaign(seed):
    drawn = case(seed, *faults()[seed])
    result = run(drawn, time_limit=25.0)
    assert result.closest > TOUCH or is_beyond_the_guard(drawn, result)
    assert not result.unnamed
