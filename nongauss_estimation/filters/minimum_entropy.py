"""Wang, Wang and Guo, "Resilient minimum entropy filter design for non-Gaussian stochastic
systems": a base gain plus a bounded change that narrows the error's density.

A running filter never sees its error. It carries an ensemble of errors instead, driven by the
known noise laws through the error equation (4), and estimates the entropy from those.
"""

from collections.abc import Hashable

import numpy as np
from numpy.typing import ArrayLike

from nongauss_estimation.errors import InputError
from nongauss_estimation.filters.entropy import EntropyObjective, kernel_widths
from nongauss_estimation.filters.interface import Filter, check_linear, check_step
from nongauss_estimation.filters.recursion import correct, joseph, propagate
from nongauss_estimation.linalg import Array, as_array, symmetrize
from nongauss_estimation.models.steps import Observation, Transition
from nongauss_estimation.noise.gaussian import Gaussian
from nongauss_estimation.noise.law import Noise

GAIN_WEIGHT = 1e-4  # R₂/R₁ in (7).
_SENSORS = 16  # Whose ΔL is remembered.


class MinimumEntropyFilter(Filter):
    """An observer whose gain L + ΔL adapts within ‖ΔL‖ ≤ `tau`.

    With a fixed `gain` L, such as that of `design_gain`, this is the paper's predictor (3) for a
    plant that may be nonlinear: each measurement takes effect at the following `predict`.
    Without one the plant must be linear, L is the running Kalman gain, steps may be irregular,
    and each measurement takes effect at once. A batch shares one ensemble and one gain.
    """

    def __init__(
        self,
        prior: Noise,
        gain: ArrayLike | None = None,
        *,
        tau: float = 0.05,
        samples: int = 128,
        seed: int = 0,
    ) -> None:
        if not 0.0 <= tau < np.inf or samples < 4 * prior.size:
            raise InputError("tau must be 0 or more, with at least 4 samples per state")
        self._base = None if gain is None else as_array(gain, "gain", prior.size, None)
        self._tau, self._samples, self._seed, self._draws = tau, samples, seed, 0
        self._mean, self._covariance = prior.mean, prior.covariance
        self._errors = self._drawn(prior)
        self._waiting: tuple[Observation, Array] | None = None
        self._gaussian = prior.is_gaussian and gain is None
        self._changes: tuple[tuple[Hashable, Array], ...] = ()  # The latest ΔL of each sensor,
        # and the very latest.
        self.gain_change = np.zeros((prior.size, 0) if self._base is None else self._base.shape)

    @property
    def mean(self) -> Array:
        return self._mean

    @property
    def covariance(self) -> Array:
        """Exact for a linear plant; the ensemble's for a nonlinear one."""
        return self._covariance

    def update(self, observation: Observation, y: ArrayLike, u: ArrayLike | None = None) -> None:
        check_step(observation, len(self._covariance))
        residual = observation.residual(self._mean, y, u)
        if self._base is not None:
            if self._waiting is not None or self._base.shape[1] != len(observation.matrix):
                raise InputError("a fixed gain needs one observation of its own size per step")
            self._waiting = observation, residual
            return
        h, noise = observation.matrix, observation.noise.covariance
        gain = correct(self._covariance, h, noise).gain
        if self._stays_gaussian(observation.noise):
            self.gain_change = np.zeros_like(gain)
        else:
            gain = self._adapted_now(observation, gain)
        self._mean = self._mean + residual @ gain.T
        self._covariance = joseph(self._covariance, gain, h, noise)

    def predict(self, transition: Transition, u: ArrayLike | None = None) -> None:
        f, nonlinearity, noise = transition.matrix, transition.nonlinearity, transition.noise
        if self._base is None or nonlinearity is None or transition.cross is not None:
            if nonlinearity is not None and transition.cross is None:
                raise InputError("a nonlinear plant needs a fixed gain: get one from design_gain")
            check_linear(transition, len(self._covariance))
        mean = transition.expected(self._mean, u)
        if self._stays_gaussian(noise):
            self._mean, self._covariance = mean, propagate(self._covariance, f, noise.covariance)
            return
        before = self._errors
        self._errors = before @ f.T + self._drawn(noise)
        if nonlinearity is not None:
            mean = mean + nonlinearity(self._mean)
            runs = np.atleast_2d(self._mean)
            around = runs[np.arange(self._samples) % len(runs)]
            self._errors += nonlinearity(around + before) - nonlinearity(around)  # η of (4)
        driving = noise.covariance
        if self._waiting is not None and self._base is not None:
            (observation, residual), self._waiting = self._waiting, None
            innovations = before @ observation.matrix.T + self._drawn(observation.noise)
            gain = self._adapted(self._errors, innovations, self._base, self.gain_change)
            mean = mean + residual @ gain.T  # (3)
            f = f - gain @ observation.matrix
            driving = propagate(observation.noise.covariance, gain, driving)
        self._mean = mean
        if nonlinearity is None:
            self._covariance = propagate(self._covariance, f, driving)
        else:
            self._covariance = self._errors.T @ self._errors / self._samples

    def _stays_gaussian(self, noise: Noise) -> bool:
        """Whether the error does. Its entropy is then least at Kalman's gain, with no ensemble."""
        if self._gaussian and not noise.is_gaussian:
            self._gaussian = False
            self._errors = self._drawn(Gaussian(symmetrize(self._covariance)))
        return self._gaussian

    def _adapted_now(self, observation: Observation, base: Array) -> Array:
        """The gain for this update. ΔL goes on from this sensor's last one, as in (11)."""
        law, h = observation.noise, observation.matrix
        errors, sensor = _matched(self._errors, self._covariance, self._drawn(law), law.covariance)
        key = len(h) if law.is_gaussian else law  # Each message's own covariance is a new law.
        changes = dict(self._changes)
        change = changes.pop(key, np.zeros_like(base))
        gain = self._adapted(errors, errors @ h.T + sensor, base, change)
        self._changes = (*changes.items(), (key, self.gain_change))[-_SENSORS:]
        return gain

    def _adapted(self, uncorrected: Array, innovations: Array, base: Array, change: Array) -> Array:
        """Improve ΔL once, correct the ensemble with L + ΔL, and return that gain."""
        bandwidths = kernel_widths(uncorrected - innovations @ (base + change).T)
        objective = EntropyObjective(uncorrected, innovations, bandwidths, GAIN_WEIGHT)
        self.gain_change = objective.improved(base, change, self._tau)
        self._errors = objective.errors(base + self.gain_change)
        return base + self.gain_change

    def _drawn(self, law: Noise) -> Array:
        # Seeded by a count, so that a copy of the filter goes on exactly as the original would.
        self._draws += 1
        return (
            law.sample(np.random.default_rng((self._seed, self._draws)), self._samples) - law.mean
        )


def _matched(errors: Array, covariance: Array, sensor: Array, noise: Array) -> tuple[Array, Array]:
    """The samples, moved a little so that their joint covariance is exactly the known one.

    Only the shape of the density then moves the gain, not the luck of a small ensemble.
    """
    size = len(covariance)
    joint = np.hstack([errors, sensor])
    target = np.zeros((joint.shape[1],) * 2)
    target[:size, :size], target[size:, size:] = covariance, noise
    scale = np.sqrt(np.where(target.diagonal() > 0.0, target.diagonal(), 1.0))
    levels, axes = np.linalg.eigh(target / np.outer(scale, scale))
    kept = levels > 1e-12
    root = axes[:, kept] * np.sqrt(levels[kept])
    whitened = (joint - joint.mean(axis=0)) / scale @ (root / levels[kept])
    left, _, right = np.linalg.svd(whitened, full_matrices=False)
    joint = np.sqrt(len(joint)) * left @ right @ root.T * scale
    return joint[:, :size], joint[:, size:]
