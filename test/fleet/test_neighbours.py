"""Robots that steer only round what `neighbours` shows them, by a grid planner as Nav2's."""

import cmath
import math

import numpy as np
import pytest
from scipy.ndimage import distance_transform_edt
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra
from support.campaign import RADIUS, Floor

from nongauss_estimation.config.guard import GuardSettings
from nongauss_estimation.config.monitor import MonitorSettings, RobotSettings
from nongauss_estimation.fleet.claims import Claims
from nongauss_estimation.fleet.free_space import WALL, Cause, FreeSpace
from nongauss_estimation.fleet.guard_report import REPORT, GuardReport
from nongauss_estimation.fleet.neighbours import RANGE, Neighbours
from nongauss_estimation.guard.guard import Guard
from nongauss_estimation.guard.limits import Command
from nongauss_estimation.regions.forecast import Forecast
from nongauss_estimation.tracking.estimate import Motion

CELL, SHAPE, CORNER = 0.1, (140, 90), -2 - 4j
CELLS = CORNER + CELL * (np.arange(SHAPE[0])[:, None] + 1j * np.arange(SHAPE[1]))
OPEN = np.zeros(SHAPE, bool)
# Two shelves, with a 2 m aisle between them and a way round the northern one.
SHELVES = (abs(CELLS.real - 5) < 3) & (abs(CELLS.imag) > 1) & (CELLS.imag < 2)


def cell_of(points):
    offset = (np.asarray(points) - CORNER) / CELL
    indices = np.rint(offset.real).astype(int), np.rint(offset.imag).astype(int)
    return np.ravel_multi_index(indices, SHAPE, mode="clip")


def plan(walls, marks, start, goal):
    """The cheapest path, with Nav2's inflation; empty if there is none."""
    blocked = walls.copy()
    blocked.flat[cell_of(marks)] = blocked[[0, -1]] = blocked[:, [0, -1]] = True
    room = distance_transform_edt(~blocked).ravel() * CELL
    cost = np.where(room < RADIUS, np.inf, 1 + 4 * np.exp(-3 * (room - RADIUS)) * (room < 0.7))
    free = np.flatnonzero(np.isfinite(cost))
    steps = np.array([SHAPE[1] * x + y for x in (-1, 0, 1) for y in (-1, 0, 1)])
    lengths = np.hypot(*np.mgrid[-1:2, -1:2]).ravel()
    ends = np.repeat(free, 9), (free[:, None] + steps).ravel()
    graph = coo_matrix(((cost[free, None] * lengths).ravel(), ends), (cost.size,) * 2)
    _, onward = dijkstra(graph, indices=cell_of(goal), return_predecessors=True)
    path = [cell_of(start)]
    while onward[path[-1]] >= 0:
        path.append(onward[path[-1]])
    return CELLS.flat[path[1:]]


def pursue(base, path):
    if not len(path) or abs(path[-1] - base.place) < 0.25:
        return Command()
    ahead = path[min(np.abs(path - base.place).argmin() + 5, len(path) - 1)]
    error = math.remainder(cmath.phase(ahead - base.place) - base.yaw, math.tau)
    if abs(error) > 0.785:
        return Command(turn=math.copysign(1.0, error))
    return Command(0.45, 0.0, 2 * 0.45 * math.sin(error) / abs(ahead - base.place))


def neighbours_of(floor):
    monitor, now = floor.monitor, floor.now
    claims = monitor.claims(monitor.faults(now), now)
    return claims.names, Neighbours(claims, monitor.settings.d_min)


def marks_of(floor, name):
    names, neighbours = neighbours_of(floor)
    points = neighbours.points(list(range(len(names))))[names.index(name)]
    return points[np.abs(points - floor.robots[name].base.place) < RANGE + 0.5]


def navigate(routes, walls, *, shown, seconds, seed=0, parked=None):
    """Returns the floor, who arrived, and how many plans failed. They are made once a second.

    A robot that is `parked` sets off after that many seconds.
    """
    starts = {name: (a, cmath.phase(b - a)) for name, (a, b) in routes.items()}
    floor = Floor("amcl, odometry", starts, seed=seed, turn_when_held=True)
    paths, failed = dict.fromkeys(routes, ()), 0
    bases = {name: robot.base for name, robot in floor.robots.items()}
    for step in range(10 * seconds):
        if step >= 30 and not step % 10:
            for name, base in bases.items():
                if step < 10 * (parked or {}).get(name, 0):
                    continue
                marks = marks_of(floor, name) if shown else np.zeros(0)
                paths[name] = plan(walls, marks, base.place, routes[name][1])
                failed += not len(paths[name]) and abs(base.place - routes[name][1]) > 0.3
        floor.drive({name: pursue(base, paths[name]) for name, base in bases.items()})
        arrived = [name for name in routes if abs(bases[name].place - routes[name][1]) < 0.3]
        if len(arrived) == len(routes):
            break
    return floor, arrived, failed


