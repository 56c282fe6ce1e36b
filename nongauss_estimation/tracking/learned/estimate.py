"""Poses and regions from a learned belief. One estimate is a table of one row."""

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
from nongauss_estimation.tracking import estimate
from nongauss_estimation.tracking.learned import motion
from nongauss_estimation.tracking.learned.bank import Bank
from nongauss_estimation.tracking.learned.belief import Belief
from nongauss_estimation.tracking.learned.horizon import predicted, yaw_rate
from nongauss_estimation.tracking.learned.motion import EYE, GYRO, HEADING, POSITION, VELOCITY
from nongauss_estimation.tracking.learned.sensor import SensorModel
from nongauss_estimation.tracking.measurement import Kind
from nongauss_estimation.tracking.odometry import Key
from nongauss_estimation.tracking.reckoning import Leg, Reckoning

_MARGIN = 1.25  # On the filter's variance, whose levels are estimates.
# The factors in a file with a `reserve` were fitted to regions that were usually this much wider.
_OLDER_FILES = 1.05
_UNKNOWN_PLACE = 1e6  # m², for `odometry/filtered`, whose readers cannot take an infinity.
_MOTION, _POSE = slice(motion.MOTION_STATES), slice(motion.POSE_STATES)


class Readout(NamedTuple):
    """What it takes to read a belief."""

    models: Mapping[Key, SensorModel]
    shown: int  # The member of the bank that is read.
    slip: float  # A stated variance per second, or 0.

    def parts(self, belief: Belief) -> tuple[Array | float, ...]:
        """The motion's mean and covariance, the chosen filter's mean, and the motion's levels.

        Then the variances that the filter lacks: of the position, the latency and the heading.
        """
        (means, covariances, _), slow, latency = belief.bank, 0.0 * EYE, 0.0
        for key, share in belief.shares.items():
            covariance, variance = self.models[key].allowance(belief)
            slow, latency = slow + share * covariance, latency + share * variance
        compasses = [
            m for k, m in self.models.items() if k[0] == Kind.HEADING and belief.sensors[k].sized
        ]
        heading = min([each.allowance(belief)[1] for each in compasses], default=0.0)
        mean, covariance = means[self.shown, _MOTION], covariances[self.shown, _MOTION, _MOTION]
        chosen = mean if belief.chosen is None else np.append(belief.chosen.mean, mean[GYRO])
        levels = belief.levels.variances[: motion.MOTION_LEVELS, self.shown]
        return mean, covariance, chosen, levels, slow, latency, heading


class _Table:
    """Beliefs stepped to their rows' stamps, as arrays. All or none are driven."""

    def __init__(self, batch: Sequence["LearnedEstimate"]) -> None:
        rows, readout, settings = [each.row for each in batch], batch[0].readout, batch[0]._settings
        self._rows, self._settings, self._driven = rows, settings, rows[0][0].driven
        shared, picks, last = [], [], None
        for belief, _ in rows:  # Between two updates, rows differ only in their odometry.
            if belief is not last:
                shared.append(readout.parts(last := belief))
            picks.append(len(shared) - 1)
        columns = [np.array(each) for each in zip(*shared, strict=True)]
        means, covariances, points, levels, slow, latency, self._slow_heading = (
            columns if len(shared) == len(picks) else [each[picks] for each in columns]
        )
        if any(belief.odometry.stamp_ns != now.stamp_ns for belief, now in rows):
            legs = zip(*[belief.odometry.leg_to(now) for belief, now in rows], strict=True)
            bank, leg = Bank(means, covariances), Leg._make(map(np.array, legs))
            step = motion.motion_step(
                bank, levels.swapaxes(0, 1), leg, driven=self._driven, slip=readout.slip
            )
            means, points = (
                (step.matrix @ x[:, :, None])[:, :, 0] + step.offset for x in (means, points)
            )
            covariances = step.matrix @ covariances @ step.matrix.swapaxes(1, 2) + step.noise
        self.means, self.covariances, self.points = means, covariances, means
        self.bounded = np.array([belief.sized or belief.assumed for belief, _ in rows])
        self._speeds = motion.as_matrices([now.speed.value for _, now in rows])
        self._scale, velocity = (
            settings.region.learned_scale or (1.0,),
            self.velocities()[:, :, None],
        )
        if any(each.learned.reserve for each in settings.sensors.values()):
            self._scale = tuple(_OLDER_FILES * each for each in self._scale)
        slow = slow + latency[:, None, None] * velocity * velocity.swapaxes(1, 2)
        self.present = self._scale[0] ** 2 * (_MARGIN * covariances[:, POSITION, POSITION] + slow)
        if batch[0].cover is not None:
            self.present += np.array([each.cover for each in batch])
        if rows[0][0].chosen is not None:  # Its pose is given only while that is in the region.
            apart = (points - means)[:, POSITION, None]
            squares = (apart * np.linalg.solve(self.present, apart)).sum(axis=1)
            self.points = np.where(squares < gaussian_radius(settings.confidence, 2), points, means)

    def velocities(self) -> Array:
        if not self._driven:
            return self.points[:, VELOCITY]
        return (self._speeds @ self.points[:, HEADING, None])[:, :, 0]

    def headings(self) -> Array:
        """Each yaw and its variance: the direction of h or, failing that, of the velocity."""
        heading, spread = self.means[:, HEADING], self.covariances[:, HEADING, HEADING]
        vectors = self.points[:, HEADING]
        if not self._driven:
            known = (heading**2).sum(axis=1, keepdims=True) > spread[:, 0, :1] + spread[:, 1, 1:]
            vectors = np.where(known, vectors, self.points[:, VELOCITY])
            spread = np.where(known[:, None], spread, self.covariances[:, VELOCITY, VELOCITY])
        squares = (vectors**2).sum(axis=1, keepdims=True)
        slopes = vectors.dot(motion.QUARTER.T) / np.where(squares > 0.0, squares, 1.0)
        variances = (slopes[:, None] @ spread @ slopes[:, :, None])[:, 0, 0]
        variances = np.where(variances, _MARGIN * variances + self._slow_heading, np.inf)
        yaws = np.arctan2(vectors[:, 1], vectors[:, 0])
        return np.array([yaws, np.minimum(variances, estimate.UNKNOWN_HEADING)]).T

    def ahead(self, times: Array) -> tuple[Array, Array]:
        """The filter's own centres and covariances."""
        stated = self._settings.differential_drive
        return predicted(self._rows, self.means, self.covariances, times, stated)

    def regions(self, times: Array) -> tuple[Array, Array]:
        """The present region takes the allowance, and what the future adds a factor of its own."""
        centres, covariances = self.means[:, None, POSITION], self.present[:, None].copy()
        if times[-1]:
            centres, own = self.ahead(times)
            added = own - self.covariances[:, None, POSITION, POSITION]
            # The velocity's error may for a while undo the position's; no region counts on that.
            xx, xy, yy = added[..., 0, 0], added[..., 0, 1], added[..., 1, 1]
            least = (xx + yy) / 2.0 - np.hypot((xx - yy) / 2.0, xy)
            added -= np.minimum(least, 0.0)[..., None, None] * EYE
            covariances = covariances + self._scale[-1] ** 2 * _MARGIN * added
        if not self.bounded.all():
            covariances[~self.bounded] = unbounded(2)
        return centres, covariances


