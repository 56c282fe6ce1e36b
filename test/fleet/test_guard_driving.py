"""Guards in closed loop with the real trackers and monitor, on bases that brake late and weakly."""

import cmath
import math
from itertools import combinations

import numpy as np
import pytest
from support.campaign import RADIUS, Floor
from support.closed_loop import GuardedFleet, run_driven
from support.tracking import region_now

from nongauss_estimation.config import parse
from nongauss_estimation.config.files import read_parameters
from nongauss_estimation.config.simulator import SimulatorSettings
from nongauss_estimation.graph import packaged
from nongauss_estimation.guard.limits import Command
from nongauss_estimation.simulation.base import Base
from nongauss_estimation.simulation.world import World
from nongauss_estimation.tracking.measurement import Kind

D_MIN = 0.5
DEFAULTS = {"d_min": D_MIN}
# Stated noise and a measured heading, but the default horizon, braking and delay.
HEADINGS = {
    key: value
    for key, value in read_parameters(packaged("crossing.yaml")).items()
    if key.startswith(("model", "differential_drive", "sensors", "d_min"))
}


class Yard:
    """Robots at (place, yaw) that go on asking for the same thing. They are numbered from 0."""

    def __init__(
        self, *starts, parameters=DEFAULTS, unguarded=(), noise=0.05, seed=0, wheels=True, **bases
    ):
        sensing = {"sensing.position_noise.std": noise, "seed": seed, "robot_count": len(starts)}
        self.world = World(parse(SimulatorSettings, {"scenario": "head_on", **sensing}))
        pilots, self.period = self.world.scenario.pilots, self.world.scenario.period
        self.names = list(pilots)
        self.bases = [Base(complex(place), yaw, self.period, **bases) for place, yaw in starts]
        for pilot, base in zip(pilots.values(), self.bases, strict=True):
            pilot.base = base
        self.world.scenario.step({})
        self.fleet = GuardedFleet(pilots, parameters, [self.names[each] for each in unguarded])
        self.kinds = {Kind.POSITION, *((Kind.BODY_VELOCITY, Kind.YAW_RATE) if wheels else ())}
        self.kinds |= {Kind.HEADING} if "sensors.position.use" in parameters else set()
        self.now, self.closest = 0, math.inf
        self.drive(3.0, *[0.0] * len(starts))

    def drive(self, seconds, *wanted):
        """Each guard's verdicts meanwhile. What is wanted is a speed or a Command."""
        wanted = [each if isinstance(each, Command) else Command(each) for each in wanted]
        wanted, verdicts = dict(zip(self.names, wanted, strict=True)), []
        for _ in range(round(seconds / self.period)):
            self.now += self.world.period_ns
            readings = [
                (name, [each for each in measurements if each.kind in self.kinds])
                for name, measurements in self.world.step(self.now, {})
            ]
            verdicts.append(self.fleet.step(self.now, readings, wanted))
            for name, base in zip(self.names, self.bases, strict=True):
                share = verdicts[-1][name].share if name in verdicts[-1] else 1.0
                base.command = wanted[name].scaled(share)
            apart = (abs(a.place - b.place) for a, b in combinations(self.bases, 2))
            self.closest = min(self.closest, *apart)
        return [[each.get(name) for each in verdicts] for name in self.names]

    @property
    def places(self):
        return np.array([each.place for each in self.bases])

    @property
    def radii(self):
        trackers = [each.live.tracker for each in self.fleet.estimators.values()]
        return np.array([region_now(each).radius for each in trackers])


@pytest.mark.parametrize(("speed", "noise"), [(0.2, 0.05), (1.5, 0.05), (0.5, 0.002), (0.5, 0.5)])
def test_head_on_robots_stop_apart_do_not_creep_and_can_back_away(speed, noise):
    yard = Yard((0, 0), (4 + 8 * speed, math.pi), noise=noise)
    yard.drive(20.0, speed, speed)
    stopped, radii = yard.places, yard.radii
    first, _ = yard.drive(20.0, speed, speed)
    # Regions shrink as the noise is learned. A held robot also waits for its own radius of room.
    opened = 2 * max(0.0, (radii - yard.radii).sum())
    assert D_MIN < yard.closest < 2 * D_MIN + 4 * noise
    assert np.abs(yard.places - stopped).max() <= noise + opened and first[-1].by == "robot_2"
    stopped = yard.places
    first, second = yard.drive(3.0, -speed, -speed)
    assert first[-1].share == second[-1].share == 1.0
    assert ((yard.places - stopped).real * [-1, 1] > 0.3).all()


@pytest.mark.parametrize("way", [1, -1])
def test_robots_with_fixes_alone_stop_and_leave_in_either_gear(way):
    """Their estimators' heading is unknown at rest, and in reverse it is wrong by half a turn."""
    yard = Yard((0, cmath.phase(way)), (5, cmath.phase(-way)), wheels=False)
    yard.drive(20.0, 0.5 * way, 0.5 * way)
    stopped = yard.places
    yard.drive(math.pi, Command(), Command(turn=1.0))
    yard.drive(5.0, -0.3 * way, 0.3 * way)
    assert D_MIN < yard.closest < 1.8 and (np.abs(yard.places - stopped) > 0.8).all()


def test_a_robot_whose_heading_nothing_has_shown_is_held_and_says_so():
    yard = Yard((0, math.pi), (0.55, 0))
    first, _ = yard.drive(2.0, 0.3, 0.0)
    assert first[-1].share == 0.0 and "heading is unknown" in first[-1].reason


