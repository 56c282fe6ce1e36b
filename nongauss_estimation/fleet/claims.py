"""The ground that each robot would cover if it were told to stop now."""

from collections.abc import Container, Mapping

import numpy as np

from nongauss_estimation.config.monitor import MonitorSettings
from nongauss_estimation.fleet.free_space import DIRECTIONS, along, extent, stopping_distance
from nongauss_estimation.regions.forecast import Forecast


class Claims:
    """A claim is a robot's region and body, swept from its `place` to the `end` of its braking.

    Arrays have a row per robot, and those with columns have one for each of `DIRECTIONS`. A robot
    whose velocity is unknown, since it is lost or sends no region ahead, may be going any way at
    `max_speed`.
    """

    def __init__(
        self,
        forecasts: Mapping[str, Forecast],
        lost: Container[str],
        now_ns: int,
        settings: MonitorSettings,
    ) -> None:
        self.names, regions = list(forecasts), list(forecasts.values())
        self.lost = np.array([name in lost for name in forecasts])
        sizes = {name.strip("/"): robot.radius for name, robot in settings.robots.items()}
        self.radius = np.array([sizes.get(name, 0.0) for name in forecasts])
        self.place = np.array([complex(*each.centres[0]) for each in regions])
        unknown = self.lost | [len(each.times) == 1 for each in regions]
        self.velocity = np.array([_velocity(each) for each in regions]) * ~unknown
        self.age = np.maximum([(now_ns - each.stamp_ns) * 1e-9 for each in regions], 0.0)

        lag, speed = self.age + settings.base_delay, np.abs(self.velocity)
        self.course = np.exp(1j * np.angle(self.velocity))
        self.end = self.place + self.course * stopping_distance(speed, lag, settings.braking)
        anywhere = unknown * stopping_distance(settings.max_speed, lag, settings.braking)
        shapes = np.array([each.shapes[0] for each in regions])
        self.region = extent(shapes[:, None], DIRECTIONS)
        self.body = self.region + (self.radius + anywhere)[:, None]
        # Support functions: how far the robot, and its claim, reach along each direction.
        self.standing = along(self.place[:, None], DIRECTIONS) + self.body
        self.swept = np.maximum(self.standing, along(self.end[:, None], DIRECTIONS) + self.body)


def _velocity(forecast: Forecast) -> complex:
    if len(forecast.times) == 1:
        return 0j
    return complex(*(forecast.centres[1] - forecast.centres[0])) / max(forecast.times[1], 1e-9)
