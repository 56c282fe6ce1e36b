"""What the tracker needs to know about how a planar robot moves."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from nongauss_estimation.linalg import Array
from nongauss_estimation.models.steps import Transition
from nongauss_estimation.noise.gaussian import Gaussian


class Drive(NamedTuple):
    """Body-frame odometry held over a step, with its variances and its age in seconds."""

    forward: float = 0.0
    left: float = 0.0
    yaw_rate: float = 0.0
    speed_variance: float = 0.0
    yaw_rate_variance: float = 0.0
    speed_age: float = 0.0
    yaw_rate_age: float = 0.0
    grace: float = 0.0  # The age up to which holding a sample adds no error but its own.
    parked: bool = False  # The wheels are known to stand still, so nothing moves or slips.

    def older(self, seconds: float) -> "Drive":
        """The drive that much further into the future, where no sample will make up for it."""
        return Drive(*self[:5], self.speed_age + seconds, self.yaw_rate_age + seconds)


AT_REST = Drive()


class MotionModel(ABC):
    """A linear model that can be stepped over any time interval."""

    position: Array  # The 2×n matrix that reads (x, y) from the state.
    prior: Gaussian  # The state before any measurement.
    lost: Gaussian  # The state of a robot that could be doing anything, before a fix places it.
    heading: Array | None = None  # Reads (cos θ, sin θ), in a model that odometry drives.
    knows_start = False  # `prior` places the robot; otherwise the first fix does.
    is_stable = False

    @property
    def has_plan(self) -> bool:
        """Whether the model says where the robot should be: only then is the SCF not Kalman."""
        return self.knows_start or self.is_stable

    @abstractmethod
    def transition(self, dt: float, drive: Drive = AT_REST) -> Transition:
        """The step over `dt` seconds."""

    @abstractmethod
    def velocity(self, drive: Drive = AT_REST) -> Array:
        """The 2×n matrix that reads the world-frame velocity from the state."""

    def pushed(self, dt: float) -> Transition:
        """For a model with a plan: the step of (state, force), for a force that it does not know.

        Its only noise is the force's, a random walk that changes by 1 in a second.
        """
        raise NotImplementedError

    def transition_with_input_noise(self, dt: float, drive: Drive, state: Array) -> Transition:
        """The step for the errors-in-variables filter, whose estimate is `state`."""
        return self.transition(dt, drive)
