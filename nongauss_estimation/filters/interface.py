"""The interface that all filters share."""

from abc import ABC, abstractmethod
from typing import NamedTuple, TypeVar

from numpy.typing import ArrayLike

from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Array
from nongauss_estimation.models.steps import Observation, Transition

SomeFilter = TypeVar("SomeFilter", bound="Filter")


class Innovation(NamedTuple):
    """How far a measurement lies from a prediction, and the prediction's own covariance."""

    residual: Array
    prediction_covariance: Array


class Filter(ABC):
    """An estimate of the state, moved by `predict` and corrected by `update`, in any order.

    Pass one measurement per row to run a batch: `mean` then has a row per run. A step replaces
    the filter's arrays and never writes into them, which makes `copy` cheap.
    """

    @property
    @abstractmethod
    def mean(self) -> Array:
        """The estimate."""

    @property
    @abstractmethod
    def covariance(self) -> Array:
        """The covariance of its error."""

    @abstractmethod
    def predict(self, transition: Transition, u: ArrayLike | None = None) -> None:
        """Move one step on, with the input `u`."""

    @abstractmethod
    def update(self, observation: Observation, y: ArrayLike, u: ArrayLike | None = None) -> None:
        """Fuse the measurement `y`; `u` is the input of a feedthrough."""

    def fuse(self, observation: Observation, y: Array, evidence: Innovation | None = None) -> None:
        """`update`, for a caller that drives one run of any filter without asking which.

        A random observation is linearised, unless the filter can take it as it is. `evidence` is
        a better innovation than the filter's own, for a filter that judges its measurements.
        """
        self.update(observation.linearised(self.mean, self.covariance), y)

    def copy(self: SomeFilter) -> SomeFilter:
        """An independent filter in the same state."""
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin


def check_step(step: Transition | Observation, size: int) -> None:
    if step.matrix.shape[1] != size:
        raise InputError(f"the step is for {step.matrix.shape[1]} states; the filter has {size}")


def check_linear(transition: Transition, size: int, *, correlated: bool = False) -> None:
    """Refuse what a filter would otherwise ignore in silence."""
    check_step(transition, size)
    if transition.nonlinearity is not None:
        raise InputError("only the minimum entropy filter takes a nonlinear transition")
    if transition.cross is not None and not correlated:
        raise InputError("this filter needs independent noises: use Kalman for a cross-covariance")
