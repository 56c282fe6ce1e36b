"""Reading out what the learner believes."""

import math

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.learned import Guess
from nongauss_estimation.linalg import Array, rotation, transpose
from nongauss_estimation.regions.forecast import Forecast
from nongauss_estimation.regions.radius import gaussian_radius
from nongauss_estimation.regions.region import unbounded
from nongauss_estimation.regions.scf import Outlook
from nongauss_estimation.tracking.estimate import (
    UNKNOWN_HEADING,
    UNKNOWN_RATE,
    Estimate,
    Motion,
    horizon_times,
)
from nongauss_estimation.tracking.learned.belief import Belief
from nongauss_estimation.tracking.learned.motion import (
    AGILITY,
    BRISK_TURN,
    EYE,
    GYRO,
    HEADING,
    POSE_STATES,
    POSITION,
    QUARTER,
    SLIP,
    TURN,
    VELOCITY,
    as_matrices,
    velocity_reader,
)
from nongauss_estimation.tracking.measurement import SECOND

_MARGIN = 1.25  # On the filter's variance, whose levels are estimates.
_SUDDEN = 2.0  # On a mean square change ahead: robots change speed seldom, and then by much.
_FIRST_BRISKNESS = 0.5**2  # Before any is seen, a robot may shed half its speed in a second.
_UNKNOWN_PLACE = 1e6  # m², for `odometry/filtered`, whose readers cannot take an infinity.


