"""Reading out what the learner believes. One estimate is read as a table of one row."""

import math
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.linalg import Array, rotation
from nongauss_estimation.regions.forecast import Forecast
from nongauss_estimation.regions.radius import gaussian_radius
from nongauss_estimation.regions.region import unbounded
from nongauss_estimation.regions.scf import Outlook
from nongauss_estimation.tracking.estimate import (
    UNKNOWN_HEADING,
    UNKNOWN_RATE,
    Estimate,
    EstimateTable,
    Motion,
    horizon_times,
)
from nongauss_estimation.tracking.learned.bank import Bank
from nongauss_estimation.tracking.learned.belief import Belief, Key
from nongauss_estimation.tracking.learned.horizon import predicted, yaw_rate
from nongauss_estimation.tracking.learned.motion import (
    EYE,
    GYRO,
    HEADING,
    MOTION_LEVELS,
    MOTION_STATES,
    POSE_STATES,
    POSITION,
    QUARTER,
    VELOCITY,
    as_matrices,
    motion_step,
    velocity_reader,
)
from nongauss_estimation.tracking.learned.odometry import Leg
from nongauss_estimation.tracking.learned.prediction import Predictor
from nongauss_estimation.tracking.learned.sensor import SensorModel
from nongauss_estimation.tracking.measurement import Kind

_MARGIN = 1.25  # On the filter's variance, whose levels are estimates.
_UNKNOWN_PLACE = 1e6  # m², for `odometry/filtered`, whose readers cannot take an infinity.
_MOTION = slice(MOTION_STATES)


class Readout(NamedTuple):
    """What it takes to read a belief."""

    predictor: Predictor
    models: Mapping[Key, SensorModel]
    shown: int  # The member of the bank that is read.

    def allowance(self, belief: Belief) -> tuple[Array, float, float]:
        """The variances that the filter lacks: of the position, the latency and the heading."""
        slow, latency = np.zeros((2, 2)), 0.0
        for key, share in belief.shares.items():
            covariance, variance = self.models[key].allowance(belief)
            slow, latency = slow + share * covariance, latency + share * variance
        compasses = (each for (kind, _), each in self.models.items() if kind == Kind.HEADING)
        heading = min((each.allowance(belief)[1] for each in compasses), default=math.inf)
        return slow, latency, heading if heading < math.inf else 0.0


class _Rows:
    """Beliefs at their own stamps, as arrays with a row for each. All or none are driven."""

    def __init__(
        self, beliefs: Sequence[Belief], readout: Readout, settings: EstimatorSettings
    ) -> None:
        self._beliefs, self._settings, shown = beliefs, settings, readout.shown
        shared, picks, last = [], [], None
        for each in beliefs:  # Between two updates, beliefs differ only in their odometry.
            if last is None or each.bank is not last.bank or each.sensors is not last.sensors:
                (means, covariances, _), last = each.bank, each
                mean = means[shown, _MOTION]
                chosen = each.follower and np.append(each.follower.mean, mean[GYRO])
                state = (
                    mean,
                    covariances[shown, _MOTION, _MOTION],
                    mean if chosen is None else chosen,
                )
                levels = each.levels.variances[:MOTION_LEVELS, shown]
                shared.append((*state, levels, *readout.allowance(each)))
            picks.append(len(shared) - 1)
        columns = [np.array(each) for each in zip(*shared, strict=True)]
        means, covariances, points, levels, slow, latency, self._slow_heading = (
            columns if len(shared) == len(picks) else [each[picks] for each in columns]
        )
        if any(each.leg.duration for each in beliefs):
            bank, driven = Bank(means, covariances, covariances), beliefs[0].driven
            legs = Leg._make(map(np.array, zip(*[each.leg for each in beliefs], strict=True)))
            slip = readout.predictor.slip
            step = motion_step(bank, levels.swapaxes(0, 1), legs, driven=driven, slip=slip)
            means, covariances, _ = bank.predicted(step)
            points = (step.matrix @ points[:, :, None])[:, :, 0] + step.offset
        self.means, self.covariances, self.points = means, covariances, means
        self.bounded = np.array([each.is_bounded() for each in beliefs])
        velocity, now = self.velocities()[:, :, None], (settings.region.learned_scale or (1.0,))[0]
        slow = slow + latency[:, None, None] * velocity * velocity.swapaxes(1, 2)
        self.present = now**2 * (_MARGIN * covariances[:, POSITION, POSITION] + slow)
        if beliefs[0].follower is not None:  # Its pose is given only while that is in the region.
            apart = (points - means)[:, POSITION, None]
            squares = (apart * np.linalg.solve(self.present, apart)).sum(axis=1)
            self.points = np.where(squares < gaussian_radius(settings.confidence, 2), points, means)

    def velocities(self) -> Array:
        if not self._beliefs[0].driven:
            return self.points[:, VELOCITY]
        speeds = as_matrices([each.odometry.speed.value for each in self._beliefs])
        return (speeds @ self.points[:, HEADING, None])[:, :, 0]

    def headings(self) -> Array:
        """Each yaw and its variance: the direction of h or, failing that, of the velocity."""
        heading, spread = self.means[:, HEADING], self.covariances[:, HEADING, HEADING]
        vectors, beliefs = self.points[:, HEADING], self._beliefs
        if not beliefs[0].driven:
            known = (heading**2).sum(axis=1, keepdims=True) > spread[:, 0, :1] + spread[:, 1, 1:]
            vectors = np.where(known, vectors, self.points[:, VELOCITY])
            spread = np.where(known[:, None], spread, self.covariances[:, VELOCITY, VELOCITY])
        squares = (vectors**2).sum(axis=1, keepdims=True)
        slopes = vectors.dot(QUARTER.T) / np.where(squares > 0.0, squares, 1.0)
        variances = (slopes[:, None] @ spread @ slopes[:, :, None])[:, 0, 0]
        variances = np.where(variances, _MARGIN * variances + self._slow_heading, np.inf)
        yaws = np.arctan2(vectors[:, 1], vectors[:, 0])
        return np.array([yaws, np.minimum(variances, UNKNOWN_HEADING)]).T

    def ahead(self, times: Array) -> tuple[Array, Array]:
        """The filter's own centres and covariances."""
        return predicted(self._beliefs, self.means, self.covariances, times, self._settings)

    def regions(self, times: Array) -> tuple[Array, Array]:
        """The present region takes the allowance, and what the future adds a factor of its own."""
        centres, own = self.ahead(times)
        added = own - self.covariances[:, None, POSITION, POSITION]
        # The velocity's error may for a while undo the position's; no region counts on that.
        xx, xy, yy = added[..., 0, 0], added[..., 0, 1], added[..., 1, 1]
        least = (xx + yy) / 2.0 - np.hypot((xx - yy) / 2.0, xy)
        added -= np.minimum(least, 0.0)[..., None, None] * EYE
        factor = (self._settings.region.learned_scale or (1.0,))[-1]
        covariances = self.present[:, None] + factor**2 * _MARGIN * added
        covariances[~self.bounded] = unbounded(2)
        return centres, covariances


