"""Odometry as the noisy input of the errors-in-variables filter.

Equation numbers are those of Diversi, Guidorzi and Soverini, "Kalman filtering in extended noise
environments". A sample u = û + ũ is held while the robot moves, so the robot is at z = x + B û,
with B growing as the sample ages. A fix of z then reads y = H x + (H B) û + ỹ. That is (2), with a
feedthrough D = H B, through which the fix says something about ũ.
"""

import numpy as np
from numpy.typing import ArrayLike

from nongauss_estimation.filters.errors_in_variables import ErrorsInVariablesFilter
from nongauss_estimation.filters.interface import Filter
from nongauss_estimation.filters.recursion import correct, identity, propagate
from nongauss_estimation.linalg import Array
from nongauss_estimation.models.motion import MotionModel
from nongauss_estimation.models.steps import Observation, Transition
from nongauss_estimation.noise.gaussian import Gaussian
from nongauss_estimation.noise.law import Noise


class HeldInput(Filter):
    """The estimate of z, from the paper's filter for x and the input that is being held.

    z keeps û itself, so that a second fix goes on from the first one's estimate (37). A model with
    velocity states has a place for it. One that wheels drive gets two states more, out of sight.
    """

    def __init__(self, prior: Noise, model: MotionModel) -> None:
        self._size, self._position = prior.size, model.position
        self._extra = 0 if model.heading is None else 2
        self._filter = ErrorsInVariablesFilter(self._padded(prior))
        self._b = np.zeros((prior.size + self._extra, 2))
        self._u, self._sigma_u = np.zeros(2), np.zeros((2, 2))

    @property
    def mean(self) -> Array:
        return self.whole()[0][: self._size]

    @property
    def covariance(self) -> Array:
        return self.whole()[1][: self._size, : self._size]

    def whole(self) -> tuple[Array, Array]:
        """The mean and covariance of z, with any extra states."""
        mean = self._filter.mean + self._b.dot(self._u)
        return mean, propagate(self._sigma_u, self._b, self._filter.covariance)

    def copy(self) -> "HeldInput":
        twin = super().copy()
        twin._filter = self._filter.copy()
        return twin

    def predict(self, transition: Transition, u: ArrayLike | None = None) -> None:
        """With an input matrix, the step is for the rates `u`, and that is its slope in them."""
        if self._extra:
            matrix, noise = identity(len(self._b)).copy(), self._padded(transition.noise)
            matrix[:-2, :-2] = transition.matrix
            if u is not None:
                matrix[:-2, -2:] = transition.input_matrix
                noise = Gaussian(
                    noise.covariance, noise.mean - np.pad(transition.driven(u), (0, 2))
                )
            transition = Transition(matrix, noise)
        self._filter.predict(transition)
        self._b = transition.matrix.dot(self._b)

    def update(self, observation: Observation, y: ArrayLike, u: ArrayLike | None = None) -> None:
        h = np.pad(observation.matrix, ((0, 0), (0, self._extra)))
        through = Observation(h, observation.noise, feedthrough=h.dot(self._b))
        self._filter.update(through, y, self._u, input_noise=self._sigma_u)  # (37), (40)
        self._hand_over(identity(len(self._b)), [0, 1])

    def hold_velocity(self, velocity: Observation, y: Array) -> None:
        """A measured velocity becomes the state's.

        Any B with V B = I gives a true model, where V reads the velocity. In this one the other
        states take Kalman's correction, as far as the sample is sharper than the prediction: good
        odometry is then integrated by the trapezoid rule, and poor odometry is only held.
        """
        reader, noise = velocity.matrix, velocity.noise
        lift = np.linalg.pinv(np.vstack([self._position, reader]))[:, 2:]
        gain = correct(self.covariance, reader, noise.covariance).gain
        lift = lift + (gain - lift @ reader @ gain) @ reader @ gain
        self._hand_over(identity(len(lift)) - lift @ reader, [0, 1])
        self._b, self._u, self._sigma_u = lift, y - noise.mean, noise.covariance

    def hold_rate(self, index: int, value: float, variance: float) -> None:
        """A measured speed (index 0) or yaw rate (1) takes the place of the last."""
        place = identity(len(self._b))[self._size + index]
        self._hand_over(identity(len(place)) - np.outer(place, place), [index])
        self._u, self._sigma_u = self._u.copy(), self._sigma_u.copy()
        self._b[:, index], self._u[index], self._sigma_u[index, index] = place, value, variance

    def _hand_over(self, matrix: Array, inputs: list[int]) -> None:
        """z' = matrix·z, with these inputs' share moved into x: (18), (20) and (23)."""
        b = matrix.dot(self._b)
        step = Transition(
            matrix,
            0.0 * matrix,
            input_matrix=b[:, inputs],
            input_noise=self._sigma_u[np.ix_(inputs, inputs)],
        )
        self._filter.predict(step, self._u[inputs])
        b[:, inputs] = 0.0
        self._b = b

    def _padded(self, law: Noise) -> Gaussian:
        return Gaussian(
            np.pad(law.covariance, (0, self._extra)), np.pad(law.mean, (0, self._extra))
        )
