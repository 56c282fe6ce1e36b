"""From the Kalman estimate to the state conditional one, (33) and (34).

The paper's Π⁻¹ = P⁻¹ − Γ⁻¹ cancels when P ≈ Γ. With M = Γ − P, the covariance of the Kalman
estimate itself, it is a sum of positive terms:

    J = P M⁻¹,     Π = P + J P,     x̂ = x̂_KF + J (x̂_KF − d).
"""

import numpy as np

from nongauss_estimation.linalg import Array, correlation_spectrum, psd_solve, symmetrize
from nongauss_estimation.regions.region import unbounded

_SINGULAR = 1e-12  # Information this weak, beside the strongest, is rounding error.

# Γ grows without bound in an unstable direction. There, an M of this many times P already
# leaves Π equal to P to nine digits, and a larger one would swamp the other directions.
CEILING = 1e9


def enlarged(error: Array, spread: Array) -> tuple[Array, Array]:
    """J and Π, given P and M."""
    if len(error) != 2:
        return _general(error, spread)
    both = np.array(_planar(error.tolist(), spread.tolist())).reshape(2, 2, 2)
    return both[0], both[1]


def enlargement(errors: Array, spreads: Array) -> tuple[Array, Array]:
    """The same for stacks of matrices."""
    if errors.shape[-1] == 2:
        rows = [_planar(p, m) for p, m in zip(errors.tolist(), spreads.tolist(), strict=True)]
        both = np.array(rows).reshape(-1, 2, 2, 2)
    else:
        both = np.array([_general(p, m) for p, m in zip(errors, spreads, strict=True)])
    return both[:, 0], both[:, 1]


def _planar(error: list[list[float]], spread: list[list[float]]) -> list[float]:
    """The 2×2 case written out, since a robot needs it at every step of its horizon."""
    ((p, q), (_, r)), ((a, b), (_, c)) = error, spread
    det = a * c - b * b
    if not (a > 0.0 and det > 1e-6 * a * c):
        return np.ravel(_general(np.array(error), np.array(spread))).tolist()
    j00, j01 = (p * c - q * b) / det, (q * a - p * b) / det
    j10, j11 = (q * c - r * b) / det, (r * a - q * b) / det
    xy = q + j00 * q + j01 * r
    return [j00, j01, j10, j11, p + j00 * p + j01 * q, xy, xy, r + j10 * q + j11 * r]


def _general(error: Array, spread: Array) -> tuple[Array, Array]:
    # Directions in which Γ is zero are known exactly, and drop out (Remark 1).
    scale, values, vectors = correlation_spectrum(error + spread)
    whitener = (vectors[:, values > 0.0] / np.sqrt(values[values > 0.0])).T / scale
    if not len(whitener):
        return np.zeros_like(error), error
    informed, axes = np.linalg.eigh(whitener @ spread @ whitener.T)
    if not informed[0] > _SINGULAR * informed[-1]:
        return np.zeros_like(error), unbounded(len(error))
    basis = axes.T @ whitener
    ratio = error @ (basis.T / informed) @ basis
    return ratio, symmetrize(error + ratio @ error)


def pull_on(seen: Array, error: Array, spread: Array) -> Array:
    """H J for the whole state, given H P. A direction with no information counts as very weak."""
    return psd_solve(spread + _SINGULAR * np.diag((error + spread).diagonal()), seen.T).T


def capped(error: Array, spread: Array) -> tuple[Array, Array] | None:
    """If M has outgrown the ceiling: a smaller M, and the map of x̂_KF − d that keeps M⁻¹(x̂ − d)."""
    for m, p in zip(spread.diagonal().tolist(), error.diagonal().tolist(), strict=True):
        if m > CEILING * p > 0.0:
            break
    else:
        return None
    floor = np.maximum(spread.diagonal() / CEILING, 1e-300)
    scale = np.sqrt(np.where(error.diagonal() > 0.0, error.diagonal(), floor))
    values, vectors = np.linalg.eigh(spread / np.outer(scale, scale))
    shrink = np.minimum(1.0, 0.5 * CEILING / np.maximum(values, 1.0))
    outward, inward = scale[:, None] * vectors, vectors.T / scale
    return (outward * (np.maximum(values, 0.0) * shrink)) @ outward.T, (outward * shrink) @ inward
