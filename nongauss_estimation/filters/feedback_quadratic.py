"""Cacace, Conte, Germani and Palombo, "Feedback quadratic filtering".

Under skewed noise the square of a measurement says something about its error. A Kalman filter on
the state and its squares uses that. Output injection with a gain L first splits the state into
a known part x_d and a small, stable part x_s, so that the squares stay bounded:

    x_d' = F x_d + B u + L y_s,     y_s = y − H x_d = H x_s + g,         (13), (16)
    x_s' = (F − L H) x_s + h,       h = f − L g.                         (14)

All that depends on the data is kept in one stack: x_d, the estimate of the augmented x_s, a 1, and
after an update y_s with its squares. The equations are linear in that stack, so they are written
for the rows that read each quantity from it. A step is then one product, whose matrix is reused.
"""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from nongauss_estimation.errors import InputError
from nongauss_estimation.extras import scipy_linalg
from nongauss_estimation.filters.interface import Filter, check_linear, check_step
from nongauss_estimation.filters.memo import Memo, State
from nongauss_estimation.filters.recursion import (
    Correction,
    correct,
    identity,
    propagate,
    propagate_correlated,
    steady_prediction,
)
from nongauss_estimation.filters.squares import (
    added_covariance,
    cumulant_part,
    gaussian_part,
    lift,
    mean_squares,
    squares,
)
from nongauss_estimation.linalg import Array, as_array, psd_solve, spectral_radius, symmetrize
from nongauss_estimation.models.steps import Observation, Transition, unchecked_transition
from nongauss_estimation.noise.gaussian import Gaussian
from nongauss_estimation.noise.law import Noise

Quadratic = TypeVar("Quadratic", bound="FeedbackQuadraticFilter")


class _Update(NamedTuple):
    """A measurement whose injection waits for the next step."""

    observation: Observation
    correction: Correction  # Of the augmented state.
    output: Array  # The rows that read y_s,
    residual: Array  # the augmented innovation,
    estimate: Array  # the corrected estimate of the augmented x_s,
    mean: Array  # and that of x.


