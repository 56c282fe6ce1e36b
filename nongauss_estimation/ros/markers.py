"""Regions as RViz markers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from visualization_msgs.msg import Marker, MarkerArray

from nongauss_estimation.config.monitor import MonitorSettings
from nongauss_estimation.fleet.member import Member
from nongauss_estimation.fleet.monitor import Report
from nongauss_estimation.geometry.ellipses import principal_axes
from nongauss_estimation.regions.forecast import Forecast
from nongauss_estimation.ros.encoding import set_header, set_pose

Colour = tuple[float, float, float]

SCF, KALMAN = (0.0, 0.45, 0.7), (0.9, 0.62, 0.0)
CLEAR, WARNED, UNDECIDED = (0.0, 0.62, 0.45), (1.0, 0.0, 0.0), (0.5, 0.5, 0.5)
_THINNEST = 1e-3  # RViz warns of a zero scale.


def _marker(
    kind: int, group: str, number: int, stamp_ns: int, frame: str, colour: Colour, alpha: float
) -> Any:
    marker = Marker(ns=group, id=number, type=kind)
    set_header(marker, stamp_ns, frame)
    marker.lifetime.sec = 1  # What is no longer drawn goes by itself, so no DELETEALL is needed.
    marker.color.r, marker.color.g, marker.color.b, marker.color.a = *colour, alpha
    return marker


def _ellipses(
    group: str, forecast: Forecast, frame: str, colour: Colour, height: float, pad: float = 0.0
) -> list[Any]:
    """A flat cylinder per region, solid now and faint ahead. RViz cannot draw an unbounded one."""
    markers = []
    for index, (centre, shape) in enumerate(zip(forecast.centres, forecast.shapes, strict=True)):
        marker = _marker(
            Marker.CYLINDER, group, index, forecast.stamp_ns, frame, colour, 0.2 if index else 0.7
        )
        major, minor, angle = 0.0, 0.0, 0.0
        if np.isfinite(shape).all():
            major, minor, angle = principal_axes(shape)
        else:
            marker.action = Marker.DELETE
        set_pose(marker.pose, float(centre[0]), float(centre[1]), angle)
        marker.scale.x, marker.scale.y = (
            max(2.0 * (each + pad), _THINNEST) for each in (major, minor)
        )
        marker.scale.z = height
        markers.append(marker)
    return markers


def robot_markers(scf: Forecast, kalman: Forecast, frame: str) -> Any:
    both = _ellipses("scf", scf, frame, SCF, 0.02) + _ellipses(
        "kalman", kalman, frame, KALMAN, 0.03
    )
    return MarkerArray(markers=both)


def fleet_markers(
    members: Mapping[str, Member], report: Report, now_ns: int, settings: MonitorSettings
) -> Any:
    """Each robot's regions plus half of `d_min`, red when warned, and a line per warned pair."""
    markers, places, frame = [], {}, settings.world_frame
    for name, member in members.items():
        if (forecast := member.forecast) is not None:
            colour = {True: WARNED, False: CLEAR, None: UNDECIDED}[report.warnings.get(name)]
            lost_for = max(0, now_ns - forecast.stamp_ns) * 1e-9 if name in report.faults else 0.0
            markers += _ellipses(
                f"robots/{name}",
                forecast,
                frame,
                colour,
                0.01,
                settings.d_min / 2.0 + settings.max_speed * lost_for,
            )
            places[name] = Point(x=float(forecast.centres[0, 0]), y=float(forecast.centres[0, 1]))
    lines = _marker(Marker.LINE_LIST, "pairs", 0, now_ns, frame, WARNED, 1.0)
    lines.points = [
        places[name] for pair in report.pairs if set(pair) <= set(places) for name in pair
    ]
    lines.scale.x, lines.action = 0.04, Marker.ADD if lines.points else Marker.DELETE
    return MarkerArray(markers=[*markers, lines])