class LearnedEstimate(Estimate):
    """It costs nothing until it is read: only then is the filter stepped to its stamp."""

    def __init__(self, belief: Belief, readout: Readout, settings: EstimatorSettings) -> None:
        self.stamp_ns, self._settings = belief.stamp_ns, settings
        self._belief, self._readout = belief, readout

    @cached_property
    def _row(self) -> _Rows:
        return _Rows([self._belief], self._readout, self._settings)

    @property
    def position(self) -> Array:
        return self._row.points[0, POSITION]

    @property
    def velocity(self) -> Array:
        return self._row.velocities()[0]

    @property
    def basis(self) -> str:
        return "calibrated" if self._settings.region.learned_scale else "learned"

    def _times(self, length: float | None = None) -> Array:
        length = self._settings.horizon if length is None else length
        return np.array(horizon_times(length, self._settings.horizon_step))

    def outlook(self, length: float | None = None) -> tuple[Array, Outlook]:
        times, radius = self._times(length), gaussian_radius(self._settings.confidence, 2)
        centres, covariances = self._row.regions(times)
        return times, Outlook(centres[0], covariances[0], np.full(len(times), radius))

    def kalman_forecast(self) -> Forecast:
        times, confidence = self._times(), self._settings.confidence
        centres, covariances = self._row.ahead(times)
        shapes = covariances[0] * gaussian_radius(confidence, 2)
        return Forecast(self.stamp_ns, times, centres[0], shapes, confidence)

    def motion(self) -> Motion:
        belief, row, (speed, turn) = self._belief, self._row, self._belief.odometry
        pose_covariance, twist_covariance = np.zeros((2, 3, 3))
        yaw, pose_covariance[2, 2] = row.headings()[0].tolist()
        pose_covariance[:2, :2] = row.present[0] if row.bounded[0] else _UNKNOWN_PLACE * EYE
        reader = rotation(math.cos(yaw), -math.sin(yaw)) @ velocity_reader(belief.speed())
        forward, left = reader.dot(row.points[0, :POSE_STATES]).tolist()
        spread = reader @ row.covariances[0, :POSE_STATES, :POSE_STATES] @ reader.T
        twist_covariance[:2, :2] = speed.variance * EYE if belief.driven else spread
        if belief.driven and not belief.knows_heading():  # Then the length of h is no scale.
            forward, left = speed.value.real, speed.value.imag
        twist_covariance[2, 2] = turn.variance if self.stamp_ns < turn.until_ns else UNKNOWN_RATE
        x, y = self.position.tolist()
        twist = forward, left, yaw_rate(belief, *row.means[0, GYRO].tolist())
        return Motion((x, y, yaw), pose_covariance, twist, twist_covariance)

    def batch(self) -> Hashable:
        return self._belief.driven, id(self._settings)

    def tabulate(
        self, batch: Sequence["LearnedEstimate"], ahead: float, headed: bool
    ) -> EstimateTable:
        rows = _Rows([each._belief for each in batch], self._readout, self._settings)
        centres, covariances = rows.regions(np.array([ahead]))
        return EstimateTable(
            [each.stamp_ns for each in batch],
            rows.points[:, POSITION],
            rows.velocities(),
            centres[:, 0],
            covariances[:, 0] * gaussian_radius(self._settings.confidence, 2),
            rows.headings() if headed else None,
        )
