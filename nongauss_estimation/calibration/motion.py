"""The motion models that a recording allows, and which of their parameters to search for."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from nongauss_estimation.calibration.evidence import Evidence
from nongauss_estimation.calibration.reckoning import Reckoning
from nongauss_estimation.calibration.search import Range, fixed
from nongauss_estimation.calibration.systematic import change_per_root_second, jitter
from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.tracking.measurement import SECOND, Kind

_FEWEST = 10  # Samples of odometry, below which there is nothing to fit.
_MARGIN = 1.5  # On a process noise read off the truth: too little costs far more than too much.


class Motion(NamedTuple):
    model: str
    ranges: dict[str, Range]  # The process noise is linear in the square of each.
    speed: Range  # The noise of a world-frame velocity.
    values: Callable[[Mapping[str, float]], dict[str, Any]]  # The parameters for such a choice.
    measured: dict[str, float] | None  # The choice that the truth shows, with no search.


def motions(
    evidence: Evidence, settings: EstimatorSettings, reckoned: list[Reckoning]
) -> list[Motion]:
    """The configured model; under `auto`, each one that the data allows."""
    has_wheels = len(evidence.series(Kind.BODY_VELOCITY)[0]) >= _FEWEST
    if settings.model != "auto":
        names = [settings.model]
    else:
        names = ["differential_drive", "constant_velocity"] if has_wheels else ["constant_velocity"]
    best = min(reckoned, key=lambda each: each.heading_noise, default=None)
    found = [_motion(evidence, settings, name, has_wheels, best) for name in names]
    if found[0].measured is not None:  # Odometry that describes the motion can only help.
        found[1:] = [each._replace(measured=None) for each in found[1:]]
    return found


def _motion(
    evidence: Evidence,
    settings: EstimatorSettings,
    model: str,
    has_wheels: bool,
    reckoned: Reckoning | None,
) -> Motion:
    sensor, speed = f"sensors.{settings.sensor_for('velocity')}", fixed(1.0)
    direct: dict[str, Any] = {"model": model}
    times, velocities = evidence.series(Kind.WORLD_VELOCITY)
    measures_velocity = len(times) >= _FEWEST
    if measures_velocity:
        noise = max(jitter(times, velocities), 1e-3)
        speed = Range(noise, noise / 2.0, noise * 30.0)
    rates = _rates(evidence, settings) if model == "differential_drive" else []
    measured: dict[str, float] | None = None
    if model == "differential_drive":
        ranges = {
            "position_noise": Range(0.03, 1e-3, 30.0),
            "heading_noise": Range(0.02, 1e-3, 1.0),
        }
        if reckoned is not None:
            measured = {name: _MARGIN * getattr(reckoned, name) for name in ranges}
            least = min(max(reckoned.heading_noise, 1e-3), 0.5)  # No luck in the fixes lowers it.
            ranges["heading_noise"] = Range(2.0 * least, least, 1.0)
    elif model == "constant_velocity":
        ranges = {"acceleration_noise": Range(0.4, 1e-3, 100.0)}
        if evidence.truth is not None:
            measured = {"acceleration_noise": _MARGIN * _acceleration_noise(evidence)}
        if has_wheels and settings.model == "auto":  # Body-frame speeds are of no use to it.
            used = settings.sensors[sensor.partition(".")[2]].use
            direct[f"{sensor}.use"] = [each for each in used if each != "velocity"] or ["yaw_rate"]
    else:
        ranges = {"scale": Range(1.0, 0.03, 30.0)}
    if measured is not None:
        measured = {
            name: min(max(measured[name], each.low), each.high) for name, each in ranges.items()
        }

    def values(found: Mapping[str, float]) -> dict[str, Any]:
        if model == "return_to_base":
            fitted = {"noise": np.multiply(settings.return_to_base.noise, found["scale"]).tolist()}
        elif model == "linear":
            fitted = {"q": np.multiply(settings.linear.q, found["scale"] ** 2).tolist()}
        else:
            fitted = {name: found[name] for name in ranges}
        chosen = {**direct, **{f"{model}.{name}": value for name, value in fitted.items()}}
        for rate in rates:
            chosen.update(rate.values(found))
        if measures_velocity and not has_wheels and "speed" in found:
            chosen.update(
                {
                    f"{sensor}.velocity_noise.std": [found["speed"]],
                    f"{sensor}.use_message_covariance": False,
                }
            )
        return chosen

    return Motion(model, ranges, speed, values, measured)


def _acceleration_noise(evidence: Evidence) -> float:
    """From the truth's second differences over a span T, whose variance is noise²·2T³/3."""
    assert evidence.truth is not None
    span = max(2.0, float(np.median(np.diff(evidence.times))))
    before, now, after = (
        evidence.truth.at(evidence.stamps + round(side * span * SECOND)) for side in (-1, 0, 1)
    )
    bends = before - 2.0 * now + after
    bends = bends[np.isfinite(bends)]
    return float(np.sqrt(1.5 * np.mean(bends**2) / span**3)) if len(bends) else np.inf


class _Rate(NamedTuple):
    """The series of a speed or a yaw rate, and the parameters that describe it."""

    sensor: str
    keys: tuple[str, str, str]  # Its sample noise, the drift it adds to, and its agility.
    period: float
    jitter: float
    change: float

    def values(self, found: Mapping[str, float]) -> dict[str, Any]:
        """The fitted drift, split between the samples' noise and the rest."""
        noise, drift, agility = self.keys
        variance = min(self.jitter**2, 0.5 * found[drift] ** 2 / self.period)
        return {
            f"sensors.{self.sensor}.{noise}": max(variance**0.5, 1e-6),
            f"sensors.{self.sensor}.use_message_covariance": False,
            f"differential_drive.{drift}": max(
                (found[drift] ** 2 - variance * self.period) ** 0.5, 1e-6
            ),
            f"differential_drive.{agility}": max(self.change, 0.02),
        }


def _rates(evidence: Evidence, settings: EstimatorSettings) -> list[_Rate]:
    rates = []
    for kind, quantity, keys in (
        (
            Kind.BODY_VELOCITY,
            "velocity",
            ("velocity_noise.std", "position_noise", "acceleration_noise"),
        ),
        (Kind.YAW_RATE, "yaw_rate", ("yaw_rate_std", "heading_noise", "turn_noise")),
    ):
        sensor = settings.sensor_for(quantity) or ""
        times, series = evidence.series(kind, sensor)
        if len(times) >= _FEWEST:
            period, first = max(float(np.median(np.diff(times))), 1e-4), series[:, :1]
            rates.append(
                _Rate(
                    sensor, keys, period, jitter(times, first), change_per_root_second(times, first)
                )
            )
    return rates