SCENES = {
    "head on, on open floor": ({"a": (0, 10), "b": (10, 0)}, OPEN),
    "head on, in an aisle": ({"a": (0, 10), "b": (10, 0)}, SHELVES),
    "past a parked robot": ({"a": (5, 5), "b": (0, 10)}, OPEN),
    "three that cross": ({"a": (0, 10), "b": (8 + 3j, 2 - 3j), "c": (8 - 3j, 2 + 3j)}, OPEN),
    "into an aisle from both sides": ({"a": (-3j, 10), "b": (3j, 7)}, SHELVES),
}


@pytest.mark.parametrize("scene", SCENES)
def test_every_robot_arrives_and_no_plan_fails(scene):
    floor, arrived, failed = navigate(*SCENES[scene], shown=True, seconds=90)
    assert arrived == list(floor.robots) and floor.closest > 2 * RADIUS and not failed
    assert not neighbours_of(floor)[1].standoffs()


def test_planners_that_are_shown_nothing_end_in_a_standoff_which_is_named():
    floor, arrived, _ = navigate(*SCENES["head on, on open floor"], shown=False, seconds=30)
    assert not arrived and neighbours_of(floor)[1].standoffs() == [["a", "b"]]


@pytest.mark.parametrize("apart", [0.5, 1.0, 3.0, 20.0])
def test_a_neighbour_is_marked_if_it_is_in_range_and_never_where_the_robot_stands(apart):
    floor = Floor("amcl, odometry", {"a": (0, 0), "b": (apart, 0)})
    for _ in range(20):
        floor.drive({"a": Command(), "b": Command()})
    names, neighbours = neighbours_of(floor)
    distances = np.abs(neighbours.points([names.index("a")])[0])
    assert distances.min() > RADIUS + 0.05 and (distances < RANGE).any() == (apart < RANGE)
    assert (distances > RANGE + 1.5).sum() > 2 * np.pi * RANGE / 0.05


def shown_to(name, held=0.0, idle=0.0, **robots):
    """The marks for one of these robots, each a place and a velocity with a region of 0.45 m."""
    reports, regions = {}, Forecast(0, np.zeros(1), np.zeros((1, 2)), np.zeros((1, 2, 2)), 0.95)
    for each, (place, velocity) in robots.items():
        record = np.zeros(1, REPORT)
        record["places"], record["stop"], record["velocity"] = place, place, velocity
        record["shape"], record["held"], record["idle"] = 0.45**2 * np.eye(2), held, idle
        reports[each] = GuardReport(0, record.view("<f8"))
    settings = MonitorSettings(robots=dict.fromkeys(robots, RobotSettings(RADIUS)))
    claims = Claims(dict.fromkeys(robots, regions), (), 0, settings, reports)
    [points] = Neighbours(claims, settings.d_min).points([claims.names.index(name)])
    return points[np.abs(points - robots[name][0]) < RANGE + 0.5]


@pytest.mark.parametrize(
    ("name", "other", "idle", "goes_round"),
    [
        ("b", (6, -0.5), 0.0, True),  # Head on, the later name makes way,
        ("a", (6, -0.5), 0.0, False),  # and the earlier keeps its course,
        ("a", (6, 0.0), 60.0, True),  # unless the other is parked.
        ("b", (5.5, 0.5), 0.0, False),  # One that drives ahead is followed.
    ],
)
def test_who_leaves_an_aisle_to_whom(name, other, idle, goes_round):
    robots = {"a": other, "b": other, name: (3, 0.5)}
    path = plan(SHELVES, shown_to(name, idle=idle, **robots), 3, 11)
    assert len(path) and (np.abs(path.imag).max() > 2.0) == goes_round


def test_on_open_floor_a_robot_plans_round_another_from_afar():
    path = plan(OPEN, shown_to("b", a=(5.5, -0.5), b=(0, 0.5)), 0, 11)
    assert np.abs(path - 5.5).min() > 2 * (RADIUS + 0.45) + 0.2


@pytest.mark.parametrize(
    ("robots", "goal"),
    [
        ({"a": (5, 0.5j), "c": (0, 0.5)}, 5),  # Another drives over its goal.
        ({"a": (5, -0.5), "c": (2.5, 0.5)}, 5.5),  # The same, as they meet.
        ({"a": (2.6, 0.5), "b": (7.6, -0.5), "c": (5, 0.5)}, 11),  # One at each end of its aisle.
    ],
)
def test_robots_that_are_being_driven_leave_a_way_to_the_goal(robots, goal):
    marks = shown_to("c", **robots)
    assert len(marks) and len(plan(SHELVES, marks, robots["c"][0], goal + 0.3j)) > 0


