"""What the tracker asks of a way of fusing measurements, whichever it is."""

from abc import ABC, abstractmethod
from typing import Generic, NamedTuple, TypeVar

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.tracking.estimate import Estimate
from nongauss_estimation.tracking.measurement import Measurement, Pose

Belief = TypeVar("Belief")


class Outcome(NamedTuple):
    """What became of a measurement."""

    cause: str = ""  # Why it was dropped, if it was.
    detail: str = ""
    distance: float | None = None  # The squared length of a fix's innovation.
    restarted: bool = False
    notices: tuple[tuple[str, str, str], ...] = ()  # For the user: sensor, cause and detail.
    earlier_drops: tuple[tuple[str, str], ...] = ()  # Of its sensor, only now known: cause, detail.


FUSED = Outcome()


def in_words(findings: dict[str, str]) -> list[str]:
    """A line for each of `Fusion.findings`."""
    return [f"Learned of {name or 'the motion'}: {words}." for name, words in findings.items()]


class Fusion(ABC, Generic[Belief]):
    """It keeps no state of its own, and never changes a belief: late data is fused again."""

    settings: EstimatorSettings

    def reconfigure(self, settings: EstimatorSettings) -> None:
        """Take new values of the parameters that may change live."""
        self.settings = settings

    @abstractmethod
    def blank(self, old: Belief | None = None) -> Belief:
        """The belief before any measurement. What outlasts a reset is taken from `old`."""

    @abstractmethod
    def apply(self, before: Belief, measurement: Measurement) -> tuple[Belief, Outcome]:
        """The belief after a measurement that is no older than `before`."""

    @abstractmethod
    def placed(self, before: Belief, pose: Pose) -> Belief:
        """The belief once an operator has said where the robot is."""

    @abstractmethod
    def estimate(self, belief: Belief, stamp_ns: int | None) -> Estimate | None:
        """At the belief's own time, or predicted to a later one; None while nothing is known."""

    def findings(self, belief: Belief) -> dict[str, str]:
        """What has been learned, in words: by sensor, and under "" of the robot."""
        return {}

    def head_start(self, belief: Belief) -> dict[str, float]:
        """The parameters from which another run would start where this one has got to."""
        return {}
