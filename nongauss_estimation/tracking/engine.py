"""The interface of the two engines: one learns the noise, and one takes it as stated."""

from abc import ABC, abstractmethod
from typing import Generic, NamedTuple, TypeVar

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.tracking.estimate import Estimate
from nongauss_estimation.tracking.measurement import Kind, Measurement, Pose
from nongauss_estimation.tracking.odometry import OdometryLog

Belief = TypeVar("Belief")


def copied(old: Belief) -> Belief:
    """Its fields are replaced and never written into, so the two may share them."""
    new = object.__new__(type(old))
    new.__dict__ = old.__dict__.copy()
    return new


class Outcome(NamedTuple):
    """What became of a measurement."""

    cause: str = ""  # Why it was dropped, if it was.
    detail: str = ""
    distance: float | None = None  # The squared length of a fix's innovation.
    restarted: bool = False
    notices: tuple[tuple[str, str, str], ...] = ()  # For the user: sensor, cause and detail.


FUSED = Outcome()


def in_words(findings: dict[str, str]) -> list[str]:
    """A line for each of `Engine.findings`."""
    return [f"Learned of {name or 'the motion'}: {words}." for name, words in findings.items()]


class Engine(ABC, Generic[Belief]):
    """It never changes a belief, so that late data can be fused from an earlier one."""

    settings: EstimatorSettings
    summed: tuple[Kind, ...] = ()  # What it reads from the odometry log, and is not given.

    def reconfigure(self, settings: EstimatorSettings) -> None:
        """Take new values of the parameters that may change live."""
        self.settings = settings

    @abstractmethod
    def start(self, log: OdometryLog, old: Belief | None) -> Belief:
        """The belief before any measurement. What outlasts a reset is taken from `old`."""

    @abstractmethod
    def update(self, before: Belief, measurement: Measurement) -> tuple[Belief, Outcome]:
        """The belief after a measurement that is no older than `before`."""

    @abstractmethod
    def placed(self, before: Belief, pose: Pose) -> Belief:
        """The belief once an operator has said where the robot is."""

    @abstractmethod
    def estimate(self, belief: Belief, stamp_ns: int) -> Estimate | None:
        """Predicted to that stamp; None while nothing is known."""

    def findings(self, belief: Belief) -> dict[str, str]:
        """What has been learned, in words: by sensor, and under "" of the robot."""
        return {}

    def head_start(self, belief: Belief) -> dict[str, float]:
        """The parameters from which another run would start where this one has got to."""
        return {}
