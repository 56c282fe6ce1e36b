"""The ground that each robot would cover if it were told to stop now."""

from collections.abc import Container, Mapping
from types import MappingProxyType

import numpy as np

from nongauss_estimation.config.monitor import MonitorSettings
from nongauss_estimation.fleet.free_space import (
    DIRECTIONS,
    Points,
    along,
    extent,
    stopping_distance,
)
from nongauss_estimation.fleet.guard_report import PLACES, GuardReport, overdue_reach, records
from nongauss_estimation.fleet.table import ForecastTable
from nongauss_estimation.linalg import Array
from nongauss_estimation.regions.forecast import Forecast

_UNITS = np.array([DIRECTIONS.real, DIRECTIONS.imag])


class Claims:
    """A claim is a robot's region and body, swept from its `place` to the `end` of its braking.

    Arrays have a row per robot, and those with columns have one for each of `DIRECTIONS`. A robot
    whose guard `reports` is round any of the places that it gives. Any other whose velocity is
    unknown, since it is lost or sends no region ahead, may be going any way at `max_speed`.
    """

    def __init__(
        self,
        forecasts: Mapping[str, Forecast],
        lost: Container[str],
        now_ns: int,
        settings: MonitorSettings,
        reports: Mapping[str, GuardReport] = MappingProxyType({}),
    ) -> None:
        self.names, regions = list(forecasts), list(forecasts.values())
        self.lost = np.array([name in lost for name in forecasts])
        self.reported = np.array([name in reports for name in forecasts])
        sizes = {name.strip("/"): robot.radius for name, robot in settings.robots.items()}
        self.radius = np.array([sizes.get(name, 0.0) for name in forecasts])
        table = ForecastTable(regions)
        centres, shapes = table.centres[:, 0] + 1j * table.centres[:, 1], table.shapes[table.first]
        self.place, second = centres[table.first], np.minimum(table.first + 1, table.last)
        unknown = self.lost | (table.counts == 1)
        step = np.maximum(table.times[second], 1e-9)
        self.velocity = (centres[second] - self.place) / step * ~unknown
        age = np.maximum([(now_ns - each.stamp_ns) * 1e-9 for each in regions], 0.0)
        lag, braking = age + settings.base_delay, settings.braking
        anywhere = unknown * stopping_distance(settings.max_speed, lag, braking)
        # Where the centre of each region may be: within `spreads` of a point among `places`.
        self.places = np.repeat(self.place[:, None], PLACES, axis=1)
        self.spreads = np.repeat((self.lost * settings.max_speed * age)[:, None], PLACES, axis=1)
        centre_reach = along(self.place[:, None], DIRECTIONS) + anywhere[:, None]
        stop_reach = np.full_like(centre_reach, -np.inf)
        self.idle, self.held = np.zeros((2, len(self.names)))  # As their guards report.
        self.wanted = np.zeros_like(self.velocity)

        if told := [reports[name] for name in forecasts if name in reports]:
            rows, said = self.reported, records(told)
            age = np.maximum([(now_ns - each.stamp_ns) * 1e-9 for each in told], 0.0)
            overdue = overdue_reach(said, age, settings)
            self.place[rows], self.places[rows] = said["places"][:, 0], said["places"]
            self.spreads[rows], shapes[rows] = said["spreads"] + overdue[:, None], said["shape"]
            self.velocity[rows] = said["velocity"] * (overdue == 0.0)
            self.idle[rows], self.held[rows] = said["idle"], said["held"]
            self.wanted[rows] = said["wanted"] * (overdue == 0.0)
            lag[rows] = age + said["age"] + settings.base_delay
            centre_reach[rows] = _reach(said["places"], self.spreads[rows]).max(axis=1)
            stop_reach[rows] = _reach(said["stop"], said["stop_spread"])

        self.course = np.exp(1j * np.angle(self.velocity))
        run = self.course * stopping_distance(np.abs(self.velocity), lag, braking)
        self.end, self.region = self.place + run, extent(shapes[:, None], DIRECTIONS)
        # Support functions: how far the robot, and its claim, reach along each direction.
        outline, own = self.region + self.radius[:, None], along(self.place[:, None], DIRECTIONS)
        self.standing = centre_reach + outline
        self.body = self.standing - own
        ending = along(self.end[:, None], DIRECTIONS)
        self.swept = np.maximum.reduce([centre_reach, stop_reach, ending]) + outline


def _reach(centres: Points, radii: Array) -> Array:
    """How far each disc reaches along each direction, which is the last axis."""
    return np.stack([centres.real, centres.imag], axis=-1) @ _UNITS + radii[..., None]
