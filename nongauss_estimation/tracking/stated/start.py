"""Starting the filters: from a known state, from a fix, or from an operator's pose."""

import cmath

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.filters.held_input import HeldInput
from nongauss_estimation.models.linear import UNKNOWN_STD
from nongauss_estimation.models.steps import Observation
from nongauss_estimation.noise.combination import Combination
from nongauss_estimation.noise.gaussian import Gaussian
from nongauss_estimation.noise.law import Noise
from nongauss_estimation.regions.scf import StateConditionalFilter
from nongauss_estimation.tracking.measurement import Kind, Measurement, Pose
from nongauss_estimation.tracking.stated.belief import Belief
from nongauss_estimation.tracking.stated.catalog import FILTERS
from nongauss_estimation.tracking.stated.filter_pair import FilterPair, Reading
from nongauss_estimation.tracking.stated.noisy_input import NoisyInputPair
from nongauss_estimation.tracking.stated.odometry import Held
from nongauss_estimation.tracking.stated.sensor import Sensor, heading_reading


def from_state(belief: Belief, prior: Noise, settings: EstimatorSettings) -> FilterPair:
    """Filters for a state whose law is known."""
    return _pair(belief, prior, _scf(prior, settings, diffuse=False), settings)


def from_fix(old: Belief, fix: Measurement, sensor: Sensor, settings: EstimatorSettings) -> Belief:
    """A belief at the time of `fix` that knows only that fix and the odometry."""
    belief = _emptied(old, fix)
    plain = sensor.reading(fix, old.model, belief.drive(settings))
    first = sensor.channel.as_first(plain, old.model) if sensor.channel else plain
    belief.filters = _placed(belief, first, settings)
    return belief


def from_pose(old: Belief, pose: Pose, settings: EstimatorSettings) -> Belief:
    belief, model, (x, y, yaw) = _emptied(old, pose), old.model, pose.value
    place = Reading(Observation(model.position, pose.covariance[:2, :2]), np.array([x, y]))
    belief.filters = _placed(belief, place, settings)
    if model.heading is not None:
        heading = Held(pose.stamp_ns, cmath.rect(1.0, yaw), pose.covariance[2, 2])
        belief.filters.update(heading_reading(heading, model))
    return belief


def _emptied(old: Belief, fix: Measurement | Pose) -> Belief:
    odometry = {
        key: held._replace(stamp_ns=min(held.stamp_ns, fix.stamp_ns))
        for key, held in old.odometry.items()
    }
    return Belief(old.model, fix.stamp_ns, odometry=odometry, last_fix=fix, noisiness=old.noisiness)


def _placed(belief: Belief, fix: Reading, settings: EstimatorSettings) -> FilterPair:
    """Filters with no idea of the position but this fix: x = x₀ + G (y − H x₀ − w)."""
    model, (observation, y) = belief.model, fix
    gain = fix.placer(model)
    kept = np.eye(len(gain)) - gain @ observation.matrix
    prior = Combination([(kept, model.lost), (-gain, observation.noise)], gain @ y)
    scf = None
    if model.has_plan:
        # The plan starts somewhere near this fix, which then counts as its first measurement.
        near = kept @ model.lost.covariance @ kept.T
        near += gain @ (UNKNOWN_STD**2 * np.eye(2) + 100.0 * observation.noise.covariance) @ gain.T
        scf = _scf(Gaussian(near, prior.mean), settings, diffuse=False)
        scf.update(observation, y)
    elif settings.region.basis != "calibrated":
        scf = _scf(prior, settings, diffuse=True)
    return _pair(belief, prior, scf, settings)


def _scf(prior: Noise, settings: EstimatorSettings, *, diffuse: bool) -> StateConditionalFilter:
    moments_only = settings.region.basis != "exact"
    return StateConditionalFilter(
        prior, settings.confidence, diffuse=diffuse, moments_only=moments_only
    )


def _pair(
    belief: Belief, prior: Noise, scf: StateConditionalFilter | None, settings: EstimatorSettings
) -> FilterPair:
    model = belief.model
    if settings.filter == "errors_in_variables":
        pair = NoisyInputPair(HeldInput(prior, model), scf, model.has_plan)
        if model.heading is not None:
            for kind in (Kind.BODY_VELOCITY, Kind.YAW_RATE):
                pair.take_odometry(kind, belief.drive(settings))
        return pair
    point = (
        scf if scf and settings.filter == "kalman" else FILTERS[settings.filter](prior, settings)
    )
    return FilterPair(point, scf, model.has_plan)