class LearnedEstimate(Estimate):
    """Of the first member of a `belief` with no leg pending. With no `reserve`, it is unbounded."""

    def __init__(self, belief: Belief, reserve: Array | None, settings: EstimatorSettings) -> None:
        self.stamp_ns, self._settings = belief.stamp_ns, settings
        self._belief, self._reserve = belief, reserve
        self._mean = belief.bank.means[0, :POSE_STATES]
        self._covariance = belief.bank.covariances[0, :POSE_STATES, :POSE_STATES]
        self._point = self._mean if belief.follower is None else belief.follower.mean
        self._speed, turn = belief.odometry.rates(belief.stamp_ns)
        if belief.driven:
            self._speed = belief.speed()
        bias, scale = belief.bank.means[0, GYRO].tolist()
        standing = self._speed == 0.0 and not turn
        self._turn = 0.0 if turn is None or standing else turn * (1.0 + scale) - bias

    @property
    def position(self) -> Array:
        return self._point[POSITION]

    @property
    def tuned_positions(self) -> Array:
        return self._belief.bank.means[:, POSITION]

    @property
    def velocity(self) -> Array:
        return velocity_reader(self._belief.speed()).dot(self._point)

    @property
    def basis(self) -> str:
        return "calibrated" if self._settings.region.learned_scale else "learned"

    def outlook(self, length: float | None = None) -> tuple[Array, Outlook]:
        times, centres, covariances = self._ahead(length)
        radii = np.full(len(times), gaussian_radius(self._settings.confidence, 2))
        if self._reserve is None:
            return times, Outlook(centres, np.array([unbounded(2)] * len(times)), radii)
        return times, Outlook(centres, self._widened(covariances), radii)

    def kalman_forecast(self) -> Forecast:
        times, centres, covariances = self._ahead(None)
        shapes = covariances * gaussian_radius(self._settings.confidence, 2)
        return Forecast(self.stamp_ns, times, centres, shapes, self._settings.confidence)

    def _widened(self, covariances: Array) -> Array:
        """The present takes the reserve and one factor, and what the future adds another."""
        now, ahead = self._settings.region.learned_scale or (1.0, 1.0)
        assert self._reserve is not None
        present = self._covariance[POSITION, POSITION]
        added = covariances - present
        # The velocity's error may for a while undo the position's; no region counts on that.
        xx, xy, yy = added[:, 0, 0], added[:, 0, 1], added[:, 1, 1]
        least = (xx + yy) / 2.0 - np.hypot((xx - yy) / 2.0, xy)
        added = added - np.minimum(least, 0.0)[:, None, None] * EYE
        return now**2 * (_MARGIN * present + self._reserve) + ahead**2 * _MARGIN * added

    def _ahead(self, length: float | None) -> tuple[Array, Array, Array]:
        """Times, and the filter's own centres and covariances then."""
        settings, belief = self._settings, self._belief
        length = settings.horizon if length is None else length
        times = np.array(horizon_times(length, settings.horizon_step))
        readers, spans = np.zeros((len(times), 2, POSE_STATES)), times[:, None, None]
        readers[:, :, POSITION] = EYE
        if (speed := belief.speed()) is None:
            readers[:, :, VELOCITY] = spans * EYE
            agility = max(belief.levels.value(AGILITY) ** 2, belief.briskness)
            noise = agility * _sudden(belief.levels.is_learned(AGILITY)) * spans**3 / 3.0 * EYE
        else:
            halves = 0.5 * self._turn * times
            arcs = speed * times * np.sinc(halves / math.pi) * np.exp(1j * halves)
            readers[:, :, HEADING] = as_matrices(arcs)
            noise = self._driving_noise(spans, speed)
        return (
            times,
            readers.dot(self._mean),
            readers @ self._covariance @ transpose(readers) + noise,
        )

    def _driving_noise(self, spans: Array, speed: complex) -> Array:
        """A rate that wanders by σ per √s and is held for T is wrong by σ²T³/3 in its integral."""
        belief, heading = self._belief, self._mean[HEADING]
        along = heading[:, None] * heading + self._covariance[HEADING, HEADING]
        across, pace = QUARTER @ along @ QUARTER.T, abs(speed) ** 2
        held = spans + (self.stamp_ns - belief.odometry.speed.newest_ns) / SECOND
        surge, swing = self._briskness()
        drift = belief.levels.value(TURN) ** 2 * spans**3 / 3.0 + swing * held**5 / 20.0
        slip = belief.levels.value(SLIP) ** 2 * pace * spans
        return surge * held**3 / 3.0 * along + pace * drift * across + slip * EYE

    def _briskness(self) -> tuple[float, float]:
        """The variance of the change in a second, of the speed and of the yaw rate."""
        (speed, turn), stated = self._belief.odometry, self._settings.differential_drive
        # A robot that has never moved gives no length but its position's error.
        guess = _FIRST_BRISKNESS * abs(speed.value) ** 2 or self._covariance.item(0)
        seen = _SUDDEN * speed.briskness(guess), _SUDDEN * turn.briskness(BRISK_TURN)
        surge, swing = (
            learned if isinstance(given, Guess) else given**2
            for learned, given in zip(
                seen, (stated.acceleration_noise, stated.turn_noise), strict=True
            )
        )
        return surge, swing

    def motion(self) -> Motion:
        belief, joint = self._belief, self._covariance
        # The heading is the direction of h or, failing that, of the velocity.
        states = HEADING if belief.driven or belief.knows_heading() else VELOCITY
        along, pose_covariance = self._point[states], np.zeros((3, 3))
        yaw, slope = math.atan2(along[1], along[0]), QUARTER.dot(along) / (along.dot(along) or 1.0)
        variance = slope.dot(joint[states, states]).dot(slope)
        pose_covariance[2, 2] = min(variance or math.inf, UNKNOWN_HEADING)
        if self._reserve is None:
            pose_covariance[:2, :2] = _UNKNOWN_PLACE * EYE
        else:
            pose_covariance[:2, :2] = self._widened(joint[None, POSITION, POSITION])[0]

        reader = rotation(math.cos(yaw), -math.sin(yaw)) @ velocity_reader(belief.speed())
        forward, left = reader.dot(self._point).tolist()
        twist_covariance, (speed, turn) = np.zeros((3, 3)), belief.odometry
        twist_covariance[:2, :2] = reader @ joint @ reader.T
        if belief.driven:
            twist_covariance[:2, :2] = speed.variance * EYE
            if not belief.knows_heading():  # Then the length of h is no scale.
                forward, left = speed.value.real, speed.value.imag
        twist_covariance[2, 2] = turn.variance if self.stamp_ns < turn.until_ns else UNKNOWN_RATE
        x, y = self.position.tolist()
        return Motion((x, y, yaw), pose_covariance, (forward, left, self._turn), twist_covariance)


def _sudden(learned: bool) -> float:
    return _SUDDEN if learned else 1.0
