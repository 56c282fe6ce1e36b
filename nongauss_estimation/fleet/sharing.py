"""Sharing the floor out, so that robots which each stop in their own part never meet."""

from collections.abc import Collection

import numpy as np
from scipy.spatial import cKDTree

from nongauss_estimation.fleet.claims import Claims
from nongauss_estimation.fleet.free_space import (
    DIRECTIONS,
    WALL,
    Cause,
    FreeSpace,
    Indices,
    closed,
)
from nongauss_estimation.fleet.monitor import FleetMonitor, Report
from nongauss_estimation.fleet.right_of_way import RightOfWay
from nongauss_estimation.fleet.walls import Walls, dividing, surrounding
from nongauss_estimation.linalg import Array

_NEAREST = 12  # Robots that get a wall each: two rings of the densest packing's six.


def share_floor(
    monitor: FleetMonitor,
    report: Report,
    now_ns: int,
    guarded: Collection[str],
    priority: RightOfWay,
    claims: Claims | None,
) -> dict[str, FreeSpace]:
    """The free space of each robot that may be `guarded`, since something subscribes to it.

    `claims` are the monitor's for this cycle, which has none until a robot is located.
    """
    settings, missing, spaces = monitor.settings, monitor.missing(), {}
    located = set(claims.names if claims else ())
    for name in guarded:
        if name in report.faults or name not in located:
            fault = report.faults.get(name, ("never_heard",))[0]
            spaces[name] = closed(now_ns, Cause.UNTRUSTED, fault)
        elif missing:
            spaces[name] = closed(now_ns, Cause.MISSING, missing[0])
        elif not report.settled:
            spaces[name] = closed(now_ns, Cause.STARTING)
    if claims is None or len(spaces) == len(guarded):
        return spaces

    for index in np.flatnonzero(~claims.reported).tolist():  # Its estimate may only be coasting.
        if (confirmed := monitor.members[claims.names[index]].confirmed) is not None:
            claims.places[index, 1] = complex(confirmed.centres.item(0), confirmed.centres.item(1))
    obeys = np.array([name in guarded and name not in spaces for name in claims.names])
    a, b, reach = _neighbours(claims, settings.d_min)
    walls = _tightest(
        *dividing(claims, a, b, settings.d_min),
        priority.walls(claims, a, b, obeys, settings),
        surrounding(claims, reach),
    )
    rows, names = np.empty(len(walls.robot), WALL), claims.names
    rows["normal"], rows["offset"] = DIRECTIONS[walls.direction], walls.offset
    rows["cause"] = walls.cause
    labels = np.array([name.encode() for name in (*names, "")], WALL["name"])
    rows["name"] = labels.take(walls.other)
    starts = np.searchsorted(walls.robot, np.arange(len(names) + 1)).tolist()
    for index in np.flatnonzero(obeys).tolist():
        spaces[names[index]] = FreeSpace(now_ns, rows[starts[index] : starts[index + 1]])
    return spaces


def _neighbours(claims: Claims, d_min: float) -> tuple[Indices, Indices, Array]:
    """The pairs a < b that need a wall, and how far each region may go and meet no other robot.

    Two robots that are not among each other's nearest each keep to less than half of the way to
    the first robot left out. A claim that is wider than that is paired with all that it reaches.
    """
    count, points = len(claims.names), np.column_stack([claims.place.real, claims.place.imag])
    distances, nearest = cKDTree(points).query(points, _NEAREST + 2)
    own, other = np.repeat(np.arange(count), _NEAREST + 1), nearest[:, :-1].ravel()
    half = (distances[:, -1] - d_min) / 2.0
    widths = (claims.swept - claims.standing + claims.body).max(axis=1) / np.cos(
        np.pi / len(DIRECTIONS)
    )
    wide = np.flatnonzero(widths > half)
    apart = np.abs(claims.place[wide, None] - claims.place) - widths[wide, None]
    rows, reached = np.nonzero(apart < half + d_min)
    own, other = np.append(own, wide[rows]), np.append(other, reached)
    real = (other < count) & (other != own)
    keys = np.sort((np.minimum(own, other) * count + np.maximum(own, other))[real])
    keys = keys[np.diff(keys, prepend=-1) > 0]  # Faster than np.unique, which hashes.
    return keys // count, keys % count, half - claims.radius


def _tightest(*groups: Walls) -> Walls:
    """In order of robot, with only the nearest wall in each direction, and that of an overlap."""
    walls = Walls(*map(np.concatenate, zip(*groups, strict=True)))
    keys = 2 * (walls.robot * len(DIRECTIONS) + walls.direction) + (walls.cause == Cause.OVERLAP)
    nearest = np.full(keys.max(initial=0) + 1, np.inf)
    np.minimum.at(nearest, keys, walls.offset)
    # Of walls that are equally near, the first is written last, and stays.
    best, slots = np.flatnonzero(~(walls.offset > nearest[keys]))[::-1], np.full(len(nearest), -1)
    slots[keys[best]] = best
    chosen = slots[slots >= 0]
    return Walls(*(column[chosen] for column in walls))