class FeedbackQuadraticFilter(Filter):
    """The best estimate that is linear in the past y_s and their squares.

    `gain` is a fixed L, from `gain_by_poles` or `optimal_gain`, for one observation per step.
    By default L is the running Kalman gain, which suits irregular and time-varying steps.
    """

    def __init__(self, prior: Noise, gain: ArrayLike | None = None) -> None:
        size = self._size = prior.size
        self._gain = None if gain is None else as_array(gain, "gain", size, None)
        augmented = added_covariance(np.zeros((size, size)), prior)
        self._stack = np.concatenate([prior.mean, np.zeros(len(augmented)), [1.0]])
        # The augmented error covariance, Ψ = E[x_s x_sᵀ], and the waiting observation.
        self._state: State = (augmented, prior.covariance, None)  # (34), from the prior
        self._last: _Update | None = None
        self._standstill = unchecked_transition(np.eye(size), np.zeros((size, size)))
        self._memo = Memo()

    @classmethod
    def steady(
        cls: type[Quadratic],
        transition: Transition,
        observation: Observation,
        gain: ArrayLike | None = None,
        mean: ArrayLike | None = None,
    ) -> Quadratic:
        """The steady-state form (Section 3.4): the gains are at their limit from the start."""
        steady = cls(Gaussian(np.zeros_like(transition.matrix), mean))
        if gain is not None:
            steady._gain = as_array(gain, "gain", *observation.matrix.shape[::-1])
        f, h, sensor = transition.matrix, observation.matrix, observation.noise.covariance
        steady._check(transition, len(f))
        kalman = steady_prediction(f, h, transition.noise.covariance, sensor)
        injection = steady._injection(kalman, transition, observation)
        driving = transition.noise.covariance + injection @ sensor @ injection.T
        closed = f - injection @ h
        spread = symmetrize(scipy_linalg.solve_discrete_lyapunov(closed, driving))  # (33)
        matrix, process, cross, _ = _injected(spread, transition, observation, injection)
        noise = added_covariance(h @ spread @ h.T, observation.noise)
        steady._state = (steady_prediction(matrix, lift(h), process, noise, cross), spread, None)
        return steady

    @property
    def mean(self) -> Array:
        if self._last is not None:
            return self._stack.dot(self._last.mean.T)
        return self._stack[..., : self._size] + self._stack[..., self._size : 2 * self._size]

    @property
    def covariance(self) -> Array:
        augmented = self._state[0] if self._last is None else self._last.correction.posterior
        return augmented[: self._size, : self._size]

    def update(self, observation: Observation, y: ArrayLike, u: ArrayLike | None = None) -> None:
        if self._last is not None:
            self.predict(self._standstill)
        state, last = self._memo.recall(self._corrected, self._state, observation)
        stack = self._stack
        output = observation.residual(stack[..., : self._size], y, u)  # (16)
        if output.ndim > stack.ndim:  # A batch begins.
            stack = np.tile(stack, (len(output), 1))
        self._stack = np.concatenate((stack, output, squares(output)), -1)
        self._state, self._last = state, last

    def predict(self, transition: Transition, u: ArrayLike | None = None) -> None:
        state, step = self._memo.recall(self._propagated, self._state, transition)
        stack = self._stack.dot(step)
        if u is not None:
            stack = stack + transition.driven(u).dot(identity(len(step.T))[: self._size])
        self._stack, self._state, self._last = stack, state, None

    def _rows(self, augmented: int, observed: int = 0) -> tuple[Array, Array, Array, Array]:
        """The rows that read x_d, the estimate of x_s, the 1, and y_s with its squares."""
        one = self._size + augmented
        rows = identity(one + 1 + observed)
        return rows[: self._size], rows[self._size : one], rows[one : one + 1], rows[one + 1 :]

    def _corrected(self, state: State, observation: Observation) -> tuple[State, _Update]:
        augmented, spread, _ = state
        check_step(observation, len(spread))
        signal = observation.matrix @ spread @ observation.matrix.T
        noise = added_covariance(signal, observation.noise)  # (30)
        correction = correct(augmented, lift(observation.matrix), noise)
        known, estimate, one, observed = self._rows(len(augmented), len(noise))
        centre = mean_squares(signal + observation.noise.covariance)[:, None] * one
        residual = observed - centre - correction.matrix.dot(estimate)
        estimate = estimate + correction.gain.dot(residual)
        output, mean = observed[: len(signal)], known + estimate[: len(known)]
        last = _Update(observation, correction, output, residual, estimate, mean)
        return (augmented, spread, observation), last

    def _propagated(self, state: State, transition: Transition) -> tuple[State, Array]:
        """The next state, and the transposed matrix that gives the next stack."""
        augmented, spread, _ = state
        self._check(transition, len(spread))
        f, last = transition.matrix, self._last
        known, estimate, one, _ = self._rows(len(augmented), len(last.residual) if last else 0)
        known = f.dot(known) + transition.noise.mean[:, None] * one
        if last is None:
            matrix, signal = lift(f), f @ spread @ f.T
            augmented = propagate(augmented, matrix, added_covariance(signal, transition.noise))
            spread, estimate = signal + transition.noise.covariance, matrix.dot(estimate)
        else:
            injection = self._injection(spread, transition, last.observation)
            matrix, process, cross, spread = _injected(
                spread, transition, last.observation, injection
            )
            augmented, extra = propagate_correlated(last.correction, matrix, process, cross)
            known += injection.dot(last.output)  # (13)
            estimate = matrix.dot(last.estimate) + extra.dot(last.residual)
        return (augmented, spread, None), np.concatenate((known, estimate, one)).T

    def _check(self, transition: Transition, size: int) -> None:
        check_linear(transition, size)

    def _injection(self, spread: Array, transition: Transition, observation: Observation) -> Array:
        f, h = transition.matrix, observation.matrix
        if self._gain is None:
            # With this gain Ψ is the Kalman filter's own covariance.
            seen = h @ spread
            return f @ psd_solve(seen @ h.T + observation.noise.covariance, seen).T
        if self._gain.shape[1] != len(h) or transition is self._standstill:
            raise InputError("a fixed gain needs one observation of its own size per step")
        if spectral_radius(f - self._gain @ h) >= 1.0:
            raise InputError("the gain leaves F − L·H unstable: choose it with gain_by_poles")
        return self._gain


def _injected(
    spread: Array, transition: Transition, observation: Observation, injection: Array
) -> tuple[Array, Array, Array, Array]:
    """The augmented step of x_s, (23): its matrix, Q of (29), J of (31), and the next Ψ."""
    closed = transition.matrix - injection @ observation.matrix
    signal, sensor = closed @ spread @ closed.T, observation.noise.covariance
    driving = transition.noise.covariance + injection @ sensor @ injection.T  # (10)
    process = gaussian_part(signal, driving)
    cross = gaussian_part(closed @ spread @ observation.matrix.T, -injection @ sensor)
    if not transition.noise.is_gaussian:
        process += cumulant_part(transition.noise)
    if not observation.noise.is_gaussian:
        fed = lift(-injection)
        shared = fed @ cumulant_part(observation.noise)  # (11), (12)
        process += shared @ fed.T
        cross += shared
    return lift(closed), process, cross, symmetrize(signal + driving)  # (33)
