"""A vectorised bootstrap particle filter: the yardstick, not part of the package."""

import numpy as np


class ParticleFilter:
    def __init__(self, prior, count, rng):
        self._rng, self.particles = rng, prior.sample(rng, count)
        self.mean = prior.mean

    def predict(self, transition):
        noise = transition.noise.sample(self._rng, len(self.particles))
        self.particles = self.particles @ transition.matrix.T + noise

    def update(self, likelihood):
        """`likelihood` maps the particles to their weights. Systematic resampling follows."""
        weights = likelihood(self.particles) + 1e-300
        weights /= weights.sum()
        self.mean, count = weights @ self.particles, len(weights)
        picks = np.searchsorted(np.cumsum(weights), (self._rng.random() + np.arange(count)) / count)
        self.particles = self.particles[np.minimum(picks, count - 1)]
