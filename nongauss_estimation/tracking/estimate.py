"""What the tracker reports at one time: the robot's motion and its regions."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.linalg import Array
from nongauss_estimation.regions.forecast import Forecast
from nongauss_estimation.regions.scf import Outlook

UNKNOWN_HEADING = math.pi**2 / 3.0  # The variance of an angle that could be anything.
UNKNOWN_RATE = 1e3


class Motion(NamedTuple):
    """Pose (x, y, yaw) in the world and twist (forward, left, yaw rate) in the body frame."""

    pose: tuple[float, float, float]
    pose_covariance: Array
    twist: tuple[float, float, float]
    twist_covariance: Array


class EstimateTable(NamedTuple):
    """A row for each of some estimates, with its region at one time ahead."""

    stamps: list[int]
    positions: Array
    velocities: Array
    centres: Array
    shapes: Array
    headings: Array | None = None  # Each yaw and its variance; they cost time, so only if asked.


def horizon_times(length: float, step: float) -> Array:
    return np.array([min(k * step, length) for k in range(math.ceil(length / step - 1e-9) + 1)])


class Estimate(ABC):
    """A belief, read out on demand."""

    stamp_ns: int
    _settings: EstimatorSettings
    cover: Array | None = None  # A covariance that the diagnosis adds to every region.
    # For a robot on its path: the centres at some times ahead, and the covariances that they add.
    along_path: Callable[[Array], tuple[Array, Array]] | None = None

    @property
    @abstractmethod
    def position(self) -> Array: ...

    @property
    @abstractmethod
    def velocity(self) -> Array:
        """In the world frame."""

    @abstractmethod
    def motion(self) -> Motion: ...

    @abstractmethod
    def kalman_forecast(self) -> Forecast:
        """The filter's plain ellipses, for comparison."""

    @abstractmethod
    def _basis(self) -> str: ...

    @abstractmethod
    def _outlook(self, length: float) -> tuple[Array, Outlook]: ...

    @property
    def basis(self) -> str:
        """What the regions' promise rests on, as docs/learning.md names it."""
        return "path" if self.along_path else self._basis()

    def outlook(self, length: float | None = None) -> tuple[Array, Outlook]:
        """Times ahead and the regions there, over `length` seconds or the configured horizon.

        Along a path each holds the present one's error too: no path removes a sensor's slow error.
        """
        length = self._settings.horizon if length is None else length
        present = self._outlook(0.0)[1] if self.along_path and length else None
        if not (self.along_path and present and np.isfinite(present.covariances).all()):
            return self._outlook(length)
        times = horizon_times(length, self._settings.horizon_step)
        (centres, added), radii = self.along_path(times), np.full(len(times), present.radii[0])
        centres[0] = present.centres[0]
        return times, Outlook(centres, present.covariances + added, radii)

    def covering(self, cover: Array) -> None:
        self.cover = cover

    def forecast(self, outlook: tuple[Array, Outlook] | None = None) -> Forecast:
        times, (centres, covariances, radii) = outlook or self.outlook()
        shapes = covariances * radii[:, None, None]
        return Forecast(self.stamp_ns, times, centres, shapes, self._settings.confidence)

    def batch(self) -> Hashable:
        """Successive estimates for which this is equal may be given to one `tabulate`."""
        return None

    def tabulate(self, batch: Sequence[Any], ahead: float, headed: bool) -> EstimateTable:
        """The table of a batch that begins with this estimate."""
        rows = [(e.position, e.velocity, *e.outlook(ahead)[1].region(-1)) for e in batch]
        if headed:
            motions = (each.motion() for each in batch)
            headings = [(each.pose[2], each.pose_covariance[2, 2]) for each in motions]
            rows = [(*row, heading) for row, heading in zip(rows, headings, strict=True)]
        return EstimateTable(
            [each.stamp_ns for each in batch], *map(np.array, zip(*rows, strict=True))
        )
