"""One guard, and the monitor's sharing of the floor, on inputs made by hand."""

import math
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog

from nongauss_estimation.config import parse
from nongauss_estimation.config.guard import GuardSettings
from nongauss_estimation.config.monitor import MonitorSettings
from nongauss_estimation.fleet.free_space import DIRECTIONS, WALL, Cause, FreeSpace
from nongauss_estimation.fleet.monitor import FleetMonitor
from nongauss_estimation.fleet.right_of_way import RightOfWay
from nongauss_estimation.fleet.sharing import share_floor
from nongauss_estimation.guard.guard import Guard
from nongauss_estimation.guard.limits import Command
from nongauss_estimation.regions.forecast import Forecast
from nongauss_estimation.tracking.estimate import Motion

NOW, SECOND = 100 * 10**9, 10**9
SETTINGS = GuardSettings()


def regions(place=0j, velocity=0j, radius=0.0, stamp=NOW, times=(0.0, 0.5)):
    points = place + velocity * np.array(times)
    shapes = np.tile(np.diag([radius**2] * 2), (len(times), 1, 1))
    return Forecast(
        stamp, np.array(times), np.column_stack([points.real, points.imag]), shapes, 0.95
    )


def motion(yaw=0.0, speed=0.0):
    return Motion((0.0, 0.0, yaw), np.zeros((3, 3)), (speed, 0.0, 0.0), np.zeros((3, 3)))


def wall(normal, offset, stamp=NOW):
    return FreeSpace(stamp, np.array([(normal, offset, Cause.ROBOT, b"b")], WALL))


def guard(command, space, own=None, moving=None):
    made = Guard(SETTINGS)
    made.hear_regions(own or regions(), NOW)
    made.hear_motion(moving or motion(), NOW)
    made.hear_space(space, NOW)
    made.hear_command(command, NOW)
    return made


def furthest(start, command, yaw, normal):
    """Along the normal, by integrating a base that leaps to the command, keeps it, and brakes."""
    step, reach = 1e-3, 0.0
    place = start * SETTINGS.base_delay * np.exp(1j * yaw)
    speed, turning, held = command.forward, command.turn, SETTINGS.input_timeout
    while speed:
        place, yaw = place + speed * step * np.exp(1j * yaw), yaw + turning * step
        reach, held = max(reach, (place / normal).real), held - step
        if held < 0.0:  # It keeps to its arc.
            speed = math.copysign(max(abs(speed) - SETTINGS.braking * step, 0.0), speed)
            turning = command.turn * speed / command.forward
    return reach


def test_what_passes_can_stop_before_the_wall_and_a_straight_command_uses_all_the_room():
    rng, slowed = np.random.default_rng(0), 0
    for case in range(200):
        command = Command(rng.uniform(-2, 2), 0.0, rng.uniform(-1, 1) * (case % 2))
        yaw, normal, room = rng.uniform(-3, 3), rng.choice(DIRECTIONS), rng.uniform(0.05, 1.5)
        share = (
            guard(command, wall(normal, room + 0.1), regions(radius=0.1), motion(yaw))
            .judge(NOW)
            .share
        )
        passed = command.scaled(share)
        assert furthest(0.0, passed, yaw, normal) <= room + 5e-3
        if 0.0 < share < 1.0 and not command.turn:
            slowed += 1
            assert furthest(passed.forward, passed, yaw, normal) == pytest.approx(room, abs=5e-3)
    assert slowed > 10


def test_a_robot_against_a_wall_may_turn_and_leave_but_not_swing_its_speed_into_one():
    assert guard(Command(0.01), wall(1, 0.0)).judge(NOW).share == 0.0
    for command in (Command(-1.0), Command(turn=1.0), Command(-0.1, 0.5)):
        assert guard(command, wall(1, -0.3)).judge(NOW).share == 1.0
    beside, fast = wall(1j, 0.2), motion(speed=1.5)
    assert guard(Command(1.5), beside, moving=fast).judge(NOW).share == 1.0
    assert guard(Command(turn=1.0), beside, moving=fast).judge(NOW).share == 0.0


