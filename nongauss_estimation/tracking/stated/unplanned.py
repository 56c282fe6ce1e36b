"""What the sensors say of a robot that need not keep to its plan.

The model gains an unknown force, which can take the robot anywhere, and loses its start. How fast
that force changes is not known either, so a few filters run, one for each pace, and are mixed by
how well each has lately predicted the sensors: the interacting multiple models of Blom and
Bar-Shalom.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nongauss_estimation.filters.robust import noise_components
from nongauss_estimation.linalg import Array, symmetrize, transpose
from nongauss_estimation.models.linear import UNKNOWN_STD
from nongauss_estimation.models.motion import MotionModel
from nongauss_estimation.models.steps import Observation
from nongauss_estimation.noise.law import Noise
from nongauss_estimation.tracking.stated.filter_pair import Reading

# The force's change in a second, in m/s²: from a nudge to a crash.
_PACES = np.array([0.6, 2.5, 12.0, 100.0])[:, None, None] ** 2
# Changes of pace per second, from row to column. Pushes are rare, and their onset is soon over.
_RATES = np.array(
    [[0.0, 0.02, 0.02, 0.002], [0.3, 0.0, 0.05, 0.002], [0.3, 1.0, 0.0, 0.01], [0.3, 1.0, 3.0, 0.0]]
)
_LEAVING = _RATES.sum(axis=1)
_AT_FIRST = np.array([0.9, 0.07, 0.029, 0.001])
_MARGIN = 1.5  # On the variance: a new pace shows only after the fixes that it has misled.


class Unplanned(NamedTuple):
    """For each pace: its probability, and the mean and covariance of (state, force)."""

    weights: Array
    means: Array
    covariances: Array

    @classmethod
    def at_fix(cls, model: MotionModel, fix: Reading) -> "Unplanned":
        """Knowing nothing but one fix: x = x₀ + G (y − H x₀ − w)."""
        (observation, y), gain, size = fix, fix.placer(model), model.lost.size
        kept = np.eye(size) - gain @ observation.matrix
        spread = model.lost.covariance + UNKNOWN_STD**2 * np.eye(size) * (
            np.abs(model.velocity()).sum(axis=0) > 0.0
        )
        means, covariances = np.zeros((len(_PACES), size + 2)), _PACES * np.eye(size + 2)
        means[:, :size] = model.lost.mean + gain @ observation.residual(model.lost.mean, y)
        covariances[:, :size, :size] = (
            kept @ spread @ kept.T + gain @ observation.noise.covariance @ gain.T
        )
        return cls(_AT_FIRST, means, covariances)

    def merged(self) -> tuple[Array, Array]:
        return _merged(self.weights, self.means, self.covariances)

    def predicted(self, model: MotionModel, dt: float) -> "Unplanned":
        matrix, drift, noises, switches = _step(model, dt)
        joint = switches * self.weights  # To the row's pace, from the column's.
        weights = joint.sum(axis=1)
        means, covariances = _merged(joint / weights[:, None], self.means, self.covariances)
        return Unplanned(
            weights, means @ matrix.T + drift, matrix @ covariances @ matrix.T + noises
        )

    def updated(
        self, observation: Observation, y: Array, dof: float | None
    ) -> tuple["Unplanned", float]:
        """Also the innovation's squared length. With `dof`, even a Gaussian sensor has spikes."""
        if type(observation) is not Observation:  # Its matrix is random.
            mean, covariance = self.merged()
            observation = observation.linearised(mean[:-2], covariance[:-2, :-2])
        offsets, noises, log_weights = _components(observation.noise, dof)
        matrix, size = observation.matrix, observation.matrix.shape[1]
        shared = self.covariances[:, :, :size] @ matrix.T
        seen, misses = matrix @ shared[:, :size], y - observation.noise.mean
        misses = misses - self.means[:, :size] @ matrix.T
        miss, spread = _merged(self.weights, misses, seen)
        distance = miss @ np.linalg.solve(spread + observation.noise.covariance, miss)

        # The axes are the pace, then the component of the noise.
        spreads, residuals = seen[:, None] + noises, misses[:, None] - offsets
        inverses = np.linalg.inv(spreads)
        pulls = (inverses @ residuals[..., None])[..., 0]
        logs = log_weights - 0.5 * (np.linalg.slogdet(spreads)[1] + (residuals * pulls).sum(axis=2))
        likelihoods = np.exp(logs - logs.max()) + 1e-300
        totals = likelihoods.sum(axis=1)
        pull, lost = _merged(likelihoods / totals[:, None], pulls, -inverses)
        weights = self.weights * totals + 1e-300
        after = Unplanned(
            weights / weights.sum(),
            self.means + (shared @ pull[..., None])[..., 0],
            symmetrize(self.covariances + shared @ lost @ transpose(shared)),
        )
        return after, float(distance)

    def expected(self, model: MotionModel, times: tuple[float, ...]) -> tuple[Array, Array]:
        """The position at each of these times from now, and its error if nothing more happens."""
        readers, offsets, _, _ = _horizon(model, times)
        mean, covariance = self.merged()
        return readers @ mean + offsets, readers @ covariance @ transpose(readers)

    def ahead(self, model: MotionModel, times: tuple[float, ...]) -> tuple[Array, Array]:
        """The same for a region, which allows for what may yet happen."""
        (centres, errors), (_, _, own, forced) = self.expected(model, times), _horizon(model, times)
        return centres, _MARGIN * (errors + own + self.weights @ _PACES[:, 0, 0] * forced)


def _merged(weights: Array, means: Array, covariances: Array) -> tuple[Array, Array]:
    """The moments of a mixture, or of one for each row of `weights`."""
    row = weights[..., None, :]
    mean = row @ means
    apart = means - mean
    within = (weights[..., None, None] * covariances).sum(axis=-3)
    return mean[..., 0, :], within + (transpose(apart) * row) @ apart


@lru_cache(maxsize=32)
def _components(law: Noise, dof: float | None) -> tuple[Array, Array, Array]:
    if dof is None and law.is_gaussian:
        return np.zeros((1, law.size)), law.covariance[None], np.zeros(1)
    return noise_components(law, dof or 4.0)


def _flow(model: MotionModel, dt: float) -> tuple[Array, Array, Array, Array]:
    """F and the drift of (state, force); the model's own noise; and that of a unit pace."""
    step, pushed = model.transition(dt), model.pushed(dt)
    size = len(step.matrix)
    matrix, own, drift = pushed.matrix.copy(), 0.0 * pushed.matrix, np.zeros(size + 2)
    matrix[:size, :size], own[:size, :size] = step.matrix, step.noise.covariance
    drift[:size] = step.noise.mean
    return matrix, drift, own, pushed.noise.covariance


@lru_cache(maxsize=128)
def _step(model: MotionModel, dt: float) -> tuple[Array, Array, Array, Array]:
    matrix, drift, own, forced = _flow(model, dt)
    left = np.array([-math.expm1(-dt * rate) for rate in _LEAVING.tolist()])
    switches = np.diag(1.0 - left) + _RATES.T * (left / _LEAVING)
    return matrix, drift, own + _PACES * forced, switches


@lru_cache(maxsize=32)
def _horizon(model: MotionModel, times: tuple[float, ...]) -> tuple[Array, Array, Array, Array]:
    reader = np.pad(model.position, ((0, 0), (0, 2)))
    matrices, drifts, own, forced = map(
        np.array, zip(*(_flow(model, t) for t in times), strict=True)
    )
    return (
        reader @ matrices,
        drifts @ reader.T,
        reader @ own @ reader.T,
        reader @ forced @ reader.T,
    )
