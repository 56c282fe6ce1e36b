"""The white and the drifting part of the fixes' errors, from how they change with the lag."""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from nongauss_estimation.calibration.independence import tamed
from nongauss_estimation.linalg import Array

_LAGS = 12
_TOTAL_WEIGHT = 0.45  # Of the errors' whole size, beside 1 for their change over the shortest lag.


class Parts(NamedTuple):
    """Standard deviations per axis, and the bias's correlation time."""

    white: float
    bias: float
    time: float


def split_errors(times: Array, errors: Array) -> Parts:
    """Fit white² + bias²·(1 − e^{−lag/time}) to half the mean square change over each lag.

    Short lags hold many independent changes even when the errors themselves hold few.
    """
    errors, duration = tamed(errors, 0.99), max(float(times[-1] - times[0]), 1e-2)
    lags = np.unique(np.geomspace(1, len(errors) // 6, _LAGS).astype(int))
    spans = np.array([np.mean(times[lag:] - times[:-lag]) for lag in lags])
    halves = np.array([np.mean((errors[lag:] - errors[:-lag]) ** 2) / 2.0 for lag in lags]) + 1e-8
    total = float(np.mean(errors**2)) + 1e-8

    def misfit(logs: Array) -> Any:
        white, bias, time = np.exp(logs)
        changes = np.log((white - bias * np.expm1(-spans / time)) / halves) * lags**-0.25
        return np.append(changes, _TOTAL_WEIGHT * np.log((white + bias) / total))

    start = np.log([halves[0] / 2.0, total, duration / 5.0])
    # Some of the fastest change is always put down to white noise, or the gate would be too tight.
    low, high = start - np.log([5.0, 1e4, 1e4]), start + np.log([2.0, 1e2, 50.0])
    white, bias, time = np.exp(least_squares(misfit, start, bounds=(low, high)).x).tolist()
    return Parts(white**0.5, min(bias**0.5, 1e4), min(max(time, 1e-3), 1e6))
