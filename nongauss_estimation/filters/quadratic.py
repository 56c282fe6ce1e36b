"""The plain quadratic filter: the feedback one with no injection."""

import numpy as np

from nongauss_estimation.errors import InputError
from nongauss_estimation.filters.feedback_quadratic import FeedbackQuadraticFilter
from nongauss_estimation.linalg import Array
from nongauss_estimation.models.steps import Observation, Transition
from nongauss_estimation.noise.law import Noise

UNSTABLE = (
    "the quadratic filter needs an asymptotically stable model, or the squares of the state grow "
    "without bound: use feedback_quadratic"
)


class QuadraticFilter(FeedbackQuadraticFilter):
    """The best estimate that is linear in the past measurements and their squares."""

    def __init__(self, prior: Noise) -> None:
        super().__init__(prior)

    def _check(self, transition: Transition, size: int) -> None:
        super()._check(transition, size)
        if transition is not self._standstill and not transition.is_stable:
            raise InputError(UNSTABLE)

    def _injection(self, spread: Array, transition: Transition, observation: Observation) -> Array:
        return np.zeros(observation.matrix.shape[::-1])