class LearnedEstimate(estimate.Estimate):
    """It costs nothing until it is read: only then is the filter stepped to its stamp."""

    def __init__(
        self, belief: Belief, now: Reckoning, readout: Readout, settings: EstimatorSettings
    ) -> None:
        self.stamp_ns, self._settings = now.stamp_ns, settings
        self.row, self.readout = (belief, now), readout

    def covering(self, cover: Array) -> None:
        self.cover = cover
        self.__dict__.pop("_table", None)

    @cached_property
    def _table(self) -> _Table:
        return _Table([self])

    @property
    def position(self) -> Array:
        return self._table.points[0, POSITION]

    @property
    def velocity(self) -> Array:
        return self._table.velocities()[0]

    def _basis(self) -> str:
        return "calibrated" if self._settings.region.learned_scale else "learned"

    def _outlook(self, length: float) -> tuple[Array, Outlook]:
        times = estimate.horizon_times(length, self._settings.horizon_step)
        radius = gaussian_radius(self._settings.confidence, 2)
        centres, covariances = self._table.regions(times)
        return times, Outlook(centres[0], covariances[0], np.full(len(times), radius))

    def kalman_forecast(self) -> Forecast:
        settings, confidence = self._settings, self._settings.confidence
        times = estimate.horizon_times(settings.horizon, settings.horizon_step)
        centres, covariances = self._table.ahead(times)
        shapes = covariances[0] * gaussian_radius(confidence, 2)
        return Forecast(self.stamp_ns, times, centres[0], shapes, confidence)

    def motion(self) -> estimate.Motion:
        (belief, now), table = self.row, self._table
        pose_covariance, twist_covariance = np.zeros((2, 3, 3))
        yaw, pose_covariance[2, 2] = table.headings()[0].tolist()
        pose_covariance[:2, :2] = table.present[0] if table.bounded[0] else _UNKNOWN_PLACE * EYE
        reader = motion.velocity_reader(now.speed.value if belief.driven else None)
        reader = rotation(math.cos(yaw), -math.sin(yaw)) @ reader
        forward, left = reader.dot(table.points[0, _POSE]).tolist()
        spread = reader @ table.covariances[0, _POSE, _POSE] @ reader.T
        twist_covariance[:2, :2] = now.speed.variance * EYE if belief.driven else spread
        if belief.driven and not belief.knows_heading():  # Then the length of h is no scale.
            forward, left = now.speed.value.real, now.speed.value.imag
        is_known = self.stamp_ns < now.turn.until_ns
        twist_covariance[2, 2] = now.turn.variance if is_known else estimate.UNKNOWN_RATE
        x, y = self.position.tolist()
        twist = forward, left, yaw_rate(now, *table.means[0, GYRO].tolist())
        return estimate.Motion((x, y, yaw), pose_covariance, twist, twist_covariance)

    def batch(self) -> Hashable:
        return self.row[0].driven, id(self._settings), self.cover is None, not self.along_path

    def tabulate(
        self, batch: Sequence["LearnedEstimate"], ahead: float, headed: bool
    ) -> estimate.EstimateTable:
        if self.along_path:
            return super().tabulate(batch, ahead, headed)
        table = _Table(batch)
        centres, covariances = table.regions(np.array([ahead]))
        return estimate.EstimateTable(
            [each.stamp_ns for each in batch],
            table.points[:, POSITION],
            table.velocities(),
            centres[:, 0],
            covariances[:, 0] * gaussian_radius(self._settings.confidence, 2),
            table.headings() if headed else None,
        )
