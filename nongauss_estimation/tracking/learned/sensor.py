"""The model of one kind of measurement from one sensor."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.linalg import Array
from nongauss_estimation.tracking.engine import Outcome
from nongauss_estimation.tracking.learned.belief import Belief
from nongauss_estimation.tracking.learned.mixture import NoiseMixture
from nongauss_estimation.tracking.learned.motion import MOTION_LEVELS, MOTION_STATES
from nongauss_estimation.tracking.measurement import Kind, Measurement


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
    own_steps: Array | float = 0.0  # By component: 1 for a step that odometry cannot show.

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
