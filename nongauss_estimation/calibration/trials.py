"""Many noise settings tried on one recording at once.

The motion between fixes is worked out once. The noise of each step is linear in the squared
parameters, so the robust filter then runs for a whole batch of settings together. The batch is
the last axis of every array, which makes this several times faster than `RobustFilter`'s layout.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from nongauss_estimation.calibration.evidence import SETTLING, Evidence
from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.filters.robust import student_scales
from nongauss_estimation.linalg import Array
from nongauss_estimation.models.motion import MotionModel
from nongauss_estimation.tracking.measurement import SECOND, Kind, Measurement
from nongauss_estimation.tracking.stated import fixes as fix_model
from nongauss_estimation.tracking.stated import velocities
from nongauss_estimation.tracking.stated.belief import Belief
from nongauss_estimation.tracking.stated.fusion import StatedFusion as Fusion

MOST_UPDATES = 1500  # A longer recording is sampled in this many, over a few stretches.
_STRETCHES = 3
GAUSSIAN_DOF = 1000.0


class _Update(NamedTuple):
    dt: float
    matrix: Array
    drift: Array
    noises: Array  # The fixed noise since the last update, then that per unit of each weight.
    reader: Array
    value: Array
    fix: int  # Its index in the evidence, or −1 for a velocity.


class Results(NamedTuple):
    """Indexed by fix, then by setting; NaN where a fix was not tried."""

    positions: Array
    covariances: Array
    innovations: Array
    predictions: Array  # The covariance of the predicted fix.
    log_likelihoods: Array


class Trials:
    """`settings` give the fixed process noise. Each of `units` adds one unit of another part."""

    def __init__(
        self, evidence: Evidence, settings: EstimatorSettings, units: Sequence[MotionModel]
    ) -> None:
        fusion = Fusion(settings)
        self._model, self._count = fusion.model, len(evidence.fixes)
        self._updates = _thinned(_updates(evidence, fusion, units))
        self._start = np.median(
            [each.value for each in self._updates if each.fix >= 0][:SETTLING], axis=0
        )
        tried = np.array([each.fix for each in self._updates if each.fix >= 0])
        self.scored = np.zeros(self._count, dtype=bool)
        self.scored[tried[SETTLING:][tried[SETTLING:] - tried[:-SETTLING] == SETTLING]] = True

    def run(self, weights: Array, trial: Mapping[str, Array]) -> Results:
        """A setting is a column of `weights`, with `trial`'s std, dof, bias, time and speed."""
        count, own, position = weights.shape[1], self._model.lost.size, self._model.position
        weights, size, bias = np.vstack([np.ones(count), weights]), own + 2, ([own, own + 1],) * 2
        scales, log_weights = np.array(
            [student_scales(each) for each in trial["dof"].tolist()]
        ).transpose(1, 2, 0)
        fix_noise = scales * trial["std"] ** 2, log_weights
        speed_noise = trial["speed"][None] ** 2, np.zeros((1, count))
        steady, lift = trial["bias"] ** 2, np.linalg.pinv(position)
        mean, covariance = np.zeros((size, count)), np.zeros((size, size, count))
        mean[:own] = (lift @ self._start)[:, None]
        vague = (lift @ lift.T)[:, :, None] * 100.0 * (trial["std"] ** 2 + steady)
        covariance[:own, :own], covariance[bias] = (
            self._model.lost.covariance[:, :, None] + vague,
            steady,
        )
        shapes = (own,), (own, own), (2,), (2, 2), ()
        kept = [np.full((self._count, *shape, count), np.nan) for shape in shapes]
        matrix = np.eye(size)
        for dt, step, drift, noises, reader, value, fix in self._updates:
            matrix[:own, :own], decay = step, np.exp(-dt / trial["time"])
            mean = matrix.dot(mean)
            mean[:own] += drift[:, None]
            mean[own:] *= decay
            covariance = matrix @ matrix.dot(covariance.reshape(size, -1)).reshape(
                size, size, count
            )
            covariance[own:] *= decay
            covariance[:, own:] *= decay
            covariance[:own, :own] += noises.T.dot(weights).reshape(own, own, count)
            covariance[bias] += steady * (1.0 - decay * decay)
            residual, shared = value[:, None] - reader.dot(mean), reader @ covariance
            predicted = reader.dot(shared.reshape(size, -1)).reshape(2, 2, count)
            pull, gained, likelihood = _averaged(
                residual, predicted, *(fix_noise if fix >= 0 else speed_noise)
            )
            mean += shared[:, 0] * pull[0] + shared[:, 1] * pull[1]
            lever = shared[:, :1] * gained[0] + shared[:, 1:] * gained[1]
            covariance -= lever[:, :1] * shared[:, 0] + lever[:, 1:] * shared[:, 1]
            covariance = 0.5 * (covariance + covariance.swapaxes(0, 1))
            if fix >= 0:
                now = mean[:own], covariance[:own, :own], residual, predicted, likelihood
                for store, each in zip(kept, now, strict=True):
                    store[fix] = each
        spread = position @ (position @ kept[1]).swapaxes(1, 2)
        return Results(
            *(np.moveaxis(each, -1, 1) for each in (position @ kept[0], spread, *kept[2:]))
        )


