"""What a scenario offers the simulator."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple


class TrueState(NamedTuple):
    x: float
    y: float
    vx: float
    vy: float
    yaw: float = 0.0
    yaw_rate: float = 0.0


class Scenario(ABC):
    period: float  # Seconds per step.
    has_wheels: bool  # Odometry is a body-frame speed, not a world-frame velocity.
    position_std: float  # The noise that applies where the parameters state none.
    velocity_std: float
    states: dict[str, TrueState]
    goals: dict[str, complex]
    plans: Mapping[str, tuple[float, ...]] = {}  # The paths that are sent at this step, as x, y, ….

    @abstractmethod
    def step(self, warnings: Mapping[str, bool]) -> None:
        """Move `states` on by one period, given each robot's collision warning."""
