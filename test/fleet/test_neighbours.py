"""Robots that steer only round what `neighbours` shows them, by a grid planner as Nav2's."""

import cmath
import math

import numpy as np
import pytest
from scipy.ndimage import distance_transform_edt
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra
from support.campaign import RADIUS, Floor

from nongauss_estimation.fleet.claims import Claims
from nongauss_estimation.fleet.neighbours import RANGE, Neighbours
from nongauss_estimation.guard.limits import Command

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
    given = monitor.forecasts(), monitor.faults(now), now, monitor.settings, monitor.guard_reports()
    return (claims := Claims(*given)).names, Neighbours(claims, monitor.settings.d_min)


def navigate(routes, walls, *, shown, seconds, seed=0):
    """Returns the floor, and who arrived. Plans are made once a second."""
    starts = {name: (a, cmath.phase(b - a)) for name, (a, b) in routes.items()}
    floor, paths = Floor("amcl, odometry", starts, seed=seed), dict.fromkeys(routes, ())
    bases = {name: robot.base for name, robot in floor.robots.items()}
    for step in range(10 * seconds):
        if step >= 30 and not step % 10:
            names, neighbours = neighbours_of(floor)
            for name, base in bases.items():
                points = neighbours.points(names.index(name))
                marks = points[shown & (np.abs(points - base.place) < RANGE + 0.5)]
                paths[name] = plan(walls, marks, base.place, routes[name][1])
        floor.drive({name: pursue(base, paths[name]) for name, base in bases.items()})
        arrived = [name for name in routes if abs(bases[name].place - routes[name][1]) < 0.3]
        if len(arrived) == len(routes):
            break
    return floor, arrived


SCENES = {
    "head on, on open floor": ({"a": (0, 10), "b": (10, 0)}, OPEN),
    "head on, in an aisle": ({"a": (0, 10), "b": (10, 0)}, SHELVES),
    "past a parked robot": ({"a": (5, 5), "b": (0, 10)}, OPEN),
    "three that cross": ({"a": (0, 10), "b": (8 + 3j, 2 - 3j), "c": (8 - 3j, 2 + 3j)}, OPEN),
}


@pytest.mark.parametrize("scene", SCENES)
def test_every_robot_arrives(scene):
    floor, arrived = navigate(*SCENES[scene], shown=True, seconds=90)
    assert arrived == list(floor.robots) and floor.closest > 2 * RADIUS
    assert not neighbours_of(floor)[1].standoffs()


def test_planners_that_are_shown_nothing_end_in_a_standoff_which_is_named():
    floor, arrived = navigate(*SCENES["head on, on open floor"], shown=False, seconds=30)
    assert not arrived and neighbours_of(floor)[1].standoffs() == [["a", "b"]]


@pytest.mark.parametrize("apart", [0.5, 1.0, 3.0, 20.0])
def test_a_neighbour_is_marked_if_it_is_in_range_and_never_where_the_robot_stands(apart):
    floor = Floor("amcl, odometry", {"a": (0, 0), "b": (apart, 0)})
    for _ in range(20):
        floor.drive({"a": Command(), "b": Command()})
    names, neighbours = neighbours_of(floor)
    distances = np.abs(neighbours.points(names.index("a")))
    assert distances.min() > RADIUS + 0.05 and (distances < RANGE).any() == (apart < RANGE)
    assert (distances > RANGE + 1.5).sum() > 2 * np.pi * RANGE / 0.05


def test_of_two_that_meet_only_one_makes_way():
    floor = Floor("amcl, odometry", {"a": (0, 0), "b": (7, math.pi)})

    def radii_after(steps, a, b):
        for _ in range(steps):
            floor.drive({"a": Command(a), "b": Command(b)})
        names, neighbours = neighbours_of(floor)
        return [neighbours.discs(names.index(each))[1].tolist() for each in "ab"]

    assert list(map(len, radii_after(50, 0.4, 0.0))) == [1, 1]  # A parked robot cannot make way.
    assert list(map(len, radii_after(10, 0.4, 0.4))) == [0, 1]
    assert list(map(len, radii_after(120, 0.4, 0.4))) == [1, 1]
