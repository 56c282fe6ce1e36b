"""Poses and regions from a belief under stated noise."""

import cmath
import math
from functools import lru_cache
from itertools import pairwise

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.linalg import Array, rotation
from nongauss_estimation.models.motion import Drive, MotionModel
from nongauss_estimation.regions.forecast import Forecast
from nongauss_estimation.regions.horizon import Horizon
from nongauss_estimation.regions.radius import gaussian_radius
from nongauss_estimation.regions.scf import Outlook
from nongauss_estimation.tracking.estimate import (
    UNKNOWN_HEADING,
    UNKNOWN_RATE,
    Estimate,
    Motion,
    horizon_times,
)
from nongauss_estimation.tracking.measurement import Kind
from nongauss_estimation.tracking.stated.belief import Belief
from nongauss_estimation.tracking.stated.noisiness import area_factors
from nongauss_estimation.tracking.stated.odometry import merged


@lru_cache(maxsize=64)
def _horizon(model: MotionModel, drive: Drive, length: float, step: float) -> tuple[Array, Horizon]:
    times = horizon_times(length, step)
    steps = [
        model.transition(round(end - begin, 9), drive.older(begin))
        for begin, end in pairwise(times.tolist())
    ]
    return times, Horizon(model.position, steps)


class StatedEstimate(Estimate):
    def __init__(self, belief: Belief, settings: EstimatorSettings) -> None:
        assert belief.filters is not None
        self.stamp_ns, self._belief, self._settings = belief.stamp_ns, belief, settings
        self._filters, self._model = belief.filters, belief.model
        self._drive = belief.drive(settings)
        self._point, self._scf = belief.filters.point, belief.filters.scf
        if self._scf is not None and self._scf.confidence != settings.confidence:
            self._scf.confidence = settings.confidence
        self._mean, self._covariance = self._point.mean, self._point.covariance
        if (check := belief.plan_check) and check.point_doubt:
            mean, covariance = check.unplanned.merged()
            self._mean, self._covariance = mean[:-2], covariance[:-2, :-2]

    @property
    def position(self) -> Array:
        return self._model.position.dot(self._mean)

    @property
    def velocity(self) -> Array:
        return self._model.velocity(self._rates()).dot(self._mean)

    def _basis(self) -> str:
        if self._belief.is_off_plan:
            return "off_plan"
        if self._scf is None or self._settings.region.basis == "calibrated":
            return "calibrated"
        return self._scf.basis

    def _outlook(self, length: float) -> tuple[Array, Outlook]:
        check = self._belief.plan_check
        if check and check.region_doubt:
            times = self._horizon(length)[0]
            radii = np.full(len(times), gaussian_radius(self._settings.confidence, 2))
            found = Outlook(*check.unplanned.ahead(self._model, tuple(times.tolist())), radii)
        else:
            times, found = self._modelled(length)
            found = check.stretched(found, self._model, times) if check else found
        if self.cover is not None:
            found = found._replace(covariances=found.covariances + self.cover)
        return times, found

    def _modelled(self, length: float) -> tuple[Array, Outlook]:
        settings, scf = self._settings, self._scf
        times, horizon = self._horizon(length)
        if scf is None:
            centres, covariances = (
                horizon.means(self._point.mean),
                horizon.covariances(self._point.covariance),
            )
        elif settings.region.basis == "calibrated":
            centres, covariances, _ = scf.outlook(horizon)
        else:
            return times, scf.outlook(horizon)
        # The calibration goes into Π, so that Π and χ² still describe the region together.
        gaussian = gaussian_radius(settings.confidence, 2)
        region = settings.region
        now, ahead = area_factors(self._belief.noisiness.level, region.noisiness)
        radii = [region.radii[0] * now**0.5, *(each * ahead**0.5 for each in region.radii[1:])]
        scales = np.interp(times, region.leads, radii) ** 2 / gaussian
        return times, Outlook(
            centres, covariances * scales[:, None, None], np.full(len(times), gaussian)
        )

    def kalman_forecast(self) -> Forecast:
        """The plain ellipses, for comparison: the Kalman filter's, or else the point filter's."""
        source, confidence = self._scf or self._point, self._settings.confidence
        times, horizon = self._horizon(self._settings.horizon)
        shapes = horizon.covariances(source.covariance) * gaussian_radius(confidence, 2)
        return Forecast(self.stamp_ns, times, horizon.means(source.mean), shapes, confidence)

    def _horizon(self, length: float) -> tuple[Array, Horizon]:
        drive = self._drive if length else Drive()
        return _horizon(self._model, drive, length, self._settings.horizon_step)

    def _rates(self) -> Drive:
        return self._drive if self._model.heading is None else self._filters.cleaned(self._drive)

    def motion(self) -> Motion:
        model, drive = self._model, self._rates()
        reader = np.concatenate(
            (model.position, model.velocity() if model.heading is None else model.heading)
        )
        x, y, along_x, along_y = reader.dot(self._mean).tolist()
        joint = reader.dot(self._covariance).dot(reader.T)
        # The heading is the direction of (cos θ, sin θ) or, failing any other, of the velocity.
        yaw, length = math.atan2(along_y, along_x), math.hypot(along_x, along_y)
        slope = np.array([-along_y, along_x]) / max(length**2, 1e-12)
        shared, yaw_variance = joint[:2, 2:].dot(slope), slope.dot(joint[2:, 2:]).dot(slope)
        if not (length > 1e-6 and yaw_variance < UNKNOWN_HEADING):
            shared, yaw_variance = 0.0 * shared, UNKNOWN_HEADING
        odometry, changes = self._belief.odometry, self._settings.differential_drive
        turn, turn_variance, turn_age = merged(
            odometry, Kind.YAW_RATE, self.stamp_ns, changes.turn_noise
        )
        twist_covariance = np.zeros((3, 3))
        if model.heading is None:
            heading, variance, age = merged(
                odometry, Kind.HEADING, self.stamp_ns, changes.turn_noise
            )
            if variance + age * age < UNKNOWN_HEADING:
                yaw = cmath.phase(heading * cmath.rect(1.0, turn.real * age))
                shared, yaw_variance = 0.0 * shared, variance + age * age
            to_body = rotation(math.cos(yaw), -math.sin(yaw))
            forward, left = to_body.dot((along_x, along_y)).tolist()
            twist_covariance[:2, :2] = to_body.dot(joint[2:, 2:]).dot(to_body.T)
        else:
            forward, left = drive.forward, drive.left
            turn, turn_variance = drive.yaw_rate, drive.yaw_rate_variance
            speed_variance = drive.speed_variance + changes.acceleration_noise**2 * drive.speed_age
            twist_covariance[0, 0] = twist_covariance[1, 1] = speed_variance
        twist_covariance[2, 2] = min(turn_variance + changes.turn_noise**2 * turn_age, UNKNOWN_RATE)
        pose_covariance = joint[:3, :3]
        pose_covariance[2, :2] = pose_covariance[:2, 2] = shared
        pose_covariance[2, 2] = yaw_variance
        pose_covariance[:2, :2] += 0.0 if self.cover is None else self.cover
        return Motion((x, y, yaw), pose_covariance, (forward, left, turn.real), twist_covariance)
