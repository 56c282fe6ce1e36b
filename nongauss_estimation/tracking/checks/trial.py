"""What the comparisons share: who may testify, and the form of a verdict."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from nongauss_estimation.config.sensor import SensorSettings
from nongauss_estimation.tracking.checks.looks import Looks
from nongauss_estimation.tracking.checks.windows import Past
from nongauss_estimation.tracking.measurement import Kind
from nongauss_estimation.tracking.odometry import Key

SIGMAS = 5.0  # Noise does not reach this in a day of checks.
_CRAWL = 0.25  # Of the robot's own speed.


class Verdict(NamedTuple):
    """On one input over one window. Where the motion was too slight to tell, there is none."""

    key: Key
    charge: str  # What was compared. Only agreement on the same count clears an input.
    start_ns: int
    fault: str = ""  # In words; empty if the input agrees.
    certain: bool = True  # If not, a fault sets it aside without a word, and agreement ends that.


class Trial(NamedTuple):
    past: Past
    sensors: Mapping[str, SensorSettings]
    speed_noises: Mapping[str, float]  # As configured: the only scale until the robot has moved.
    distrusted: Collection[Key]
    proven: Mapping[Key, float]  # The inputs that have agreed, and the most they then read.
    steered: Collection[Key]  # The speeds that have agreed through a turn.

    def heard(self, kind: Kind, start_ns: int) -> list[Key]:
        tallies = self.past.tallies.items()
        return [key for key, each in tallies if key[0] == kind and each.since_ns <= start_ns]

    def witnesses(self, kind: Kind, start_ns: int) -> list[Key]:
        return [key for key in self.heard(kind, start_ns) if key not in self.distrusted]

    def crawl(self, key: Key) -> float:
        """The speed below which a disagreement may be drifting fixes, or noise at rest."""
        return max(_CRAWL * self.proven.get(key, 0.0), 2.0 * self.speed_noises[key[1]])

    def looks(self, key: Key) -> Looks:
        return Looks(key, self.sensors[key[1]])
