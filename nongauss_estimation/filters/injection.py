"""Fixed injection gains for the feedback quadratic filter on a time-invariant system."""

import numpy as np
from numpy.typing import ArrayLike

from nongauss_estimation.errors import InputError
from nongauss_estimation.filters.feedback_quadratic import FeedbackQuadraticFilter
from nongauss_estimation.filters.recursion import correct, steady_prediction
from nongauss_estimation.linalg import Array
from nongauss_estimation.models.steps import Observation, Transition


def gain_by_poles(transition: Transition, observation: Observation, poles: ArrayLike) -> Array:
    """The L that gives F − L H these eigenvalues."""
    from scipy.signal import place_poles  # Slow to import, and no node needs it.

    if np.abs(poles).max() >= 1.0:
        raise InputError("the poles must lie inside the unit circle")
    try:
        return place_poles(transition.matrix.T, observation.matrix.T, poles).gain_matrix.T
    except ValueError as error:
        raise InputError(f"cannot place these poles: {error}") from error


def steady_error(transition: Transition, observation: Observation, gain: Array | None) -> Array:
    """P∞(L): the steady error covariance after each update."""
    steady = FeedbackQuadraticFilter.steady(transition, observation, gain)
    steady.update(observation, np.zeros(len(observation.matrix)))
    return steady.covariance


def optimal_gain(transition: Transition, observation: Observation) -> Array:
    """The L that minimises trace P∞(L), (40): a local search from the Kalman gain."""
    from scipy.optimize import minimize

    f, h, sensor = transition.matrix, observation.matrix, observation.noise.covariance
    predicted = steady_prediction(f, h, transition.noise.covariance, sensor)
    kalman = correct(predicted, h, sensor)
    start, reference = f @ kalman.gain, np.trace(steady_error(transition, observation, None))

    def cost(entries: Array) -> float:
        try:
            gain = entries.reshape(start.shape)
            return float(np.trace(steady_error(transition, observation, gain)) / reference)
        except InputError:
            # Unstable. Any stable gain does at least as well as the Kalman filter.
            return float(2.0 * np.trace(kalman.posterior) / reference)

    best = minimize(cost, start.ravel(), method="BFGS", options={"gtol": 1e-6, "eps": 1e-7})
    return best.x.reshape(start.shape)
