"""Fixes that reach the robot through a channel that fades or drops them."""

import numpy as np

from nongauss_estimation.config.sensor import ChannelSettings
from nongauss_estimation.filters.interface import Filter
from nongauss_estimation.linalg import mahalanobis
from nongauss_estimation.models.motion import MotionModel
from nongauss_estimation.models.random_observation import RandomObservation
from nongauss_estimation.noise.gaussian import Gaussian
from nongauss_estimation.noise.law import Noise
from nongauss_estimation.noise.mixture import GaussianMixture
from nongauss_estimation.regions.radius import innovation_radius
from nongauss_estimation.tracking.stated.filter_pair import Reading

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

    def received(self, fix: Reading, model: MotionModel, prior: Filter | None) -> Reading | None:
        """The fix through this channel, or None if its signal is plainly lost."""
        noise, y = fix.observation.noise, fix.y - self.origin
        visible = prior is None or self._shows_losses(fix, model, prior)
        if visible and self.drops:
            distance = mahalanobis(y - noise.mean, noise.covariance)
            if distance <= innovation_radius(noise, _SURE):
                return None
        return Reading(self._observation(fix, model, self._fading if visible else self.factor), y)

    def as_first(self, fix: Reading, model: MotionModel) -> Reading:
        """For a start: its signal is taken to have arrived, from where it reads."""
        gain, faded = fix.placer(model), self._observation(fix, model, self._fading)
        return Reading(faded.linearised(gain @ fix.y, 0.0 * gain @ gain.T), fix.y - self.origin)

    def _shows_losses(self, fix: Reading, model: MotionModel, prior: Filter) -> bool:
        """Whether the robot is so far from the origin that a lost signal is plain to see.

        This uses the prediction alone, so sorting the fixes by it biases nothing.
        """
        arrived, noise = self._observation(fix, model, self._fading), fix.observation.noise
        linear = arrived.linearised(prior.mean, prior.covariance)
        spread = arrived.matrix @ prior.covariance @ arrived.matrix.T + linear.noise.covariance
        distance = mahalanobis(linear.residual(prior.mean, noise.mean), spread)
        return bool(distance > 4.0 * innovation_radius(noise, _SURE))

    def _observation(self, fix: Reading, model: MotionModel, factor: Noise) -> RandomObservation:
        """That of a fix less the origin."""
        plain, anchor = fix.observation, fix.placer(model) @ self.origin
        return RandomObservation([plain.matrix], factor, plain.noise, anchor=anchor)
