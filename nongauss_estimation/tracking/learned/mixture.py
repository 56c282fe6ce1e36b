"""The noise of one kind of measurement: a mixture of Gaussians whose weights are learned.

A large innovation may be a spike of the sensor or a manoeuvre of the robot, each in a few sizes.
Or it may repeat the last spike, which then was a step of the sensor's error.
"""

from typing import NamedTuple

import numpy as np

from nongauss_estimation.linalg import Array

_PRIOR_COUNT = 100.0  # The first guess of the weights counts as this many measurements.
_MEMORY = 1000.0  # Measurements: enough of them to know a 1% tail.
_BURST = 0.3  # How often a component is followed by itself.
_STEP = 0.1  # How often a spike proves to have been a step.


class Component(NamedTuple):
    """What it adds to the ordinary case, as multiples of the usual variances."""

    weight: float  # The first guess, relative to the ordinary case's.
    spike: float = 0.0  # To this measurement's noise.
    manoeuvre: float = 0.0  # To the process noise since the last measurement.
    mean: float = 0.0  # Of the spike, in usual sigmas.
    step: float = 0.0  # 1 if the position moves by the last measurement's residual.
    jump: float = 0.0  # To the position, in the units of a spike.


def spikes(*sizes: tuple[float, float]) -> list[Component]:
    """From pairs of a weight and a size."""
    return [Component(weight, spike=size) for weight, size in sizes]


# Manoeuvres have lighter tails than spikes do.
MANOEUVRES = [
    Component(weight, manoeuvre=size)
    for weight, size in ((0.05, 1e1), (5e-3, 1e2), (5e-4, 1e3), (2e-5, 1e4))
]


class NoiseMixture:
    """The components as arrays. The first is the ordinary case."""

    def __init__(self, *unusual: Component) -> None:
        weights, self.spike, self.manoeuvre, self.mean, self.step, jump = np.array(
            [Component(1.0), *unusual]
        ).T
        self.weights, self.jump = weights / weights.sum(), jump if jump.any() else None
        self.is_wild = 1.0 * (self.spike > 10.0)  # Over three sigmas.
        self.moves = self.manoeuvre + self.step > 0.0  # It changes the state.
        self.log_sizes = np.log1p([self.spike, self.manoeuvre])
        # The chance of each component (column) that follows from the last one (row).
        self.follows = _BURST * np.diag(1.0 - self.step) + _STEP * np.outer(
            self.spike > 0.0, self.step
        )


class Weights(NamedTuple):
    """Of the components, as one sensor's measurements have supported them."""

    usual: Array
    latest: Array  # The probability of each at the last measurement.
    seen: float = _PRIOR_COUNT

    def prior(self, mixture: NoiseMixture) -> Array:
        """For the next measurement. The first guess keeps a share, so that no weight dies out."""
        usual = self.usual + _PRIOR_COUNT / _MEMORY * mixture.weights
        return (1.0 - _BURST) * usual + self.latest.dot(mixture.follows)

    def after(self, posterior: Array) -> "Weights":
        count = min(self.seen + 1.0, _MEMORY)
        return Weights(self.usual + (posterior - self.usual) / count, posterior, count)