@pytest.mark.parametrize("degrees", [30, 60, 90, 135])
@pytest.mark.parametrize("speeds", [(0.5, 0.5), (1.0, 0.4)])
def test_of_two_that_cross_one_yields_and_both_get_through_without_steering(degrees, speeds):
    courses = 1, cmath.rect(1, math.radians(degrees))
    # Both are at the origin 10 s after they set off, at the bases' 0.4 m/s².
    starts = [
        (-c * (10 * v - v * v / 0.8), cmath.phase(c)) for c, v in zip(courses, speeds, strict=True)
    ]
    yard = Yard(*starts)
    verdicts = yard.drive(25.0, *speeds)
    assert yard.closest > D_MIN and ((yard.places / courses).real > 2.0).all()
    goes_on, yields = sorted(verdicts, key=lambda each: sum(1 - v.share for v in each))
    # At a shallow angle the faster robot only falls in behind the slower.
    cause = "robot" if (degrees, speeds) == (30, (1.0, 0.4)) else "right_of_way"
    assert any(each.cause == cause for each in yields)
    assert all(each.share > 0.0 for each in goes_on)


def waits_of(starts, unguarded=(), seconds=25):
    """Where `b` is whenever `a` yields to it. Both have AMCL, and `a` sets off after `b`."""
    floor, waits = Floor("amcl, odometry", starts, unguarded=unguarded), []
    for step in range(10 * seconds):
        verdicts = floor.drive({"a": Command(0.45 * (step > 60)), "b": Command(0.45 * (step > 30))})
        if verdicts["a"].cause == "right_of_way":
            waits.append(floor.robots["b"].base.place)
    assert floor.closest > 2 * RADIUS + 0.2
    return np.array(waits)


def test_a_robot_does_not_wait_for_one_in_the_next_aisle():
    assert not len(waits_of({"a": (2.2j, 0), "b": (-5, 0)}))


@pytest.mark.parametrize(("unguarded", "is_past"), [((), False), (["b"], True)])
def test_a_robot_that_yields_sets_off_in_time_to_cross_behind_a_guarded_one(unguarded, is_past):
    waits = waits_of({"a": (-3j, math.pi / 2), "b": (-4, 0)}, unguarded)
    assert waits.real.min() < -1.0 and (waits.real.max() > 1.0) == is_past


def test_right_of_way_does_not_drive_through_a_robot_that_stands_in_the_lane():
    yard = Yard((-4, 0), (-0.1j, math.pi / 2))
    first, _ = yard.drive(15.0, 0.5, 0.0)
    assert yard.closest > D_MIN and first[-1].reason == "robot_2 is in the way"


def test_a_robot_without_a_guard_is_given_way_to_even_if_it_comes_later():
    yard = Yard((-4, 0), (-4.3j, math.pi / 2), unguarded=[1], parameters=HEADINGS)
    yard.drive(3.0, 0.0, 0.0)
    yard.drive(20.0, 0.5, 0.5)
    assert yard.closest > D_MIN and yard.places[0].real > 2.0


@pytest.mark.parametrize(
    ("start", "speed"),
    [((8 + 1.3j, math.pi), 0.8), ((4 + 1.3j, 0), 0.0), ((3, 0), 0.8), ((1.3j, 0), 0.8)],
)
def test_passing_following_and_driving_abreast_are_left_alone(start, speed):
    yard = Yard((0, 0), start, parameters=HEADINGS)
    assert all(each.share == 1.0 for verdicts in yard.drive(10.0, 0.8, speed) for each in verdicts)


def test_a_faster_robot_settles_behind_a_slower_one():
    yard = Yard((0, 0), (3, 0))
    yard.drive(10.0, 1.0, 0.3)
    behind, ahead = yard.drive(10.0, 1.0, 0.3)
    assert all(0.1 < each.share < 0.6 for each in behind) and yard.closest > D_MIN
    assert all(each.share == 1.0 for each in ahead)


@pytest.mark.parametrize("seed", [1, 2])
def test_reckless_pilots_on_bases_that_leap_never_touch(seed):
    rng = np.random.default_rng(seed)
    starts = [
        (complex(2 * (index % 2), 2 * (index // 2)), rng.uniform(-3, 3)) for index in range(4)
    ]
    exact = {**HEADINGS, "braking": 1.0, "base_delay": 0.1}
    yard, speeds = Yard(*starts, parameters=exact, seed=seed, acceleration=50.0), np.zeros(4)
    for _ in range(400):
        speeds = np.where(rng.random(4) < 0.1, rng.choice([0, 1.5, 1.5, -1.5], 4), speeds)
        turns = [2 * cmath.phase((1 + 1j - b.place) / cmath.rect(1, b.yaw)) for b in yard.bases]
        yard.drive(0.1, *map(Command, speeds, [0.0] * 4, np.clip(turns, -1.5, 1.5)))
    assert D_MIN < yard.closest < 2 * D_MIN


@pytest.mark.parametrize(
    ("scenario", "robots"), [("guarded_crossing", 4), ("head_on", 2), ("overtaking", 2)]
)
def test_the_scenarios_collide_without_guards_and_finish_with_them(scenario, robots):
    free, guarded = (run_driven(scenario, 1000, robots, each) for each in (False, True))
    assert free.collisions and not guarded.collisions and guarded.arrived == robots


@pytest.mark.parametrize("stated", [{}, {"sensors.position.position_noise.std": 0.05}])
def test_a_little_reversing_does_not_make_forward_look_like_away(stated):
    """With fixes alone, reversing turns the estimator's heading round."""
    parameters = {**DEFAULTS, **stated}
    yard = Yard((0, 0), (0.9, 0), parameters=parameters, wheels=False, acceleration=50.0)
    yard.drive(1.5, -0.25, 0.0)
    first, _ = yard.drive(4.0, 1.5, 0.0)
    assert all(each.share < 0.5 for each in first) and yard.closest > D_MIN
