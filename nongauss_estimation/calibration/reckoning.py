"""The odometry's errors, from dead reckoning against the truth.

The fixes play no part, so these are well known even where the fixes hold few independent errors.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from nongauss_estimation.calibration.evidence import Evidence
from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.linalg import Array
from nongauss_estimation.tracking.measurement import SECOND, Kind

_LEGS = 30  # Stretches of equal length, each of which gives the heading's error once.
_FEWEST_LEGS = 12
_FEWEST_SAMPLES = 3  # In a leg.
_ALIKE = 0.8  # The share of a leg's true motion that the odometry must explain.
_LARGEST = 0.3  # A plausible bias, rad/s, or scale error.
_ITERATIONS = 4


class Reckoning(NamedTuple):
    """The sensor's yaw rate reads scale·ω + bias. Once that is corrected, the rest is noise."""

    sensor: str
    bias: float
    scale: float
    heading_noise: float  # rad/√s
    position_noise: float  # m/√s

    def values(self) -> dict[str, Any]:
        prefix = f"sensors.{self.sensor}.yaw_rate"
        found = {f"{prefix}_bias": self.bias} if self.bias else {}
        return found if self.scale == 1.0 else {**found, f"{prefix}_scale": self.scale}


class _Drive(NamedTuple):
    """At each time, the rates that hold until the next, and the true place as x + iy."""

    times: Array
    speeds: Any
    turns: Array
    places: Any


class _Legs(NamedTuple):
    """A row per leg: its mean time and reckoned yaw, that yaw's error, and the slip's variance."""

    times: Array
    yaws: Array
    errors: Array
    slips: Array


def reckonings(evidence: Evidence, settings: EstimatorSettings) -> list[Reckoning]:
    """One per yaw rate sensor, unless the robot moved too little or not as the odometry says."""
    speed_times, speeds = evidence.series(Kind.BODY_VELOCITY)
    if evidence.truth is None or not len(speeds):
        return []
    found = []
    for sensor in settings.sensors:
        times, turns = evidence.series(Kind.YAW_RATE, sensor)
        if len(times) >= _FEWEST_LEGS * _FEWEST_SAMPLES:
            held = speeds[np.maximum(np.searchsorted(speed_times, times, "right") - 1, 0)]
            places = evidence.truth.at(evidence.stamps[0] + np.rint(times * SECOND).astype(int))
            found.append(_fit(sensor, _Drive(times, held @ [1, 1j], turns[:, 0], places @ [1, 1j])))
    return [each for each in found if each is not None]


def _fit(sensor: str, drive: _Drive) -> Reckoning | None:
    """Gauss-Newton on a bias and a scale error, then again on those that are significant."""
    found, margins, free = np.zeros(2), np.zeros(2), np.full(2, True)
    for iteration in range(2 * _ITERATIONS):
        if iteration == _ITERATIONS:
            free = (margins < np.abs(found)) & (np.abs(found) < _LARGEST)
            found *= free
        legs = _legs(drive._replace(turns=drive.turns * (1.0 + found[1]) + found[0]))
        if len(legs.times) < _FEWEST_LEGS:
            return None
        # The error is a random walk, so its steps are independent, with variances like their times.
        roots = np.sqrt(np.diff(legs.times))
        design = (np.diff([legs.times, legs.yaws]) / roots).T[:, free]
        swings = np.diff(np.unwrap(legs.errors)) / roots
        inverse, spare = np.linalg.pinv(design.T @ design), len(swings) - free.sum()
        step = inverse @ design.T @ swings
        drift = float(np.sqrt(((swings - design @ step) ** 2).sum() / spare))
        found[free] = np.clip(found[free] + step, -_LARGEST, _LARGEST)
        margins[free] = stdtrit(spare, 0.95) * drift * np.sqrt(inverse.diagonal())
    scale = 1.0 / (1.0 + float(found[1]))
    # Averages of a random walk over neighbouring legs differ by two thirds of its variance.
    return Reckoning(
        sensor, 0.0 - float(found[0]) * scale, scale, drift * 1.5**0.5, legs.slips.mean() ** 0.5
    )


def _legs(drive: _Drive) -> _Legs:
    """Turn and stretch each leg of the reckoned path onto the true one."""
    dts = np.diff(drive.times, append=drive.times[-1])
    yaws = np.cumsum(drive.turns * dts) - drive.turns * dts / 2.0
    moves = drive.speeds * dts * np.exp(1j * yaws)
    reckoned, lengths = np.cumsum(moves) - moves, np.abs(moves)
    marks = np.searchsorted(np.cumsum(lengths), np.arange(1, _LEGS) * lengths.sum() / _LEGS)
    rows = []
    for leg in np.split(np.arange(len(dts)), marks):
        leg = leg[np.isfinite(drive.places[leg])]
        if len(leg) < _FEWEST_SAMPLES or not lengths[leg].any():
            continue
        ours, true = (each[leg] - each[leg].mean() for each in (reckoned, drive.places))
        match, size, whole = np.vdot(ours, true), np.vdot(ours, ours).real, np.vdot(true, true).real
        if abs(match) ** 2 > _ALIKE * size * whole:
            middle = np.average([drive.times[leg], yaws[leg]], axis=1, weights=lengths[leg])
            # About its best line, a random walk keeps a fifteenth of its variance on each axis.
            slip = 7.5 * max(whole - abs(match) ** 2 / size, 0.0) / len(leg) / dts[leg].sum()
            rows.append((*middle, np.angle(match), slip))
    return _Legs(*np.reshape(rows, (-1, 4)).T)
