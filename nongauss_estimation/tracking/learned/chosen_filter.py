"""The chosen filter, run on the model and the noise laws that the learner has found.

It holds (p, u, h) alone. The learner's estimates of the sensors' errors count as known.
"""

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.linalg import Array, psd_root
from nongauss_estimation.models.steps import Observation, Transition
from nongauss_estimation.noise.gaussian import Gaussian
from nongauss_estimation.noise.mixture import GaussianMixture
from nongauss_estimation.tracking.learned.bank import LinearMeasurement, Step
from nongauss_estimation.tracking.learned.belief import Belief
from nongauss_estimation.tracking.learned.mixture import NoiseMixture
from nongauss_estimation.tracking.learned.motion import AGILITY, POSE_STATES
from nongauss_estimation.tracking.stated.catalog import FILTERS

_OWN = slice(0, POSE_STATES)
_RARE = 0.01  # A rarer kind of spike has been seen too seldom to have a place in the law.


def _gaussian(covariance: Array, mean: Array) -> Gaussian:
    root = psd_root(covariance)  # Rounding may have left it just short of semidefinite.
    return Gaussian(root @ root.T, mean)


def start(belief: Belief, settings: EstimatorSettings) -> None:
    """From where the learner stands. Its own update is the robust filter's."""
    if settings.filter != "robust":
        prior = _gaussian(belief.bank.covariances[0, _OWN, _OWN], belief.bank.means[0, _OWN])
        belief.chosen = FILTERS[settings.filter](prior, settings)


def predict(belief: Belief, step: Step) -> None:
    """Call before the bank takes the step."""
    if belief.chosen is None:
        return
    matrix, noise = step.matrix[0, _OWN], step.noise[0, _OWN, _OWN]
    if not belief.driven:  # It knows nothing of manoeuvres, so it gets their average.
        sudden = max(belief.acceleration_variance / belief.levels.value(AGILITY) ** 2 - 1.0, 0.0)
        noise = noise + sudden * step.sudden[0, _OWN, _OWN]
    drift = step.offset[0, _OWN] + matrix[:, POSE_STATES:].dot(belief.bank.means[0, POSE_STATES:])
    belief.chosen = belief.chosen.copy()
    belief.chosen.predict(Transition(matrix[:, _OWN], _gaussian(noise, drift)))


def update(belief: Belief, seen: LinearMeasurement, mixture: NoiseMixture, weights: Array) -> None:
    """Call before the bank takes the measurement."""
    if belief.chosen is None:
        return
    kept = [0, *np.flatnonzero((mixture.spike > 0.0) & (weights > _RARE))]
    sigma, reader = np.sqrt(seen.spike.diagonal()), seen.matrix[:, _OWN]
    parts = [
        Gaussian(seen.noise[0] + mixture.spike[each] * seen.spike, mixture.mean[each] * sigma)
        for each in kept
    ]
    law = GaussianMixture(parts, weights[kept] / weights[kept].sum())
    y = seen.innovations[0] + reader.dot(belief.bank.means[0, _OWN])
    belief.chosen = belief.chosen.copy()
    belief.chosen.update(Observation(reader, law), y)
