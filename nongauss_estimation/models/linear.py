"""A linear time-invariant model with the user's own matrices."""

import math
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from nongauss_estimation.errors import InputError
from nongauss_estimation.extras import scipy_linalg
from nongauss_estimation.linalg import Array, as_array, as_covariance, symmetrize
from nongauss_estimation.models.motion import AT_REST, Drive, MotionModel
from nongauss_estimation.models.steps import Transition, unchecked_transition
from nongauss_estimation.noise.gaussian import Gaussian

MAX_STATES = 32
UNKNOWN_STD = 10.0  # Of a state that nothing is known about; as a speed, ample for a robot.

# Enough terms of the exponential series for full precision while ‖A‖·dt ≤ 1.
_ORDERS = np.arange(24.0)


class LinearModel(MotionModel):
    """dx/dt = A x + u + noise of density Q; or, with a `period`, x' = A x + u + N(0, Q).

    Measurements come at any time, so a model with a period is run as the continuous-time system
    that has those samples. Over whole periods it is exactly the discrete one.

    Args:
        position, velocity: the 2×n matrices that read them from the state. By default the first
            two states, and their rate of change.
        start: the state at the first measurement. Without it the first fix places the robot.
        spread: the covariance of `start`, or of the states that the first fix does not give.
    """

    def __init__(
        self,
        a: ArrayLike,
        q: ArrayLike,
        *,
        u: ArrayLike | None = None,
        period: float = 0.0,
        position: ArrayLike | None = None,
        velocity: ArrayLike | None = None,
        start: ArrayLike | None = None,
        spread: ArrayLike | None = None,
    ) -> None:
        size = len(as_array(a, "a", None, None))
        if not 2 <= size <= MAX_STATES:
            raise InputError(f"a describes {size} states: give from 2 to {MAX_STATES}")
        matrix, noise = as_array(a, "a", size, size), as_covariance(q, "q", size)
        drift = np.zeros(size) if u is None else as_array(u, "u", size)
        self._period, self._whole_step = period, unchecked_transition(matrix, noise, drift)
        if period:
            matrix, noise, drift = _continuous(matrix, noise, drift, period)
        self._generator, self._flow = matrix, _Flow(matrix, noise, drift)
        self._step = lru_cache(maxsize=128)(self._compute)
        self.is_stable = bool(np.linalg.eigvals(matrix).real.max() < -1e-12)

        self.position = as_array(
            np.eye(2, size) if position is None else position, "position", 2, size
        )
        if np.linalg.matrix_rank(self.position) < 2:
            raise InputError("position must have two independent rows")
        self._velocity = as_array(
            self.position @ matrix if velocity is None else velocity, "velocity", 2, size
        )
        self.knows_start = start is not None
        unknown = Gaussian(np.eye(size) * UNKNOWN_STD**2)
        if spread is None:
            spread = unknown.covariance * (not self.knows_start)
        self.prior = Gaussian(as_covariance(spread, "the initial covariance", size), start)
        self.lost = unknown if self.knows_start else self.prior

    def velocity(self, drive: Drive = AT_REST) -> Array:
        return self._velocity

    def transition(self, dt: float, drive: Drive = AT_REST) -> Transition:
        return self._step(dt)

    def pushed(self, dt: float) -> Transition:
        return self._pushed_flow.over(dt)

    @cached_property
    def _pushed_flow(self) -> "_Flow":
        """The force changes the velocity; in a model that has none of its own, the position."""
        both, size = np.vstack([self.position, self._velocity]), len(self._generator)
        separate = np.linalg.matrix_rank(both) == 4
        matrix = np.pad(self._generator, (0, 2))
        matrix[:size, size:] = np.linalg.pinv(both if separate else self.position)[:, -2:]
        return _Flow(matrix, np.diag([0.0] * size + [1.0, 1.0]), np.zeros(size + 2))

    def _compute(self, dt: float) -> Transition:
        if not 0.0 <= dt < math.inf:
            raise InputError(f"a step must last a finite time of zero or more, not {dt}")
        if self._period:
            count = round(dt / self._period)
            if count and abs(dt - count * self._period) < 1e-9:
                return _repeated(self._whole_step, count)
        return self._flow.over(dt)


class _Flow:
    """The steps of dx/dt = A x + u + noise of density Q."""

    def __init__(self, matrix: Array, noise: Array, drift: Array) -> None:
        self._series, self._size = _series(matrix, noise, drift), len(matrix)
        self._norm = float(np.linalg.norm(matrix, 2))

    def over(self, dt: float) -> Transition:
        halvings = math.ceil(math.log2(self._norm * dt)) if self._norm * dt > 1.0 else 0
        size, scaled = self._size, dt / 2**halvings
        rows = (scaled**_ORDERS).dot(self._series).reshape(2 * size + 1, size)
        step = unchecked_transition(rows[:size], rows[size:-1], rows[-1])
        if not halvings:
            return step
        with np.errstate(over="ignore", invalid="ignore"):  # An unstable model, left long enough.
            return _repeated(step, 2**halvings)


def _series(matrix: Array, noise: Array, drift: Array) -> Array:
    """Taylor coefficients in dt of F, Q and the drift: one product then gives a whole step."""
    power, zero = np.eye(len(matrix)), np.zeros(len(matrix) * (len(matrix) + 1))
    rows = [np.concatenate([power.ravel(), zero])]
    for order in range(1, len(_ORDERS)):
        power = matrix @ power
        rows.append(np.concatenate([power.ravel(), noise.ravel(), drift]) / math.gamma(order + 1))
        noise, drift = matrix @ noise + noise @ matrix.T, matrix @ drift
    return np.array(rows)


def _repeated(step: Transition, count: int) -> Transition:
    if count == 1:
        return step
    half = _repeated(step, count // 2)
    twice = _chained(half, half)
    return _chained(twice, step) if count % 2 else twice


def _chained(first: Transition, second: Transition) -> Transition:
    matrix = second.matrix
    noise = symmetrize(matrix @ first.noise.covariance @ matrix.T) + second.noise.covariance
    return unchecked_transition(matrix @ first.matrix, noise, second.expected(first.noise.mean))


def _continuous(
    matrix: Array, noise: Array, drift: Array, period: float
) -> tuple[Array, Array, Array]:
    """The continuous-time A, Q and u whose samples at `period` are the given ones."""
    values = np.linalg.eigvals(matrix)
    if ((np.abs(values.imag) < 1e-12) & (values.real < 1e-12)).any():
        raise InputError(
            "the one-step matrix has an eigenvalue of zero or below, so it cannot be evaluated "
            "between steps: shorten the period"
        )
    generator = np.real(scipy_linalg.logm(np.array(matrix))) / period
    nodes, weights = np.polynomial.legendre.leggauss(16)
    flows = np.array([scipy_linalg.expm(generator * period * (node + 1.0) / 2.0) for node in nodes])
    weights = weights * period / 2.0
    size = len(matrix)
    spreading = np.einsum("s,sik,sjl->ijkl", weights, flows, flows, optimize=True)
    density = np.linalg.solve(spreading.reshape(size**2, -1), noise.ravel()).reshape(size, size)
    # A Q that no white noise produces is rounded up to one that some does.
    levels, axes = np.linalg.eigh(symmetrize(density))
    density = (axes * np.maximum(levels, 0.0)) @ axes.T
    return generator, density, np.linalg.solve(np.tensordot(weights, flows, 1), drift)