FAULTS = {
    "nan command": ("bad_command", lambda g: g.hear_command(Command(0.1, 0, math.nan), NOW)),
    "huge command": ("bad_command", lambda g: g.hear_command(Command(1e300), NOW)),
    "old command": ("bad_command", lambda g: g.hear_command(Command(0.1), NOW, NOW - SECOND)),
    "unbounded": ("bad_estimator", lambda g: g.hear_regions(regions(radius=math.inf), NOW)),
    "nan yaw": ("bad_estimator", lambda g: g.hear_motion(motion(math.nan), NOW)),
    "nan wall": ("bad_monitor", lambda g: g.hear_space(wall(1, math.nan), NOW)),
    "late walls": ("bad_monitor", lambda g: g.hear_space(wall(1, 50, NOW - SECOND), NOW)),
    "future walls": ("bad_monitor", lambda g: g.hear_space(wall(1, 50, NOW + SECOND), NOW)),
    "undecodable": ("bad_monitor", lambda g: g.hear_malformed("free_space", NOW)),
    "stale regions": ("no_estimator", lambda g: g.hear_regions(regions(), NOW - SECOND)),
    "clock back": ("no_estimator", lambda g: g.hear_motion(motion(), NOW + SECOND)),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_bad_input_is_a_stop_with_its_cause(name):
    made, (cause, spoil) = guard(Command(0.1), wall(1, 50)), FAULTS[name]
    assert made.judge(NOW).share == 1.0
    spoil(made)
    assert made.judge(NOW)[:2] == (0.0, cause)


def shared(fleet, **parameters):
    monitor = FleetMonitor(parse(MonitorSettings, {"settle_time": 0, **parameters}))
    for name, forecast in fleet.items():
        monitor.receive(name, forecast, "map", forecast.stamp_ns)
    report = monitor.check(NOW)
    claims = monitor.claims(report.faults, NOW)
    return share_floor(monitor, report, NOW, list(fleet), RightOfWay(), claims)


def verdict(fleet, speed, **parameters):
    return guard(Command(speed), shared(fleet, **parameters)["a"]).judge(NOW)


def test_the_monitor_holds_every_robot_that_it_cannot_vouch_for():
    alone = {"a": regions()}
    assert verdict(alone, 5.0).share == 1.0
    assert verdict(alone, 0.1, settle_time=1)[:2] == (0.0, "starting")
    assert verdict(alone, 0.1, world_frame="site").reason.endswith("wrong_frame")
    missing = verdict(alone, 0.1, roster=["ghost"], require_roster=True)
    assert (missing.share, missing.by) == (0.0, "ghost")


def test_a_lost_robot_bars_the_way_to_it_and_then_every_way():
    def shares(lost_for):
        fleet = {"b": regions(6, stamp=NOW - lost_for * SECOND), "a": regions()}
        return [verdict(fleet, speed)[:2] for speed in (0.3, -0.3)]

    assert shares(2) == [(1.0, ""), (1.0, "")]
    assert shares(5) == [(0.0, "lost"), (1.0, "")]
    assert shares(7) == [(0.0, "lost"), (0.0, "lost")]


def test_sizes_count_and_a_robot_with_no_region_ahead_may_be_going_anywhere():
    pair = {"a": regions(), "b": regions(1.2)}
    assert verdict(pair, 0.3).share == 1.0
    for name in "ab":
        assert verdict(pair, 0.3, **{f"robots.{name}.radius": 1.0}).share == 0.0
    assert verdict({**pair, "b": regions(1.2, times=(0.0,))}, 0.3).share == 0.0


def test_no_two_free_spaces_come_within_d_min():
    """For each pair, a linear program looks for two places that are both free and too close."""
    rng, d_min = np.random.default_rng(1), 0.3
    places = [
        complex(x, y) * 2.0 + complex(*rng.uniform(-0.4, 0.4, 2))
        for x in range(6)
        for y in range(5)
    ]
    fleet = {
        str(index): regions(place, complex(*rng.uniform(-0.2, 0.2, 2)), rng.uniform(0.0, 0.15))
        for index, place in enumerate([*places, 60 + 5j])
    }
    spaces, sides = shared(fleet, d_min=d_min), np.exp(2j * np.pi * np.arange(16) / 16)
    assert any((each.walls["cause"] == Cause.CROWD).any() for each in spaces.values())

    def can_be_within(a, b, distance):
        normals = [(each, 0) for each in a["normal"]] + [(0, each) for each in b["normal"]]
        rows = np.array(normals + [(each, -each) for each in sides]).view(float)
        limits = [*a["offset"], *b["offset"], *[distance * math.cos(math.pi / 16)] * 16]
        return linprog(np.zeros(4), rows, limits, bounds=(None, None)).status == 0

    pairs = list(combinations([each.walls for each in spaces.values()], 2))
    assert not any(can_be_within(a, b, 0.999 * d_min) for a, b in pairs)
    assert any(can_be_within(a, b, 1.05 * d_min) for a, b in pairs)


def test_a_robot_gets_few_walls_however_large_the_fleet():
    rng = np.random.default_rng(2)
    fleet = {str(index): regions(complex(*rng.uniform(0, 40, 2)), 0.5) for index in range(1000)}
    assert max(len(each.walls) for each in shared(fleet).values()) <= len(DIRECTIONS) / 2


def test_a_jump_of_the_estimate_is_not_taken_for_the_way_that_the_robot_faces():
    made = guard(Command(0.5), wall(1, 50))
    lost = motion()._replace(pose_covariance=np.diag([0.0, 0.0, 10.0]))
    for step in range(1, 41):  # It drives east, and at the last is found to be 3 m further west.
        now, place = NOW + step * SECOND // 10, 0.05 * step - 3.0 * (step == 40)
        made.hear_regions(regions(place, radius=0.05, stamp=now), now)
        made.hear_motion(lost, now)
        made.hear_space(wall(1, 50, now), now)
        made.hear_command(Command(0.5), now)
        assert made.judge(now).share == 1.0
    made.hear_space(wall(1, place, now), now)
    assert made.judge(now).share == 0.0
    made.hear_command(Command(-0.5), now)
    assert made.judge(now).share == 1.0


def commanded(settings, *commands):
    """The guard of a robot that is alone. Each command comes with its time and its stamp, in s."""
    made = Guard(parse(GuardSettings, settings))
    for command, time, stamp in commands:
        now = NOW + round(time * SECOND)
        made.hear_regions(regions(stamp=now), now)
        made.hear_motion(motion(), now)
        made.hear_space(FreeSpace(now, np.empty(0, WALL)), now)
        if command is not None:
            made.hear_command(Command(command), now, NOW + round(stamp * SECOND))
    return made, now


@pytest.mark.parametrize(("last", "cause"), [(0.1, ""), (0.0, ""), (0.3, "bad_command")])
def test_an_old_stamp_is_forgiven_only_while_a_smoother_ramps_down(last, cause):
    made, now = commanded({}, (0.5, 0, 0), (0.3, 0.3, 0), (last, 0.6, 0))
    assert made.judge(now).cause == cause


@pytest.mark.parametrize("timeout", [0.0, 1.2])
def test_commands_that_come_once_a_second_are_followed_or_the_stutter_is_explained(timeout):
    made, now = commanded({"command_timeout": timeout}, (0.3, 0, 0), (0.3, 1, 1), (None, 1.9, 0))
    assert made.judge(now).share == bool(timeout)
    assert ("1.0 s apart" in made.commands.stutter(now)) == (not timeout)
