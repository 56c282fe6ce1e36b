"""Starting the filters: from a known state, or from a fix."""

import math

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.linalg import Array
from nongauss_estimation.models.linear import UNKNOWN_STD
from nongauss_estimation.models.motion import MotionModel
from nongauss_estimation.models.steps import Observation
from nongauss_estimation.noise.combination import Combination
from nongauss_estimation.noise.gaussian import Gaussian
from nongauss_estimation.noise.law import Noise
from nongauss_estimation.regions.scf import StateConditionalFilter
from nongauss_estimation.tracking.measurement import Measurement, Pose
from nongauss_estimation.tracking.stated.belief import Belief
from nongauss_estimation.tracking.stated.catalog import FILTERS
from nongauss_estimation.tracking.stated.sensor import Sensors


def placer(model: MotionModel, observation: Observation) -> Array:
    """The matrix G, with H G = I, that moves a state's position to explain a fix."""
    lift = np.linalg.pinv(model.position)
    return lift @ np.linalg.inv(observation.matrix @ lift)


def start_at(belief: Belief, settings: EstimatorSettings, prior: Noise) -> None:
    """Start from a state whose law is known."""
    _install(belief, settings, prior, _scf(settings, prior, diffuse=False))


def restarted(
    old: Belief, fix: Measurement | Pose | None, sensors: Sensors, settings: EstimatorSettings
) -> Belief:
    """A belief at the time of `fix` that knows only that fix and the odometry."""
    if fix is None:
        return Belief(old.model, old.stamp_ns, odometry=old.odometry)
    odometry = {
        key: held._replace(stamp_ns=min(held.stamp_ns, fix.stamp_ns))
        for key, held in old.odometry.items()
    }
    belief = Belief(
        old.model, fix.stamp_ns, odometry=odometry, last_fix=fix, noisiness=old.noisiness
    )
    if isinstance(fix, Pose):
        _from_pose(belief, settings, fix)
        return belief
    sensor, y = sensors[fix.sensor], np.array(fix.value)
    observation = sensor.observation(fix, old.model, belief.drive(settings))
    if sensor.channel:
        gain = placer(old.model, observation)
        faded = sensor.channel.observation(observation, gain, with_losses=False)
        observation, y = faded.linearised(gain @ y, 0.0 * gain @ gain.T), y - sensor.channel.origin
    _from_fix(belief, settings, observation, y)
    return belief


def _from_fix(belief: Belief, settings: EstimatorSettings, fix: Observation, y: Array) -> None:
    """Start with no idea of the position but this fix: x = x₀ + G (y − H x₀ − w)."""
    model, gain = belief.model, placer(belief.model, fix)
    kept = np.eye(len(gain)) - gain @ fix.matrix
    prior = Combination([(kept, model.lost), (-gain, fix.noise)], gain @ y)
    scf = None
    if model.has_plan:
        # The plan starts somewhere near this fix, which then counts as its first measurement.
        near = kept @ model.lost.covariance @ kept.T
        near += gain @ (UNKNOWN_STD**2 * np.eye(2) + 100.0 * fix.noise.covariance) @ gain.T
        scf = _scf(settings, Gaussian._trusted(near, prior.mean), diffuse=False)
        scf.update(fix, y)
    elif settings.region.basis != "calibrated":
        scf = _scf(settings, prior, diffuse=True)
    _install(belief, settings, prior, scf)


def _from_pose(belief: Belief, settings: EstimatorSettings, pose: Pose) -> None:
    model, (x, y, yaw) = belief.model, pose.value
    _from_fix(
        belief, settings, Observation(model.position, pose.covariance[:2, :2]), np.array([x, y])
    )
    if model.heading is not None:
        heading = Observation(model.heading, pose.covariance[2, 2] * np.eye(2))
        for each in belief.filters():
            each.update(heading, (math.cos(yaw), math.sin(yaw)))


def _scf(settings: EstimatorSettings, prior: Noise, *, diffuse: bool) -> StateConditionalFilter:
    moments_only = settings.region.basis != "exact"
    return StateConditionalFilter(
        prior, settings.confidence, diffuse=diffuse, moments_only=moments_only
    )


def _install(
    belief: Belief, settings: EstimatorSettings, prior: Noise, scf: StateConditionalFilter | None
) -> None:
    shared = scf is not None and settings.filter == "kalman"
    belief.point = scf if shared else FILTERS[settings.filter](prior, settings)
    belief.scf, belief.rejected, belief.misses = scf, (), {}
