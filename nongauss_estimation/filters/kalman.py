"""The Kalman filter: the best linear estimate."""

import numpy as np
from numpy.typing import ArrayLike

from nongauss_estimation.errors import InputError
from nongauss_estimation.filters.interface import Filter, check_linear, check_step
from nongauss_estimation.filters.memo import Memo, State
from nongauss_estimation.filters.recursion import (
    Correction,
    correct,
    propagate,
    propagate_correlated,
)
from nongauss_estimation.linalg import Array, as_covariance
from nongauss_estimation.models.steps import Observation, Transition
from nongauss_estimation.noise.law import Noise


class KalmanFilter(Filter):
    """x̂' = F x̂ + B u on a step, and x̂' = x̂ + K (y − H x̂) on a measurement.

    `prior` is the law of the state before the first call.
    """

    def __init__(self, prior: Noise) -> None:
        self._mean = prior.mean
        self._state: State = (prior.covariance,)
        self._last: tuple[Correction, Array] | None = None  # The update since the last step.
        self._memo = Memo()

    @property
    def mean(self) -> Array:
        return self._mean

    @property
    def covariance(self) -> Array:
        return self._state[0]

    def predict(self, transition: Transition, u: ArrayLike | None = None) -> None:
        if transition.cross is None or self._last is None:
            state = self._memo.recall(self._propagated, self._state, transition)
            self._mean, self._state = transition.expected(self._mean, u), state
        else:
            self._predict_correlated(transition, transition.cross, self._last, u)
        self._last = None

    def update(self, observation: Observation, y: ArrayLike, u: ArrayLike | None = None) -> None:
        state, correction = self._memo.recall(self._corrected, self._state, observation)
        residual = observation.residual(self._mean, y, u)
        self._mean = self._mean + residual.dot(correction.gain.T)
        self._state, self._last = state, (correction, residual)

    def _propagated(self, state: State, transition: Transition) -> State:
        check_linear(transition, len(state[0]), correlated=True)
        return (propagate(state[0], transition.matrix, transition.noise.covariance),)

    def _corrected(self, state: State, observation: Observation) -> tuple[State, Correction]:
        check_step(observation, len(state[0]))
        correction = correct(state[0], observation.matrix, observation.noise.covariance)
        return (correction.posterior,), correction

    def _predict_correlated(
        self,
        transition: Transition,
        cross: Array,
        last: tuple[Correction, Array],
        u: ArrayLike | None,
    ) -> Array:
        """Take a step whose noise is correlated with the last update's; return the gain G."""
        correction, residual = last
        check_linear(transition, len(correction.prior), correlated=True)
        noise = transition.noise.covariance
        if cross.shape[1] != len(correction.noise):
            raise InputError("the cross-covariance does not fit the last observation's size")
        as_covariance(np.block([[noise, cross], [cross.T, correction.noise]]), "[[Q, S], [Sᵀ, R]]")
        covariance, extra = propagate_correlated(correction, transition.matrix, noise, cross)
        self._mean = transition.expected(self._mean, u) + residual.dot(extra.T)
        self._state = (covariance,)
        return extra
