"""The innovation gate, and when a run of rejected fixes restarts the filter."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nongauss_estimation.filters.interface import Filter, Innovation
from nongauss_estimation.linalg import Array
from nongauss_estimation.models.steps import Observation
from nongauss_estimation.regions.radius import innovation_radius
from nongauss_estimation.tracking.measurement import Measurement
from nongauss_estimation.tracking.stated.filter_pair import FilterPair, Reading

_VAGUE = 1e3  # A variance, or a ratio of two, beyond which a prediction says nothing.
# A prediction this many times vaguer than a fix is worth nothing, and would only cost precision.
_FORGOTTEN = 1e10
# An unconfirmed start is tested against the plan, with its variance raised by this factor: the gate
# then passes rare runs out to about 100 sigmas, while a lag of one message shows as thousands.
_START_SLACK = 400.0
_HARDEST_ACCELERATION = 5.0  # m/s², that a run of rejected fixes may show and still agree.
PATIENCE = 4  # Runs this many times the usual length end in a restart even if they disagree.


class GateTest(NamedTuple):
    innovation: Innovation
    distance: float  # The innovation's squared Mahalanobis length,
    limit: float  # and the most that passes.
    noise: Array  # The covariance of the measurement's noise.

    @property
    def passes(self) -> bool:
        return self.distance <= self.limit


def weigh(
    filters: FilterPair, reading: Reading, probability: float, *, start_in_doubt: bool
) -> GateTest:
    """`probability` is that with which a good measurement passes."""
    linear = reading.observation.linearised(filters.point.mean, filters.point.covariance)
    innovation = _innovation(filters, linear, reading.y, start_in_doubt)
    distance = _squared_length(innovation, linear.noise.covariance)
    limit = innovation_radius(reading.observation.noise, probability)
    return GateTest(innovation, distance, limit, linear.noise.covariance)


def is_forgotten(prediction: Filter, fix: Observation) -> bool:
    """Whether the prediction has grown so vague that the fix had better start afresh."""
    row = fix.matrix[0]
    variance = row.dot(prediction.covariance).dot(row)
    return not variance < _FORGOTTEN * fix.noise.covariance.item(0) + 1e4


def restart_from(
    rejected: Sequence[Measurement], count: int, last: GateTest
) -> Sequence[Measurement]:
    """The fixes to start afresh from, or none while the estimate is still the better bet.

    The last `count` agree if they lie about one smooth motion as closely as the gate asks.
    """
    if len(rejected) < count:
        return ()
    run, tolerance = rejected[-count:], math.sqrt(last.limit * np.trace(last.noise))
    times = np.array([(fix.stamp_ns - run[0].stamp_ns) * 1e-9 for fix in run])
    points = np.array([fix.value for fix in run]) - run[0].value
    line = np.column_stack([np.ones(count), times])
    misses = points - line @ np.linalg.lstsq(line, points, rcond=None)[0]
    if np.hypot(*misses.T).max() <= tolerance + _HARDEST_ACCELERATION * times[-1] ** 2 / 8.0:
        return run
    return run[-1:] if len(rejected) >= PATIENCE * count else ()


def _innovation(
    filters: FilterPair, observation: Observation, y: Array, start_in_doubt: bool
) -> Innovation:
    """The measurement against the state conditional prediction, where there is one."""
    if filters.scf is None:
        return _plain_innovation(filters.point, observation, y)
    conditional = filters.scf.innovation(observation, y)
    variance = conditional.prediction_covariance.item(0)
    if (variance < _VAGUE and not start_in_doubt) or not filters.has_plan:
        return conditional
    residual, spread = _plain_innovation(filters.scf, observation, y)
    if start_in_doubt and _START_SLACK * spread.item(0) < min(variance, _VAGUE):
        return Innovation(residual, _START_SLACK * spread)
    if variance < _VAGUE * max(1.0, spread.item(0)):
        return conditional
    # So far the data says nothing of the whole state: only the absurd can be rejected.
    return Innovation(residual, spread + _VAGUE * np.eye(len(spread)))


def _plain_innovation(source: Filter, observation: Observation, y: Array) -> Innovation:
    spread = observation.matrix.dot(source.covariance).dot(observation.matrix.T)
    return Innovation(observation.residual(source.mean, y), spread)


def _squared_length(innovation: Innovation, noise: Array) -> float:
    """0 while the prediction is unbounded."""
    (a, b), (_, c) = (innovation.prediction_covariance + noise).tolist()
    x, y = innovation.residual.tolist()
    determinant = a * c - b * b
    if not 0.0 < determinant < math.inf:
        return 0.0
    return float((c * x * x - 2.0 * b * x * y + a * y * y) / determinant)
