"""Which measurements to disbelieve, and when to disbelieve the estimate instead."""

import math
from collections.abc import Sequence

import numpy as np

from nongauss_estimation.filters.interface import Innovation
from nongauss_estimation.linalg import Array
from nongauss_estimation.tracking.measurement import Measurement

_HARDEST_ACCELERATION = 5.0  # m/s², that a run of rejected fixes may show and still agree.
_PATIENCE = 4  # Runs this many times the usual length end in a restart even if they disagree.


def squared_distance(innovation: Innovation, noise: Array) -> float:
    """The innovation's squared Mahalanobis length; 0 while the prediction is unbounded."""
    (a, b), (_, c) = (innovation.prediction_covariance + noise).tolist()
    x, y = innovation.residual.tolist()
    determinant = a * c - b * b
    if not 0.0 < determinant < math.inf:
        return 0.0
    return float((c * x * x - 2.0 * b * x * y + a * y * y) / determinant)


def restart_from(
    rejected: Sequence[Measurement], count: int, tolerance: float
) -> Sequence[Measurement]:
    """The fixes to start afresh from, or none while the estimate is still the better bet.

    The last `count` agree if they lie within `tolerance` metres of one smooth motion.
    """
    if len(rejected) < count:
        return ()
    run = rejected[-count:]
    times = np.array([(fix.stamp_ns - run[0].stamp_ns) * 1e-9 for fix in run])
    points = np.array([fix.value for fix in run]) - run[0].value
    line = np.column_stack([np.ones(count), times])
    misses = points - line @ np.linalg.lstsq(line, points, rcond=None)[0]
    if np.hypot(*misses.T).max() <= tolerance + _HARDEST_ACCELERATION * times[-1] ** 2 / 8.0:
        return run
    return run[-1:] if len(rejected) >= _PATIENCE * count else ()
