"""Fusing a position fix: the first places the robot, and the rest must pass the gate."""

import math

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.regions.radius import innovation_radius
from nongauss_estimation.tracking.fusion import FUSED, Outcome
from nongauss_estimation.tracking.measurement import Kind, Measurement
from nongauss_estimation.tracking.stated.belief import Belief
from nongauss_estimation.tracking.stated.gate import restart_from, squared_distance
from nongauss_estimation.tracking.stated.sensor import Sensors
from nongauss_estimation.tracking.stated.start import placer, restarted

# A prediction this many times vaguer than a fix is worth nothing, and would only cost precision.
_FORGOTTEN = 1e10
_LOST = Outcome("dropout", "the fix holds no signal")


def fuse_fix(
    belief: Belief, fix: Measurement, sensors: Sensors, settings: EstimatorSettings
) -> tuple[Belief, Outcome]:
    """`belief` is at the fix's time. It is changed, or else replaced by a fresh one."""
    sensor, gate = sensors[fix.sensor], settings.gate
    plain = observation = linear = sensor.observation(fix, belief.model, belief.drive(settings))
    channel, y = sensor.channel, np.array(fix.value)
    if belief.point is None:
        # A robot whose every fix so far reads as lost may simply be at the origin.
        waited = belief.misses.get(Kind.POSITION, 0)
        if (
            channel
            and channel.looks_lost(plain, y - channel.origin)
            and waited < 2 * gate.recover_after
        ):
            belief.misses = {Kind.POSITION: waited + 1}
            return belief, _LOST
        return restarted(belief, fix, sensors, settings), FUSED
    row = plain.matrix[0]
    if (
        not row.dot(belief.point.covariance).dot(row)
        < _FORGOTTEN * plain.noise.covariance.item(0) + 1e4
    ):
        return restarted(belief, fix, sensors, settings), Outcome(restarted=True)
    if channel:
        y, gain = y - channel.origin, placer(belief.model, plain)
        visible = channel.shows_losses(plain, gain, belief.point)
        if visible and channel.looks_lost(plain, y):
            return belief, _LOST
        observation = channel.observation(plain, gain, with_losses=not visible)
        linear = observation.linearised(belief.point.mean, belief.point.covariance)

    innovation = belief.innovation(linear, y)
    distance = squared_distance(innovation, linear.noise.covariance)
    limit = innovation_radius(plain.noise, gate.probability)
    if settings.region.basis == "calibrated":
        belief.noisiness = belief.noisiness.after(distance)
    if distance <= limit:
        belief.update(observation, y, innovation)
        belief.last_fix, belief.rejected = fix, ()
        return belief, Outcome(distance=distance)

    belief.rejected += (fix,)
    run = restart_from(
        belief.rejected, gate.recover_after, math.sqrt(limit * np.trace(linear.noise.covariance))
    )
    if not run:
        miss = f"{np.hypot(*innovation.residual):.3g} m from the prediction"
        return belief, Outcome("outlier", miss, distance)
    # Without odometry, the earlier fixes of the run are what gives the new velocity.
    run = run if belief.model.heading is None else run[-1:]
    belief = restarted(belief, run[0], sensors, settings)
    for later in run[1:]:
        belief = fuse_fix(belief.at(later.stamp_ns, settings), later, sensors, settings)[0]
    return belief, Outcome(distance=distance, restarted=True)
