"""The recursive state conditional filter: Sections IV and V."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nongauss_estimation.errors import InputError
from nongauss_estimation.extras import scipy_linalg
from nongauss_estimation.filters.interface import Innovation
from nongauss_estimation.filters.kalman import KalmanFilter
from nongauss_estimation.filters.memo import State
from nongauss_estimation.filters.recursion import Correction, correct, identity, steady_prediction
from nongauss_estimation.linalg import Array, as_probability, symmetrize, transpose
from nongauss_estimation.models.steps import Observation, Transition
from nongauss_estimation.noise.gaussian import unchecked_gaussian
from nongauss_estimation.noise.law import Noise
from nongauss_estimation.regions.enlargement import capped, enlarged, enlargement, pull_on
from nongauss_estimation.regions.ensemble import ErrorEnsemble, ensemble_size
from nongauss_estimation.regions.horizon import Horizon, present
from nongauss_estimation.regions.radius import gaussian_radius, moment_radius
from nongauss_estimation.regions.region import Region


class Outlook(NamedTuple):
    """State conditional estimates over a horizon: region k is covariances[k]·radii[k]."""

    centres: Array  # (K, s), or (runs, K, s)
    covariances: Array  # Π, (K, s, s)
    radii: Array  # Squared, (K,)

    def region(self, index: int) -> Region:
        return Region(self.centres[..., index, :], self.covariances[index] * self.radii[index])


class StateConditionalFilter(KalmanFilter):
    """A Kalman filter whose `region` holds the state with probability α whatever that state is.

    `mean` and `covariance` stay the Kalman filter's. Beside them it carries x̂_KF − d, the
    estimate's departure from the prior mean d, and that departure's covariance M = Γ − P.

    Args:
        prior: the law of the state before the first call; it may be exactly known.
        confidence: α.
        diffuse: the prior stands for a first measurement, not for a plan. Then Γ⁻¹ = 0, and the
            regions are the Kalman filter's.
        moments_only: take the radius from the noises' moments, not from their laws.
    """

    def __init__(
        self,
        prior: Noise,
        confidence: float = 0.95,
        *,
        diffuse: bool = False,
        moments_only: bool = False,
    ) -> None:
        super().__init__(prior)
        self.confidence = confidence
        self._departure = None if diffuse else np.zeros(prior.size)
        if not diffuse:
            self._state = (prior.covariance, np.zeros((prior.size, prior.size)))
        self._ensemble: ErrorEnsemble | None = None
        self._moments_only, self._excess = moments_only, 0.0
        if not prior.is_gaussian:
            self._note(prior, sampled=diffuse)
            if self._ensemble is not None:
                self._ensemble = self._ensemble.with_noise(identity(prior.size), prior)

    @classmethod
    def asymptotic(
        cls, transition: Transition, observation: Observation, confidence: float = 0.95
    ) -> "StateConditionalFilter":
        """The time-invariant form (IV-B), ready for an update. Its promise holds in the limit."""
        if not transition.is_stable or transition.cross is not None:
            raise InputError("the asymptotic form needs a stable F and uncorrelated noises")
        f, h, sensor = transition.matrix, observation.matrix, observation.noise.covariance
        error = steady_prediction(f, h, transition.noise.covariance, sensor)
        correction = correct(error, h, sensor)
        gain = f @ correction.gain
        spread = scipy_linalg.solve_discrete_lyapunov(f, gain @ correction.innovation @ gain.T)
        mean = np.linalg.solve(np.eye(len(f)) - f, transition.noise.mean)
        steady = cls(unchecked_gaussian(error, mean), confidence)
        steady._state = (error, symmetrize(spread))
        return steady

    @property
    def confidence(self) -> float:
        return self._confidence

    @confidence.setter
    def confidence(self, value: float) -> None:
        self._confidence = as_probability(value, "confidence")

    @property
    def basis(self) -> str:
        """What the radius rests on: "exact" (the noise laws) or "moment_bound"."""
        resolved = self._ensemble is None or self._ensemble.resolves(self._confidence)
        return "exact" if resolved and not self._moments_only else "moment_bound"

    def predict(self, transition: Transition, u: ArrayLike | None = None) -> None:
        if not transition.noise.is_gaussian:
            self._note(transition.noise, sampled=False)
        if transition.cross is not None and self._last is not None:
            super().predict(transition, u)
            return
        if self._departure is None:
            super().predict(transition, u)
        else:
            state, matrix = self._memo.recall(self._spread_on, self._state, transition)
            self._mean = transition.expected(self._mean, u)
            self._state, self._departure, self._last = state, self._departure.dot(matrix), None
        if self._ensemble is not None:
            self._ensemble = self._ensemble.moved(transition.matrix)

    def update(self, observation: Observation, y: ArrayLike, u: ArrayLike | None = None) -> None:
        state, correction = self._memo.recall(self._corrected, self._state, observation)
        residual = observation.residual(self._mean, y, u)
        step = residual.dot(correction.gain.T)
        self._mean, self._state, self._last = self._mean + step, state, (correction, residual)
        if self._departure is not None:
            self._departure = self._departure + step
        if not observation.noise.is_gaussian:
            self._note(observation.noise, sampled=True)
        if self._ensemble is not None:
            self._ensemble = self._ensemble.corrected(correction, observation.noise)

    def region(self, components: tuple[int, ...] | None = None) -> Region:
        """The region (40) for the state now, or for those components of it (V-A)."""
        if self._ensemble is not None or self._moments_only:
            return self.outlook(present(len(self._state[0]), components)).region(0)
        key = components, self._confidence
        reader, puller, shape = self._memo.recall(self._present_region, self._state, key)
        centre = self._mean.dot(reader)
        if self._departure is not None:
            centre += self._departure.dot(puller)
        return Region(centre, shape)

    def estimates(self, horizon: Horizon) -> tuple[Array, Array]:
        """The centres and Π of `outlook`, without the cost of its radii."""
        pulls, covariances = self._memo.recall(self._enlarged, self._state, horizon)
        centres = horizon.means(self._mean)
        if self._departure is not None:
            centres = centres + self._departure.dot(transpose(pulls))  # V-E
        return centres, covariances

    def outlook(self, horizon: Horizon) -> Outlook:
        """The regions over a horizon (V-B, V-C). Each is conditional on its own point alone."""
        centres, covariances = self.estimates(horizon)
        size = covariances.shape[-1]
        if self.basis != "exact" or not horizon.is_gaussian:
            radius = moment_radius(self._confidence, size, max(self._excess, horizon.excess))
        elif self._ensemble is None:
            radius = gaussian_radius(self._confidence, size)
        else:
            # Sensor noise moves x̂_KF − d by minus what it moves the Kalman error.
            pulls = self._memo.recall(self._enlarged, self._state, horizon)[0]
            radii = self._ensemble.radii(horizon.matrices + pulls, covariances, self._confidence)
            return Outlook(centres, covariances, radii)
        return Outlook(centres, covariances, np.full(len(covariances), radius))

    def innovation(self, observation: Observation, y: ArrayLike) -> Innovation:
        """The measurement against the state conditional estimate of H x.

        It comes from the estimate of the whole state, so its law is the same whatever the state
        is now and, the state being Markov, whatever it goes on to be. A gate built on it, unlike
        one on the Kalman innovation, does not reject the evidence of a rare run.
        """
        pull, covariance = self._memo.recall(self._seen, self._state, (observation,))
        residual = observation.residual(self._mean, y)
        if self._departure is not None:
            residual = residual - self._departure.dot(pull.T)
        return Innovation(residual, covariance)

    def _note(self, law: Noise, *, sampled: bool) -> None:
        """Account for a non-Gaussian noise: by samples where that is exact, else by moments."""
        self._excess = max(self._excess, law.excess)
        if self._moments_only or not (sampled and law.can_sample):
            self._moments_only, self._ensemble = True, None
        elif self._ensemble is None:
            count = ensemble_size(self._confidence)
            self._ensemble = ErrorEnsemble.empty(len(self._state[0]), count)

    def _spread_on(self, state: State, transition: Transition) -> tuple[State, Array]:
        """P and M after a step, and the transposed matrix that moves the departure."""
        (error,), matrix = self._propagated(state, transition), transition.matrix
        return _bounded(error, matrix.dot(state[1]).dot(matrix.T), matrix)

    def _corrected(self, state: State, observation: Observation) -> tuple[State, Correction]:
        after, correction = super()._corrected(state, observation)
        if len(state) == 1:
            return after, correction
        gain = correction.gain  # What P loses, M gains.
        return (after[0], state[1] + gain.dot(correction.innovation).dot(gain.T)), correction

    def _predict_correlated(
        self,
        transition: Transition,
        cross: Array,
        last: tuple[Correction, Array],
        u: ArrayLike | None,
    ) -> Array:
        before, (correction, residual), f = self._state, last, transition.matrix
        extra = super()._predict_correlated(transition, cross, last, u)
        if self._ensemble is not None:  # Correlated noises have no law of their own to sample.
            self._moments_only, self._ensemble = True, None
        if self._departure is not None:
            shared = f @ correction.gain @ cross.T
            spread = f @ before[1] @ f.T + shared + shared.T + extra @ cross.T
            self._state, cap = _bounded(self._state[0], spread, identity(len(f)))
            self._departure = (self._departure @ f.T + residual @ extra.T) @ cap
        return extra

    def _enlarged(self, state: State, horizon: Horizon) -> tuple[Array, Array]:
        """For each point: the matrix that takes the departure into the centre, and Π."""
        matrices, errors = horizon.matrices, horizon.covariances(state[0])
        if len(state) == 1:
            return np.zeros_like(matrices), errors
        ratios, covariances = enlargement(errors, matrices @ state[1] @ transpose(matrices))
        return ratios @ matrices, covariances

    def _read(self, state: State, reader: Array) -> tuple[Array, Array]:
        """The same for the one point reader·x now."""
        error = reader.dot(state[0]).dot(reader.T)
        if len(state) == 1:
            return np.zeros_like(reader), error
        ratio, covariance = enlarged(error, reader.dot(state[1]).dot(reader.T))
        return ratio.dot(reader), covariance

    def _seen(self, state: State, key: tuple[Observation]) -> tuple[Array, Array]:
        matrix = key[0].matrix
        seen = matrix.dot(state[0])
        if len(state) == 1:
            return np.zeros_like(matrix), seen.dot(matrix.T)
        pull = pull_on(seen, *state)
        return pull, seen.dot(matrix.T) + pull.dot(seen.T)

    def _present_region(
        self, state: State, key: tuple[tuple[int, ...] | None, float]
    ) -> tuple[Array, Array, Array]:
        reader = present(len(state[0]), key[0]).matrices[0]
        pull, covariance = self._read(state, reader)
        shape = covariance * gaussian_radius(key[1], len(reader))
        shape.flags.writeable = False
        return reader.T, pull.T, shape


def _bounded(error: Array, spread: Array, matrix: Array) -> tuple[State, Array]:
    smaller = capped(error, spread)
    if smaller is None:
        return (error, spread), matrix.T
    return (error, smaller[0]), (smaller[1] @ matrix).T