def _averaged(
    residual: Array, predicted: Array, variances: Array, log_weights: Array
) -> tuple[Array, Array, Array]:
    """The planar case of the robust update: E[Σ⁻¹ε], E[Σ⁻¹] − Cov[Σ⁻¹ε], and the log-likelihood."""
    (x, y), xy = residual, predicted[0, 1]
    xx, yy = predicted[0, 0] + variances, predicted[1, 1] + variances
    inverse = 1.0 / (xx * yy - xy * xy)
    xx, xy, yy = yy * inverse, -xy * inverse, xx * inverse
    along, across = xx * x + xy * y, xy * x + yy * y
    logs = log_weights + 0.5 * (np.log(inverse) - along * x - across * y)
    peak = logs.max(axis=0)
    shares = np.exp(np.maximum(logs - peak, -50.0))
    total = shares.sum(axis=0)
    terms = np.array([along, across, xx - along * along, xy - along * across, yy - across * across])
    means = np.einsum("kjb,jb->kb", terms, shares) / total
    pull = means[:2]
    return pull, means[[[2, 3], [3, 4]],] + pull[:, None] * pull, peak + np.log(total)


def _updates(evidence: Evidence, fusion: Fusion, units: Sequence[MotionModel]) -> list[_Update]:
    model, settings, size = fusion.model, fusion.settings, fusion.model.lost.size
    belief = Belief(model, int(evidence.stamps[0]))  # Never placed: it only holds the odometry.
    updates: list[_Update] = []
    fixes, pending = 0, _nothing(size, len(units))
    for measurement in (each for row in evidence.rows for each in row.measurements):
        if fixes and (dt := (measurement.stamp_ns - belief.stamp_ns) / SECOND) > 0.0:
            drive = belief.drive(settings)
            step = model.transition(dt, drive)
            fixed = step.noise.covariance
            parts = [
                fixed,
                *(each.transition(dt, drive).noise.covariance - fixed for each in units),
            ]
            pending = _then(
                pending,
                pending._replace(
                    dt=dt, matrix=step.matrix, drift=step.noise.mean, noises=np.array(parts)
                ),
            )
        belief.stamp_ns = measurement.stamp_ns
        is_fix = measurement.kind == Kind.POSITION and measurement.sensor == evidence.sensor
        if is_fix or (fixes and measurement.kind == Kind.WORLD_VELOCITY):
            updates.append(_observed(pending, fusion, belief, measurement, fixes if is_fix else -1))
            fixes, pending = fixes + is_fix, _nothing(size, len(units))
        elif measurement.kind in (Kind.BODY_VELOCITY, Kind.YAW_RATE) and model.heading is not None:
            belief = fusion.apply(belief, measurement)[0]
    return updates


def _nothing(size: int, units: int) -> _Update:
    return _Update(
        0.0,
        np.eye(size),
        np.zeros(size),
        np.zeros((units + 1, size, size)),
        np.empty(0),
        np.empty(0),
        -1,
    )


def _then(first: _Update, second: _Update) -> _Update:
    """The second update, after the motion of both."""
    noises = second.matrix @ first.noises @ second.matrix.T + second.noises
    drift = second.matrix @ first.drift + second.drift
    return second._replace(
        dt=first.dt + second.dt, matrix=second.matrix @ first.matrix, drift=drift, noises=noises
    )


def _observed(
    motion: _Update, fusion: Fusion, belief: Belief, measurement: Measurement, fix: int
) -> _Update:
    sensor = fusion.sensors[measurement.sensor]
    read = fix_model.reading if fix >= 0 else velocities.reading
    observation = read(measurement, sensor, belief.model, belief.drive(fusion.settings)).observation
    measurement = fix_model.to_scale(measurement, sensor) if fix >= 0 else measurement
    reader = np.hstack([observation.matrix, np.eye(2) * (fix >= 0)])
    return motion._replace(reader=reader, value=measurement.value - observation.noise.mean, fix=fix)


def _thinned(updates: list[_Update]) -> list[Any]:
    """Evenly spread stretches; the motion between them is carried over, so nothing else changes."""
    length = MOST_UPDATES // _STRETCHES
    gap = max(0, len(updates) - MOST_UPDATES) // (_STRETCHES - 1)
    kept, skipped = [], None
    for index, update in enumerate(updates[: MOST_UPDATES + gap * (_STRETCHES - 1)]):
        skipped = update if skipped is None else _then(skipped, update)
        if index % (length + gap) < length:
            kept.append(skipped._replace(noises=skipped.noises.reshape(len(skipped.noises), -1)))
            skipped = None
    return kept
