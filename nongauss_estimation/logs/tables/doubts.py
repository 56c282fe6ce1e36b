"""Warnings about numbers that are read as their names say, but look like other units."""

import math

import numpy as np

from nongauss_estimation.logs.tables.choice import POSITIONS, Taken
from nongauss_estimation.logs.tables.table import Table

_SMALL = 0.05  # In metres a robot has hardly moved, and in degrees it has gone 5 km.
_BRIEF_NS = 50_000  # Between rows. In days, this is 4 s.


def doubts(table: Table, taken: Taken) -> list[str]:
    found = []
    if 0 < np.ptp(table.stamps) < _BRIEF_NS * (len(table.stamps) - 1):
        found.append("t hardly rises: if it counts days, as in a spreadsheet, call it 't [days]'")
    pair = [taken[name] for names in POSITIONS for name in names if name in taken][:2]
    if len(pair) < 2 or any(each.unit for each in pair):
        return found
    points = table.stacked(*(each.meaning for each in pair))
    points = points[(abs(points) < 1e9).all(axis=1) & points.any(axis=1)]
    if not len(points):
        return found
    middle, names = abs(np.median(points, axis=0)), f"{pair[0].name} and {pair[1].name}"
    span = np.ptp(np.percentile(points, [10, 90], axis=0), axis=0).max()  # Less any wild fix.
    if pair[0].meaning == "x":
        on_land = middle.min() <= 90.0 and 1.0 < middle.max() <= 180.0
        if on_land and 0.0 < span < _SMALL and not pair[0].is_bare:  # Those are tested in fixes.py.
            found.append(
                f"{names} are read as metres, and hardly move: if they are degrees, give "
                "--columns latitude=NAME,longitude=NAME"
            )
    elif _SMALL < middle[0] <= math.pi / 2 and middle[1] <= math.pi:
        found.append(
            f"{names} are read as degrees, which is at sea off Africa: if they are radians, call "
            "them 'lat [rad]' and 'lon [rad]'"
        )
    return found
