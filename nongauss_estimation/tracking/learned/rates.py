"""World-frame velocities and headings, which observe the motion directly."""

import math
from abc import abstractmethod

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.learned import Guess
from nongauss_estimation.linalg import Array
from nongauss_estimation.tracking.engine import FUSED, Outcome
from nongauss_estimation.tracking.learned.bank import LinearMeasurement
from nongauss_estimation.tracking.learned.belief import Belief
from nongauss_estimation.tracking.learned.levels import PRIOR_LOG_STD, RECORDED_LOG_STD
from nongauss_estimation.tracking.learned.mixture import MANOEUVRES, NoiseMixture, spikes
from nongauss_estimation.tracking.learned.motion import (
    AGILITY,
    ANY_HEADING,
    HEADING,
    POSE_STATES,
    QUARTER,
    VELOCITY,
    WHEEL_SCALE_PRIOR,
    velocity_reader,
)
from nongauss_estimation.tracking.learned.sensor import Layout, SensorModel
from nongauss_estimation.tracking.learned.update import weigh
from nongauss_estimation.tracking.measurement import SECOND, Kind, Measurement
from nongauss_estimation.tracking.stated.laws import velocity_law


class _Direct(SensorModel):
    """y = H x + w, with one level: the size of w."""

    mixture = NoiseMixture(
        *spikes((0.05, 4.0), (0.01, 50.0), (2e-3, 2e3), (1e-3, 1e5)), *MANOEUVRES
    )

    @abstractmethod
    def _guess(self, belief: Belief) -> tuple[float, float]:
        """The level, for messages that claim none, and the deviation of its logarithm."""

    @abstractmethod
    def _read(self, belief: Belief, measurement: Measurement) -> tuple[Array, Array, Array | float]:
        """H over (p, u, h), each member's innovation, and any noise beside w."""

    def fuse(
        self, belief: Belief, measurement: Measurement, settings: EstimatorSettings
    ) -> Outcome:
        state, claim = belief.sensors[self.key], self._claimed(measurement)
        if not belief.placed or (not belief.sized and self.kind != Kind.HEADING):
            return FUSED
        if not state.sized:
            level, log_std = self._guess(belief)
            belief.levels = belief.levels.guessed(self.noise, math.sqrt(claim) or level, log_std)
        state.sized, state.claim, state.first_claim = True, claim, state.first_claim or claim
        if state.doubts + 1 >= settings.gate.recover_after:  # The sensor insists.
            variances, miss = np.zeros(belief.states), self._read(belief, measurement)[1][0]
            variances[VELOCITY] = miss.dot(miss) * (self.kind != Kind.HEADING)
            variances[HEADING] = ANY_HEADING
            belief.bank = belief.bank.mapped(np.eye(belief.states), np.diag(variances))
        narrow, innovations, more = self._read(belief, measurement)
        reader = np.zeros((len(narrow), belief.states))
        reader[:, :POSE_STATES] = narrow
        noise = belief.levels.variances[self.noise] * state.growth * np.eye(len(reader))
        news, last, state.last = 1.0, state.last, measurement
        if last is not None:  # A value sent again, as at rest, would teach that there is no noise.
            news = min((measurement.stamp_ns - last.stamp_ns) / SECOND, 1.0)
            news *= last.value != measurement.value
        if self.kind == Kind.HEADING and belief.stamp_ns >= belief.odometry.turn.until_ns:
            news = 0.0  # Without a yaw rate, nothing tells a heading's noise from a turn.
        seen = LinearMeasurement(reader, innovations, noise + more, noise[0])
        state.doubts = 0 if weigh(self, belief, seen, settings, news) else state.doubts + 1
        if not state.doubts:
            return FUSED
        return Outcome("outlier", f"{np.linalg.norm(innovations[0]):.3g} from the prediction")

    def _std(self, belief: Belief) -> float:
        return belief.levels.value(self.noise) * math.sqrt(belief.sensors[self.key].growth)


class Velocities(_Direct):
    kind = Kind.WORLD_VELOCITY

    def __init__(self, name: str, settings: EstimatorSettings, layout: Layout) -> None:
        super().__init__(name, settings, layout)
        self._law = velocity_law(name, self.sensor)

    def _guess(self, belief: Belief) -> tuple[float, float]:
        sensor = self.sensor
        if sensor.velocity_noise.std or not self._law.is_gaussian or not sensor.learn:
            return math.sqrt(self._law.covariance.trace() / 2.0), 0.0
        if sensor.learned.velocity_noise:
            return sensor.learned.velocity_noise, RECORDED_LOG_STD
        return belief.levels.value(AGILITY), PRIOR_LOG_STD  # No better than a second's coasting.

    def _read(self, belief: Belief, measurement: Measurement) -> tuple[Array, Array, Array | float]:
        reader = velocity_reader(belief.speed())
        expected = belief.bank.means[:, :POSE_STATES].dot(reader.T) + self._law.mean
        return reader, np.array(measurement.value) - expected, 0.0

    def head_start(self, belief: Belief) -> dict[str, float]:
        learned = belief.levels.is_learned(self.noise)
        return {"velocity_noise": belief.levels.value(self.noise)} if learned else {}

    def words(self, belief: Belief) -> str:
        words = f"its velocities scatter by {self._std(belief):.2g} m/s"
        return words * belief.levels.is_learned(self.noise)


class Headings(_Direct):
    kind = Kind.HEADING

    def _guess(self, belief: Belief) -> tuple[float, float]:
        std = self.sensor.heading_std
        return std, PRIOR_LOG_STD * (self.sensor.learn and isinstance(std, Guess))

    def _read(self, belief: Belief, measurement: Measurement) -> tuple[Array, Array, Array | float]:
        """The length of h is the wheels' scale, of which a heading says nothing."""
        [yaw], heading = measurement.value, belief.bank.means[:, HEADING]
        along, reader = np.array([math.cos(yaw), math.sin(yaw)]), np.eye(2, POSE_STATES, k=4)
        lengthwise = WHEEL_SCALE_PRIOR * np.outer(along, along)
        if belief.driven and belief.knows_heading() and heading[0].dot(along) > 0.0:
            # Across h, not across the measurement: h = 0 would fit every noisy heading exactly.
            lengths = np.hypot(*heading.T)[:, None]
            reader = QUARTER.dot(heading[0] / lengths[0])[None] @ reader
            along, lengthwise = lengths * along, np.zeros((1, 1))
        return reader, (along - heading).dot(reader[:, HEADING].T), lengthwise

    def allowance(self, belief: Belief) -> tuple[Array | float, float]:
        """As for fixes: the geometric mean of the noise that shows and the rest of the claim."""
        state, noise = belief.sensors[self.key], self._std(belief)
        return 0.0, noise * math.sqrt(
            max((state.claim or self.sensor.heading_std**2) - noise**2, 0)
        )

    def words(self, belief: Belief) -> str:
        words = f"its headings scatter by {math.degrees(self._std(belief)):.2g}°"
        return words * belief.levels.is_learned(self.noise)
