"""Time-correlated sensor errors as extra states of any model."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from nongauss_estimation.errors import InputError
from nongauss_estimation.extras import scipy_linalg
from nongauss_estimation.linalg import Array
from nongauss_estimation.models.motion import AT_REST, Drive, MotionModel
from nongauss_estimation.models.steps import Transition, unchecked_transition
from nongauss_estimation.noise.gaussian import Gaussian


class WithBias(MotionModel):
    """`model` plus a planar Gauss-Markov bias for each (standard deviation, correlation time).

    b' = e^{−dt/T}·b + noise, with the noise that keeps the standard deviation steady. A sensor
    with bias i observes `position + bias(i)`.
    """

    def __init__(self, model: MotionModel, biases: Sequence[tuple[float, float]]) -> None:
        if not all(std >= 0.0 and time > 0.0 for std, time in biases):
            raise InputError("a bias needs a standard deviation of 0 or more and a positive time")
        self._model, self._biases = model, tuple(biases)
        self._own = model.prior.size
        self._size = self._own + 2 * len(biases)
        self.knows_start, self.is_stable = model.knows_start, model.is_stable
        self.position = self._widened(model.position)
        self.heading = None if model.heading is None else self._widened(model.heading)
        steady = [std**2 * np.eye(2) for std, _ in biases]
        self.prior, self.lost = (
            Gaussian(
                scipy_linalg.block_diag(law.covariance, *steady),
                np.pad(law.mean, (0, 2 * len(biases))),
            )
            for law in (model.prior, model.lost)
        )
        self._extended = lru_cache(maxsize=128)(self._extend)

    def bias(self, index: int) -> Array:
        """The 2×n matrix that reads one bias from the state."""
        return np.eye(2, self._size, k=self._own + 2 * index)

    def velocity(self, drive: Drive = AT_REST) -> Array:
        return self._widened(self._model.velocity(drive))

    def transition(self, dt: float, drive: Drive = AT_REST) -> Transition:
        return self._extended(self._model.transition(dt, drive), dt)

    def transition_with_input_noise(self, dt: float, drive: Drive, state: Array) -> Transition:
        return self._extended(self._model.transition_with_input_noise(dt, drive, state), dt)

    def pushed(self, dt: float) -> Transition:
        step, size = self._model.pushed(dt), self._size + 2
        places = np.eye(size)[[*range(self._own), size - 2, size - 1]]
        return unchecked_transition(
            places.T @ step.matrix @ places, places.T @ step.noise.covariance @ places
        )

    def _widened(self, matrix: Array) -> Array:
        wide = np.zeros((len(matrix), self._size))
        wide[:, : self._own] = matrix
        return wide

    def _extend(self, step: Transition, dt: float) -> Transition:
        own, size = self._own, self._size
        matrix, noise, drift = np.zeros((size, size)), np.zeros((size, size)), np.zeros(size)
        matrix[:own, :own], noise[:own, :own] = step.matrix, step.noise.covariance
        drift[:own] = step.noise.mean
        for x, (std, time) in zip(range(own, size, 2), self._biases, strict=True):
            matrix[x, x] = matrix[x + 1, x + 1] = math.exp(-dt / time)
            noise[x, x] = noise[x + 1, x + 1] = -(std**2) * math.expm1(-2.0 * dt / time)
        extended = unchecked_transition(matrix, noise, drift)
        if step.input_matrix is not None:
            extended.input_matrix = self._widened(step.input_matrix.T).T
            extended.input_noise = step.input_noise
        return extended
