"""A recording of any format, as rows of measurements in time order."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.tracking.health import Health
from nongauss_estimation.tracking.measurement import Row

Advance = Callable[[int], object]


class LogReader(ABC):
    """`values` and `settings` are the user's parameters plus any that the log implies."""

    values: dict[str, Any]
    settings: EstimatorSettings
    size: int  # What `rows` advances a progress bar by in all.
    in_degrees = False  # Whether it is a text file of latitudes and longitudes.

    @property
    def datum(self) -> tuple[float, ...]:
        """The parameter, or else the first fix in degrees that `rows` has read; or empty."""
        return self.settings.datum

    @abstractmethod
    def rows(self, health: Health, advance: Advance) -> Iterator[Row]:
        """Whatever cannot be read is counted in `health`."""
