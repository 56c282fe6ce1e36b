"""What each sensor has sent, what was dropped and why, and whether the innovations still fit."""

from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, field

from nongauss_estimation.tracking.engine import Outcome

MEMORY = 40  # Fixes over which the innovations are averaged.
_CAP = 6.0  # On one fix's share, so that a lone outlier is no misfit.
MISFIT = 2.0  # Times the usual level; about nine standard errors for a model that fits.

Listener = Callable[[str, str, str], None]  # Is told the sensor, a cause and the detail.


@dataclass
class SensorHealth:
    received: int = 0
    drops: Counter[str] = field(default_factory=Counter)
    last_drop: str = ""
    innovation_level: float = 1.0  # The recent mean of squared innovations, 1 if the model fits.
    arrivals_ns: deque[int] = field(default_factory=lambda: deque(maxlen=50))

    def rate(self, now_ns: int) -> float:
        """Recent messages per second."""
        if len(self.arrivals_ns) < 2:
            return 0.0
        span = self.arrivals_ns[-1] - self.arrivals_ns[0]
        overdue = max(0.0, now_ns - self.arrivals_ns[-1] - span / (len(self.arrivals_ns) - 1))
        return (len(self.arrivals_ns) - 1) * 1e9 / max(span + overdue, 1.0)

    def note_innovation(self, squared_distance: float) -> None:
        self.innovation_level += (
            min(squared_distance / 2.0, _CAP) - self.innovation_level
        ) / MEMORY


class Health:
    """Counts per sensor. `listener` hears of every drop and notice as it happens."""

    def __init__(self, names: list[str]) -> None:
        self.sensors = {name: SensorHealth() for name in names}
        self.restarts = 0
        self.listener: Listener = lambda sensor, cause, detail: None

    def note(self, sensor: str, outcome: Outcome) -> None:
        """What became of one of its measurements."""
        if outcome.distance is not None:
            self.sensors[sensor].note_innovation(outcome.distance)
        if outcome.restarted:
            self.restarts += 1
            self.listener(sensor, "restart", "restarted from the latest fixes")
        for notice in outcome.notices:
            self.listener(*notice)
        if outcome.cause:
            self.drop(sensor, outcome.cause, outcome.detail)

    def drop(self, sensor: str, cause: str, detail: str) -> None:
        self.sensors[sensor].drops[cause] += 1
        self.sensors[sensor].last_drop = detail
        self.listener(sensor, cause, f"dropped ({cause}): {detail}")
