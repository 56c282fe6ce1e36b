"""What a view of each scenario should hold, and for how long."""

import math
from typing import NamedTuple

from nongauss_estimation.config.simulator import PAPER
from nongauss_estimation.simulation import warehouse
from nongauss_estimation.simulation.crossing import CRUISE, LANE
from nongauss_estimation.simulation.driven import STRAIGHT

WIDTH, HEIGHT = 1220, 660  # The pixels left for the scene in the packaged views' window.


class Stage(NamedTuple):
    centre: complex
    scale: float  # Pixels per metre.
    right: complex  # The direction in the world that is to the right on the screen.
    duration: float  # Seconds until the story is told.

    def at(self, across: float, up: float) -> complex:
        """The point at these pixels from the middle of the screen."""
        return self.centre + self.right * complex(across, up) / self.scale


def stage(scenario: str, robots: int) -> Stage:
    if scenario in PAPER:  # The last metres, where the robots meet; they come from the left.
        return Stage(0.2 + 2.5j, 195.0, -1j, 4.0)
    if scenario == "warehouse":
        size = complex(
            robots * (warehouse.WIDTH + warehouse.AISLE) - warehouse.AISLE, warehouse.LENGTH
        )
        scale = 0.75 * min(WIDTH / size.real, HEIGHT / size.imag)
        return Stage(size / 2.0, scale, 1, warehouse.DURATION)
    lanes = LANE * (math.ceil(robots / 2) + 1)
    length = STRAIGHT if scenario in ("head_on", "overtaking") else lanes
    detour = 1.4 if scenario == "guarded_crossing" else 1.8  # Giving way is quicker than dodging.
    scale = 0.85 * min(WIDTH / length, HEIGHT / lanes)  # The rest is for names and the legend.
    return Stage(complex(length, lanes) / 2.0 - 20j / scale, scale, 1, detour * length / CRUISE)