@pytest.mark.parametrize("held", [0.0, 20.0])
@pytest.mark.parametrize(
    ("parked", "start", "goal", "walls"),
    [
        ([6], 1, 6 + 1j, OPEN),  # Beside one,
        ([6], 1, 6, OPEN),  # under it,
        ([6 - 1j, 6 + 1j], 1, 6, OPEN),  # on the free charger of a row,
        ([6 - 1j, 6 + 1j], 4.6, 6, OPEN),
        ([6], 4.4, 5.5, SHELVES),  # and where its guard holds it in an aisle.
    ],
)
def test_a_plan_to_a_goal_that_a_parked_robot_is_too_near_does_not_fail(
    parked, start, goal, walls, held
):
    robots = {f"p{k}": (place, 0) for k, place in enumerate(parked)}
    assert len(plan(walls, shown_to("c", held, 60.0, c=(start, 0), **robots), start, goal))


@pytest.mark.parametrize("held", [0.0, 20.0])
@pytest.mark.parametrize("start", [-1, 1, 3.8, 4.4])
@pytest.mark.parametrize("parked", [[6], [6 - 0.5j, 6 + 0.5j], [6, 7]])
def test_no_plan_leads_through_the_discs_of_parked_robots(parked, start, held):
    robots = {f"p{k}": (place, 0) for k, place in enumerate(parked)}
    marks = shown_to("c", held, 60.0, c=(start, 0), **robots)
    assert len(plan(OPEN, marks, start, 11))
    assert not len(plan(abs(CELLS.imag) > 1, marks, start, 11))  # A corridor has no way round.


def test_a_robot_waits_near_its_goal_until_the_one_that_is_parked_there_leaves():
    routes = {"a": (5, 5 + 3.5j), "b": (0, 5.5)}
    floor, arrived, failed = navigate(routes, OPEN, shown=True, seconds=70, parked={"a": 35})
    assert arrived == ["a", "b"] and not failed and floor.closest > 2 * RADIUS + 0.2


@pytest.mark.parametrize(
    ("name", "held", "leaves"), [("b", 0, False), ("b", 3, True), ("a", 3, False), ("a", 7, True)]
)
def test_of_two_that_hold_each_other_side_by_side_one_is_sent_away_first(name, held, leaves):
    robots = {"a": (1.6j, 0), "b": (1.6j, 0), name: (0, 0)}
    marks = shown_to(name, held, **robots)

    between = marks[(marks.imag > 0.0) & (marks.imag < 0.45)].real
    assert all((np.abs(between - x) < 0.05).any() for x in np.linspace(-1.4, 1.4, 57)) == leaves
    assert len(plan(OPEN, marks, 0, 10))


@pytest.mark.parametrize("turns", [False, True])
def test_a_held_robot_may_turn_to_a_path_that_pure_pursuit_would_drive_onto(turns):
    floor = Floor("amcl, odometry", {"a": (0, 0), "b": (3, 0)}, turn_when_held=turns)
    for _ in range(150):
        floor.drive({"a": Command(0.4), "b": Command()})
    base = floor.robots["a"].base
    held_at, wanted = base.place, {"a": Command(0.25, 0.0, 0.5), "b": Command()}
    verdict = floor.drive(wanted)["a"]
    assert (verdict.share, verdict.by, verdict.command) == (0.0, "b", Command(turn=0.5 * turns))
    for _ in range(70):
        floor.drive(wanted)
    assert (abs(base.place - held_at) > 0.3) == turns and floor.closest > 2 * RADIUS + 0.2


@pytest.mark.parametrize(("speed", "turn"), [(0.0, 0.5), (0.5, 0.0)])
def test_that_turn_waits_while_the_robot_may_coast_into_the_wall(speed, turn):
    guard, now = Guard(GuardSettings(turn_when_held=True)), 10**9
    guard.hear_regions(Forecast(now, np.zeros(1), np.zeros((1, 2)), np.zeros((1, 2, 2)), 0.95), now)
    guard.hear_motion(Motion((0, 0, 0), np.zeros((3, 3)), (speed, 0, 0), np.zeros((3, 3))), now)
    guard.hear_space(FreeSpace(now, np.array([(1, 0.001, Cause.ROBOT, b"b")], WALL)), now)
    guard.hear_command(Command(0.5, 0.0, 0.5), now)
    assert guard.judge(now).command == Command(turn=turn)
