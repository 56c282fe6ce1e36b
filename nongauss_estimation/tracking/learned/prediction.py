"""Carrying a belief through time: on the odometry while it is heard, and coasting otherwise."""

import math
from collections.abc import Collection

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.learned import Guess
from nongauss_estimation.tracking.fusion import FUSED, Outcome
from nongauss_estimation.tracking.learned import follower
from nongauss_estimation.tracking.learned.belief import Belief, copied
from nongauss_estimation.tracking.learned.levels import DOUBT
from nongauss_estimation.tracking.learned.motion import (
    AGILITY,
    POSE_STATES,
    VELOCITY,
    coasting_noise,
    motion_step,
    velocity_reader,
)
from nongauss_estimation.tracking.learned.odometry import Leg, Odometry
from nongauss_estimation.tracking.learned.rates import velocity_law
from nongauss_estimation.tracking.learned.sensor import SensorModel
from nongauss_estimation.tracking.measurement import SECOND, Kind, Measurement

_LONGEST_LEG = 1.0  # s. A longer one would curve too much to be stepped over at once.
_GYRO_ADVANTAGE = 25.0  # In variance, of a gyro over wheels when neither states one.


class Predictor:
    def __init__(self, settings: EstimatorSettings, models: Collection[SensorModel]) -> None:
        self._settings, self._models = settings, models
        slip, locators = settings.differential_drive.position_noise, settings.locators
        self.slip = 0.0 if isinstance(slip, Guess) else slip**2
        self._delay = settings.sensors[locators[0]].delay if len(locators) == 1 else 0.0
        laws = {name: velocity_law(name, each) for name, each in settings.sensors.items()}
        self._speed_errors = {
            name: (complex(*law.mean.tolist()), law.covariance.item(0))
            for name, law in laws.items()
        }

    def at(self, before: Belief, stamp_ns: int) -> Belief:
        """A copy at that time, with the motion up to it summed into its leg."""
        belief = copied(before)
        if belief.driven and stamp_ns > belief.odometry.speed.until_ns:
            _extend(belief, belief.odometry.speed.until_ns)
            self._coast(belief)
        _extend(belief, stamp_ns)
        if belief.driven and belief.leg.duration > _LONGEST_LEG:
            self.step(belief)
        return belief

    def step(self, belief: Belief) -> None:
        """Move the bank over the leg."""
        leg, belief.leg, bank = belief.leg, Leg(), belief.bank
        if not leg.duration:
            return
        step = motion_step(bank, belief.levels.variances, leg, driven=belief.driven, slip=self.slip)
        if self._delay and not belief.driven:
            # A swerve that the fixes show now happened `delay` ago, and has moved the robot since.
            ahead = np.eye(4) + self._delay * np.eye(4, k=2)
            step.noise[:, :4, :4] = step.sudden[:, :4, :4] = ahead @ step.noise[:, :4, :4] @ ahead.T
        members, size = bank.means.shape
        kept = step.matrix.reshape(members, -1)[:, :: size + 1]  # Views of the diagonals.
        fresh = step.noise.reshape(members, -1)[:, :: size + 1]
        for model in self._models:
            for states, variances, time in model.errors(belief):
                kept[:, states] = math.exp(-leg.duration / time)
                fresh[:, states] = -math.expm1(-2.0 * leg.duration / time) * variances
        follower.predict(belief, step)
        belief.bank = bank.predicted(step)

    def hold(self, belief: Belief, sample: Measurement) -> Outcome:
        """Take a body-frame speed or a yaw rate as the input from now on."""
        name, sensor = sample.sensor, self._settings.sensors[sample.sensor]
        claim, (speed, turn) = sample.covariance, belief.odometry
        claimed = claim.item(0) if claim is not None and sensor.use_message_covariance else 0.0
        if sample.kind == Kind.YAW_RATE:
            # Rest is decided on the raw reading: a sensor that reads zero there has no bias.
            rests = not sample.value[0] and not speed.value and sample.stamp_ns < speed.until_ns
            rate = (
                0.0 if rests else (sample.value[0] - sensor.yaw_rate_bias) / sensor.yaw_rate_scale
            )
            gyro = sensor.type == "Imu" and isinstance(sensor.yaw_rate_std, Guess)
            variance = claimed or sensor.yaw_rate_std**2 / (_GYRO_ADVANTAGE if gyro else 1.0)
            belief.odometry = Odometry(speed, turn.heard(name, sample.stamp_ns, rate, variance))
            return FUSED
        if self._settings.model == "constant_velocity" and not belief.knows_heading():
            mend = "use differential_drive, add a heading, or set velocity_frame: world"
            return Outcome("frame", f"model constant_velocity cannot use a body twist: {mend}")
        belief.pushed = belief.pushed and not any(sample.value)
        if belief.pushed:
            return Outcome("zero_speed", "its speed reads zero while the ranges show motion")
        (offset, variance), value = self._speed_errors[name], complex(*sample.value)
        value = value and value - offset
        heard = speed.heard(name, sample.stamp_ns, value, claimed or variance)
        belief.odometry = Odometry(heard, turn)
        if not belief.driven:
            gap = belief.leg.duration
            if gap > _LONGEST_LEG and (value or speed.samples):
                self.step(belief)
            else:  # Odometry that has only now been heard speaks for the moment before it too.
                belief.leg = Leg().extended(gap, *belief.odometry.rates(sample.stamp_ns))
            belief.driven = True
        return FUSED

    def _coast(self, belief: Belief) -> None:
        """The odometry has fallen silent: the velocity becomes a state, as u = v·h."""
        self.step(belief)
        (speed, turn), belief.driven = belief.odometry, False
        swerving = abs(speed.value) ** 2 * (turn.change_variance(0.0) + abs(turn.value) ** 2)
        if belief.levels.is_learned(AGILITY) and (agility := speed.change_variance(0.0) + swerving):
            belief.levels = belief.levels.guessed(AGILITY, math.sqrt(agility), DOUBT)
        matrix, noise = np.eye(belief.states), np.zeros((belief.states, belief.states))
        matrix[VELOCITY, :POSE_STATES] = velocity_reader(speed.value)
        silent = (belief.stamp_ns - speed.newest_ns) / SECOND
        noise[:4, :4] = belief.levels.value(AGILITY) ** 2 * coasting_noise(silent)
        belief.bank = belief.bank.mapped(matrix, noise)
        if belief.follower is not None:
            follower.start(belief, self._settings)


def _extend(belief: Belief, stamp_ns: int) -> None:
    speed, turn = belief.odometry.rates(belief.stamp_ns)
    if stamp_ns > belief.stamp_ns and belief.placed:
        belief.leg = belief.leg.extended((stamp_ns - belief.stamp_ns) / SECOND, speed, turn)
    belief.stamp_ns = stamp_ns
    if speed != 0.0 or not belief.placed:
        belief.moved_ns = stamp_ns
