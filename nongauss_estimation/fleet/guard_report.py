"""What a guard tells the monitor: that it exists, what it passes, and where its robot may be."""

from collections.abc import Container, Mapping
from typing import NamedTuple

import numpy as np

from nongauss_estimation.config.monitor import MonitorSettings
from nongauss_estimation.fleet.free_space import Records, stopping_distance
from nongauss_estimation.linalg import Array
from nongauss_estimation.regions.forecast import Forecast

PLACES = 5  # The estimate's, the localiser's, the odometry's, and the commands' most and least.
PERIOD = 0.1  # s between reports.

# The robot is within `shape`, and `spreads` more, of some point among `places`.
REPORT = np.dtype(
    [
        ("places", "<c16", PLACES),
        ("spreads", "<f8", PLACES),
        ("shape", "<f8", (2, 2)),  # As in a Forecast.
        ("velocity", "<c16"),
        ("age", "<f8"),  # Of the estimate, s.
        ("stop", "<c16"),  # Where the commands that were passed may yet take it,
        ("stop_spread", "<f8"),  # give or take this.
        ("speed", "<f8"),  # That was passed, m/s.
        ("unconfirmed", "<f8"),  # m
        ("disputed", "<f8"),  # 1 while its witnesses disagree.
        ("input_timeout", "<f8"),
        ("idle", "<f8"),  # s since it was told to move.
        ("held", "<f8"),  # s for which it has been told to drive in vain.
        ("wanted", "<c16"),  # The velocity that it is told to drive at; 0 with no heading.
    ]
)
_LARGEST = 1e12  # Beyond any coordinate on Earth, and safe to square.


class GuardReport(NamedTuple):
    stamp_ns: int
    numbers: Array  # One REPORT as plain floats, which stack faster than records do.


def records(reports: list[GuardReport]) -> Records:
    return np.array([each.numbers for each in reports]).view(REPORT)[:, 0]


def are_sound(reports: list[GuardReport]) -> list[bool]:
    if not reports:
        return []
    table = records(reports)
    sound = (np.abs(table[:, None].view("<f8")) < _LARGEST).all(axis=1)
    sizes = table["spreads"].T, table["shape"].diagonal(axis1=1, axis2=2).T
    others = [table[name] for name in ("age", "stop_spread", "speed", "input_timeout")]
    return (sound & (np.vstack([*sizes, others]) >= 0.0).all(axis=0)).tolist()


def overdue_reach(table: Records, ages: Array, settings: MonitorSettings) -> Array:
    """How far each robot may have gone since a report of this age; 0 while the next is not late.

    If its guard has died, the base stops after `base_timeout`. If only the link has, the monitor
    holds the robot after `region_timeout`, and the guard obeys within `input_timeout`.
    """
    longest = np.maximum(settings.base_timeout, settings.region_timeout + table["input_timeout"])
    speed, lag = np.maximum(table["speed"], settings.max_speed), np.minimum(ages, longest)
    reach = stopping_distance(speed, lag + settings.base_delay, settings.braking)
    return reach * (ages > table["input_timeout"])


def enclosing(
    reports: Mapping[str, GuardReport], lost: Container[str], now_ns: int, settings: MonitorSettings
) -> dict[str, Forecast]:
    """For each robot that is lost or whose witnesses disagree, one ellipse round all its places."""
    found: dict[str, Forecast] = {}
    if not reports:
        return found
    names, table = list(reports), records(list(reports.values()))
    for index in np.flatnonzero((table["disputed"] > 0.0) | [name in lost for name in names]):
        record, age = table[index], (now_ns - reports[names[index]].stamp_ns) * 1e-9
        points = np.append(record["places"], record["stop"])
        pad = max(record["spreads"].max(), record["stop_spread"])
        pad += np.sqrt(np.linalg.eigvalsh(record["shape"]).clip(0.0)[-1])
        pad += overdue_reach(record, np.array(age), settings)
        # A box along the two points that are furthest apart, grown by the pad.
        gaps = points[:, None] - points
        axis = np.exp(1j * np.angle(gaps.flat[np.abs(gaps).argmax()]))
        local = np.array([(points / axis).real, (points / axis).imag])
        middle = complex(*local.max(axis=1) + local.min(axis=1)) / 2.0 * axis
        half = np.ptp(local, axis=1) / 2.0
        # By Cauchy-Schwarz, (Σ rᵢ)·Σ Sᵢ/rᵢ holds the sum of ellipses Sᵢ: two segments and a disc.
        squares = (half.sum() + pad) * (half + pad)
        turn = np.array([[axis.real, -axis.imag], [axis.imag, axis.real]])
        centre, shape = np.array([[middle.real, middle.imag]]), (turn * squares @ turn.T)[None]
        found[names[index]] = Forecast(now_ns, np.zeros(1), centre, shape, 1.0)
    return found
