"""The learned engine's state at one time: its filters, noise levels and sensors."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from nongauss_estimation.filters.interface import Filter
from nongauss_estimation.linalg import Array
from nongauss_estimation.tracking.engine import copied
from nongauss_estimation.tracking.learned.anchors import Anchor
from nongauss_estimation.tracking.learned.bank import Bank
from nongauss_estimation.tracking.learned.budget import Scatter
from nongauss_estimation.tracking.learned.levels import Levels
from nongauss_estimation.tracking.learned.mixture import Weights
from nongauss_estimation.tracking.learned.motion import HEADING
from nongauss_estimation.tracking.measurement import SECOND, Kind, Measurement
from nongauss_estimation.tracking.odometry import Key
from nongauss_estimation.tracking.reckoning import Reckoning

WARM_UP = 5  # Fixes that give a first size: their three bends outvote a wild one at either end.
_PATIENCE_NS = 10 * SECOND  # Two periods of the slowest sensor: a parked robot's says no more.
_POSE_PATIENCE_NS = SECOND  # A localiser that gives whole poses speaks faster, or only on the move.


@dataclass
class SensorState:
    """What is known of one kind of measurement from one sensor, beside its noise levels."""

    weights: Weights
    sized: bool = False  # Its levels have a first guess.
    last: Measurement | None = None
    unfused: tuple[Measurement, ...] = ()  # The latest ones that could not be fused.
    repeats: int = 0  # Of the last value.
    claim: float = 0.0  # The variance per axis that its messages claim; 0 for none.
    first_claim: float = 0.0  # The claim that its levels are stated for.
    usual: float = 0.0  # The variance of an ordinary innovation.
    residual: Array | None = None  # The last fix less the estimate after it.
    scatter: Scatter | None = None
    anchors: Mapping[str, Anchor] = field(default_factory=dict)
    doubts: int = 0  # Ranges in a row at which most anchors have disagreed with the estimate.

    @property
    def growth(self) -> float:
        """Of its claim, and so of its noise's variance."""
        return self.claim / self.first_claim if self.claim else 1.0


@dataclass
class Belief:
    levels: Levels
    sensors: Mapping[Key, SensorState]
    bank: Bank
    odometry: Reckoning = field(default_factory=Reckoning)  # At the bank's stamp.
    placed: bool = False  # The bank holds a position.
    sized: bool = False  # That position's error has a size, so regions can be bounded.
    assumed: bool = False  # Failing that, the default noise stands in.
    driven: bool = False  # The bank follows the odometry; otherwise it coasts.
    shares: Mapping[Key, float] = field(default_factory=dict)  # Of the position, by locator.
    acceleration_variance: float = 0.0  # Manoeuvres included, over a long memory.
    news_ns: int = 0  # When a new fix last came.
    agreed_ns: int = 0  # When the tuned member last agreed with the first.
    chosen: Filter | None = None  # The chosen filter, where that is not the learner's own.

    def own(self, key: Key) -> SensorState:
        """That sensor's state, as a copy that this belief alone holds and may change."""
        state = copied(self.sensors[key])
        self.sensors = {**self.sensors, key: state}
        return state

    def trust(self, key: Key, gain: float) -> None:
        """The position has moved by that share of the way to what a locator said."""
        gain = min(max(gain, 0.0), 1.0)
        shares = {other: (1.0 - gain) * share for other, share in self.shares.items()}
        self.shares = {**shares, key: shares.get(key, 0.0) + gain}
        for other in self.shares:  # Any case for a restart ends here.
            if self.sensors[other].unfused and self.sensors[other].sized:
                self.own(other).unfused = ()

    @property
    def stamp_ns(self) -> int:
        return self.odometry.stamp_ns

    @property
    def states(self) -> int:
        return self.bank.means.shape[1]

    def has_waited(self, now: Reckoning) -> bool:
        """Whether waiting longer for the fixes to show their noise would be waiting for good."""
        poses = all(
            (Kind.HEADING, name) in self.sensors
            for kind, name in self.sensors
            if kind in (Kind.POSITION, Kind.RANGE)
        )
        patience_ns = _POSE_PATIENCE_NS if poses else _PATIENCE_NS
        return (
            self.assumed
            or max(each.repeats for each in self.sensors.values()) + 1 >= WARM_UP
            or now.speed.until_ns
            > now.stamp_ns
            >= max(self.news_ns, now.speed.still_ns) + patience_ns
        )

    def speed(self) -> complex | None:
        """The body-frame velocity that drives the bank; None while it coasts."""
        return self.odometry.speed.value if self.driven else None

    def knows_heading(self) -> bool:
        """Whether h is longer than its own error."""
        heading = self.bank.means[0, HEADING]
        return bool(heading.dot(heading) > self.bank.covariances[0, HEADING, HEADING].trace())
