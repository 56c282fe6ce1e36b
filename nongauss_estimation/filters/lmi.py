"""A gain that stays stable under every change ‖ΔL‖ ≤ τ, with a certified error bound.

Section 5 of Wang, Wang and Guo. The certificate is a V = eᵀP e that contracts:
E[V'] ≤ ρ·V + φ, (42). For each ρ on a grid that is a linear matrix inequality in P and Y = P·L.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nongauss_estimation.errors import InfeasibleError, InputError
from nongauss_estimation.extras import require
from nongauss_estimation.linalg import Array, as_array
from nongauss_estimation.models.steps import Observation, Transition

_RATES = (0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.995, 0.9995)
_MARGIN = 1e-6  # Strictness, well above the solver's tolerance.


@dataclass(frozen=True)
class CertifiedGain:
    """E‖e(k)‖² ≤ rateᵏ·cond(P)·E‖e(0)‖² + bound, (45), whatever ΔL does within τ."""

    gain: Array  # L
    lyapunov: Array  # P
    rate: float
    bound: float


def design_gain(
    transition: Transition,
    observation: Observation,
    tau: float,
    *,
    lipschitz: float | None = None,
    vertices: Sequence[ArrayLike] | None = None,
) -> CertifiedGain:
    """The gain with the smallest certified bound; an InfeasibleError if there is none.

    Describe the nonlinearity f in one of two ways. `lipschitz` is the γ of (2), and gives (47).
    `vertices` are matrices whose convex hull holds every Jacobian of f, which is far less
    conservative when f has structure.
    """
    if (lipschitz is None) == (vertices is None) or not tau >= 0.0:
        raise InputError("give tau of 0 or more, and exactly one of lipschitz and vertices")
    cp = require("cvxpy", "lmi")
    a, c = transition.matrix, observation.matrix
    size = len(a)
    p, y = cp.Variable((size, size), symmetric=True), cp.Variable((size, len(c)))
    rate = cp.Parameter(nonneg=True)
    corners = [np.zeros_like(a)] if vertices is None else vertices
    blocks = [
        _contraction(
            cp,
            p,
            p @ (a + as_array(corner, "a vertex", size, size)) - y @ c,
            rate,
            c,
            tau,
            lipschitz,
        )
        for corner in corners
    ]
    process, sensor = transition.noise.covariance, observation.noise.covariance
    weight = process / max(np.trace(process), 1e-300) + 1e-3 * np.eye(size)
    problem = cp.Problem(
        cp.Minimize(cp.trace(p @ weight)),
        [p >> np.eye(size)] + [block << -_MARGIN * np.eye(block.shape[0]) for block in blocks],
    )
    found = []
    for rate.value in _RATES:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # Accuracy is checked below.
                problem.solve(solver=cp.CLARABEL)
        except cp.SolverError:
            continue
        if p.value is None or max(np.linalg.eigvalsh(block.value)[-1] for block in blocks) >= 0.0:
            continue
        gain, levels = np.linalg.solve(p.value, y.value), np.linalg.eigvalsh(p.value)
        fed = np.sqrt(max(np.trace(gain.T @ p.value @ gain @ sensor), 0.0))
        fed += tau * np.sqrt(levels[-1] * np.trace(sensor))
        phi = np.trace(p.value @ process) + fed**2  # (38), with measurement noise
        bound = phi / (levels[0] * (1.0 - rate.value))
        found.append(CertifiedGain(gain, p.value.copy(), float(rate.value), float(bound)))
    if not found:
        mend = "lower tau" if lipschitz is None else "lower tau, or describe f by its vertices"
        raise InfeasibleError(f"the LMI is infeasible at tau = {tau:g}: {mend}")
    return min(found, key=lambda design: design.bound)


def _contraction(
    cp: Any, p: Any, closed: Any, rate: Any, c: Array, tau: float, lipschitz: float | None
) -> Any:
    """Negative when V(A e − L C e + η + ξ) < ρ·V(e) for all ‖η‖ ≤ γ‖e‖ and ‖ξ‖ ≤ τ‖C e‖.

    `closed` is P(A − L C). Each bounded term gets a multiplier, as in Lemma 1.
    """
    size = c.shape[1]
    bounds = [tau**2 * c.T @ c] + ([] if lipschitz is None else [lipschitz**2 * np.eye(size)])
    bounds = [bound for bound in bounds if bound.any()]
    multipliers = [cp.Variable(nonneg=True) for _ in bounds]
    diagonal = [-rate * p + sum(m * bound for m, bound in zip(multipliers, bounds, strict=True))]
    diagonal += [-m * np.eye(size) for m in multipliers]
    last = [closed] + [p] * len(bounds)
    zero = np.zeros((size, size))
    rows = [
        [block if i == j else zero for j in range(len(diagonal))] + [last[i].T]
        for i, block in enumerate(diagonal)
    ]
    matrix = cp.bmat([*rows, [*last, -p]])
    return (matrix + matrix.T) / 2.0
