"""Fixes that reach the robot through a channel that fades or drops them."""

import numpy as np

from nongauss_estimation.config.sensor import ChannelSettings
from nongauss_estimation.filters.interface import Filter
from nongauss_estimation.linalg import Array, mahalanobis
from nongauss_estimation.models.random_observation import RandomObservation
from nongauss_estimation.models.steps import Observation
from nongauss_estimation.noise.gaussian import Gaussian
from nongauss_estimation.noise.law import Noise
from nongauss_estimation.noise.mixture import GaussianMixture
from nongauss_estimation.regions.radius import innovation_radius

_SURE = 1.0 - 1e-5


class Channel:
    """A fix reads origin + η·(position − origin) + noise, with η = 0 when the signal is lost."""

    def __init__(self, settings: ChannelSettings) -> None:
        self.origin, self.drops = np.array(settings.origin), settings.dropout > 0.0
        self._fading = Gaussian([[settings.fading_std**2]], [settings.fading_mean])
        weights = [settings.dropout, 1.0 - settings.dropout]
        self.factor = GaussianMixture([Gaussian([[0.0]]), self._fading], weights)

    @staticmethod
    def of(settings: ChannelSettings) -> "Channel | None":
        perfect = not settings.dropout and not settings.fading_std and settings.fading_mean == 1.0
        return None if perfect else Channel(settings)

    def looks_lost(self, plain: Observation, signal: Array) -> bool:
        """Whether `signal`, a fix less the origin, could be noise alone."""
        distance = mahalanobis(signal - plain.noise.mean, plain.noise.covariance)
        return self.drops and bool(distance <= innovation_radius(plain.noise, _SURE))

    def shows_losses(self, plain: Observation, placer: Array, prediction: Filter) -> bool:
        """Whether the robot is so far from the origin that a lost signal is plain to see.

        This uses the prediction alone, so sorting the fixes by it biases nothing.
        """
        arrived = self.observation(plain, placer, with_losses=False)
        arrived_linear = arrived.linearised(prediction.mean, prediction.covariance)
        spread = arrived.matrix @ prediction.covariance @ arrived.matrix.T
        miss = arrived_linear.residual(prediction.mean, plain.noise.mean)
        distance = mahalanobis(miss, spread + arrived_linear.noise.covariance)
        return bool(distance > 4.0 * innovation_radius(plain.noise, _SURE))

    def observation(
        self, plain: Observation, placer: Array, *, with_losses: bool
    ) -> RandomObservation:
        """The observation of a fix less the origin. `placer` is a right inverse of its matrix."""
        factor: Noise = self.factor if with_losses else self._fading
        return RandomObservation([plain.matrix], factor, plain.noise, anchor=placer @ self.origin)
