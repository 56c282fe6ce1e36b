"""The model of one kind of measurement from one sensor, and the update that all kinds share."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.linalg import Array
from nongauss_estimation.regions.radius import gaussian_radius
from nongauss_estimation.tracking.engine import Outcome
from nongauss_estimation.tracking.learned import follower
from nongauss_estimation.tracking.learned.bank import LinearMeasurement, Update
from nongauss_estimation.tracking.learned.belief import Belief, SensorState
from nongauss_estimation.tracking.learned.mixture import NoiseMixture
from nongauss_estimation.tracking.learned.motion import (
    AGILITY,
    MOTION_LEVELS,
    MOTION_STATES,
    SLIP,
    TURN,
)
from nongauss_estimation.tracking.measurement import Kind, Measurement

# An unusual component fits whatever the level is, so the likelihood's slope misses that the level
# is too low. These slopes make up for it, per logarithm of a spike's or a manoeuvre's size.
_SPIKE_SLOPE, _MANOEUVRE_SLOPE = 0.1, 0.2
# A prior slope. A noise that does not show settles at the largest size that 300 fixes would miss.
_PRIOR_SLOPE = 1.0 / 300.0
_SLIPPING = 0.04  # On the odds of a manoeuvre or a step: wheels seldom miss one.
_GRIP = 10.0  # m/s: the most that tyres change a velocity by in a second.
_SETTING_OFF = 0.05  # m/s in a second. With less, a start after a long rest passes for spikes.
_MANOEUVRE_MEMORY = 300.0  # Fixes: longer than a wait at the lights.
_SHARPEST = 100.0  # A larger manoeuvre is a fluke, or a jump of the sensor.
_CALMEST = 0.1  # Of the acceleration's usual variance: a robot that stands can still set off.
_USUAL_MEMORY = 10.0  # Measurements, over which the usual innovation is followed.
_USUAL_RISE = 4.0  # The most that one of them, such as the first after a gap, counts for.


@dataclass
class Layout:
    """Hands out places in the state and among the levels."""

    states: int = MOTION_STATES
    levels: int = MOTION_LEVELS

    def more_states(self, count: int) -> slice:
        self.states += count
        return slice(self.states - count, self.states)

    def another_level(self) -> int:
        self.levels += 1
        return self.levels - 1


class GaussMarkov(NamedTuple):
    """Errors of a sensor that are states of the filter."""

    states: slice
    variances: Array | float  # By member and state, or the same for all.
    time: float  # The correlation time, s.


class SensorModel(ABC):
    """It owns its levels and its part of the state."""

    kind: Kind
    mixture: NoiseMixture
    steps: int | None = None  # The level of the odds that a spike proves to be a step.

    def __init__(self, name: str, settings: EstimatorSettings, layout: Layout) -> None:
        self.name, self.key, self.sensor = name, (self.kind, name), settings.sensors[name]
        self.noise = self.bias = layout.another_level()  # Of its white error and a correlated one.

    @abstractmethod
    def fuse(
        self, belief: Belief, measurement: Measurement, settings: EstimatorSettings
    ) -> Outcome:
        """`belief` is at the measurement's time and is changed, as is its state for this sensor."""

    @abstractmethod
    def words(self, belief: Belief) -> str:
        """What has been learned, once the sensor is sized."""

    def head_start(self, belief: Belief) -> dict[str, float]:
        """What has been learned, as keys of the sensor's group `learned`."""
        return {}

    def errors(self, belief: Belief) -> list[GaussMarkov]:
        return []

    def allowance(self, belief: Belief) -> tuple[Array | float, float]:
        """For an estimate that rests on it: its slow error's covariance, and latency's variance."""
        return 0.0, 0.0

    def _renew_errors(self, belief: Belief, correlation: float = 0.0, growth: float = 1.0) -> None:
        """Replace its errors by new ones, of `growth` times the variance and that correlation."""
        kept, variances = np.ones(belief.states), np.zeros(belief.bank.means.shape)
        for states, variance, _ in self.errors(belief):
            kept[states] = correlation * math.sqrt(growth)
            variances[:, states] = variance * (1.0 - correlation**2)
        belief.bank = belief.bank.mapped(np.diag(kept), variances[:, None] * np.eye(len(kept)))

    def _claimed(self, measurement: Measurement) -> float:
        """The variance per axis that the message claims; 0 if it makes no claim."""
        claim = measurement.covariance
        if claim is None or not self.sensor.use_message_covariance:
            return 0.0
        return (claim.item(0) + claim.item(-1)) / 2.0

    def _update(
        self, belief: Belief, seen: LinearMeasurement, settings: EstimatorSettings, news: float
    ) -> Update | None:
        """Weigh, update and learn; or None, if no component passes the gate.

        `news` is how much of a fix's turn the measurement takes. At 0 nothing is learned from it.
        """
        state, mixture, levels = belief.sensors[self.key], self.mixture, len(belief.levels.logs)
        priors = prior = state.weights.prior(mixture)
        if not belief.driven:  # However agile the robot, no manoeuvre is much sharper than that.
            sharpness = mixture.manoeuvre * (belief.levels.value(AGILITY) / _GRIP) ** 2
            priors = prior = prior / (1.0 + sharpness * sharpness)
        else:
            priors = prior = prior * _SLIPPING**mixture.moves
        if tuning := settings.learned.tuning:
            priors = prior * np.append(np.ones(levels + 1), tuning[3])[:, None] ** mixture.moves
        if self.steps is not None:
            priors = priors * belief.levels.variances[self.steps, :, 0] ** mixture.step
            priors /= priors.sum(axis=1, keepdims=True)
        with np.errstate(all="ignore"):  # An absurd measurement fails the test below.
            bank, update = belief.bank.updated(seen, mixture, priors, levels)
        limit = gaussian_radius(settings.gate.probability, len(seen.matrix))
        if not (min(update.distances.tolist()) <= limit and math.isfinite(update.slope.sum())):
            return None
        follower.update(belief, seen, mixture, state.weights.usual)
        belief.bank = bank
        if state.usual:
            state.usual *= min(update.variance / state.usual, _USUAL_RISE) ** (1.0 / _USUAL_MEMORY)
        if news:
            self._learn(belief, state, update, prior, news)
        return update

    def _learn(
        self, belief: Belief, state: SensorState, update: Update, prior: Array, news: float
    ) -> None:
        mixture, posterior, slope = self.mixture, update.posterior, update.slope
        spike, manoeuvre = mixture.log_sizes.dot(posterior).tolist()
        slope[self.noise] += _SPIKE_SLOPE * spike
        if belief.driven:  # These levels show so faintly that a push by chance would raise them.
            expected = mixture.log_sizes[1].dot(prior) / prior.sum()
            slope[SLIP : TURN + 1] += _MANOEUVRE_SLOPE * (manoeuvre - expected)
        else:
            slope[AGILITY] += _MANOEUVRE_SLOPE * manoeuvre
        for index in {self.noise, self.bias, self.noise if belief.driven else AGILITY}:
            bounded = belief.levels.priors.item(2, index) < math.inf
            if not bounded and update.information.item(index, index) > 1e-16:
                slope[index] += news * _PRIOR_SLOPE
        levels = belief.levels.after(slope, update.information, news)
        if not belief.driven and levels.is_learned(AGILITY):
            sudden = 1.0 + posterior.dot(np.minimum(mixture.manoeuvre, _SHARPEST)).item()
            change = levels.value(AGILITY) ** 2 * sudden - belief.acceleration_variance
            belief.acceleration_variance += change * news / _MANOEUVRE_MEMORY
            least = max(math.sqrt(_CALMEST * belief.acceleration_variance), _SETTING_OFF)
            levels = levels.at_least(AGILITY, least)
        belief.levels, state.weights = levels, state.weights.after(posterior)
