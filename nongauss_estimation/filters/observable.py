"""The part of a state's squares that the squared measurements can see.

Equations (14) to (20) of Cacace, Fasano and Germani. The rank of an observability matrix is
ill-conditioned, so it is found here by elimination in exact rational arithmetic.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from nongauss_estimation.filters.squares import pairs
from nongauss_estimation.linalg import Array
from nongauss_estimation.models.random_observation import RandomObservation


def _exact(array: Array) -> Any:
    """Each entry as the decimal it was typed as, so that 0.7·0.7 equals 0.49."""
    return np.vectorize(lambda entry: Fraction(f"{entry:.13g}"), otypes=[object])(array)


def observable_squares(transition: Array, observation: RandomObservation) -> Array:
    """T_r of (18): orthonormal rows that span the observable combinations of the products.

    A row stands for a quadratic form xᵀS x. The squared outputs give the first forms, and one
    step back in time turns S into FᵀS F.
    """
    f, parts = _exact(transition), _exact(observation.components)
    mean = _exact(observation.factors.mean)
    square = _exact(observation.factors.covariance) + np.outer(mean, mean)
    waiting = []
    for a, b in zip(*pairs(parts.shape[1]), strict=True):
        form = parts[:, a].T.dot(square).dot(parts[:, b])
        waiting.append(form + form.T)
    first, second = pairs(len(f))
    echelon: dict[int, Any] = {}
    while waiting and len(echelon) < len(first):
        form = waiting.pop(0)
        row = (form + form.T - np.diag(np.diag(form)))[first, second]
        for column, known in echelon.items():
            row = row - row[column] * known
        pivot = int(np.argmax(np.abs(row)))
        if row[pivot] != 0:
            row = row / row[pivot]
            echelon = {column: known - known[pivot] * row for column, known in echelon.items()}
            echelon[pivot] = row
            waiting.append(f.T.dot(form).dot(f))
    rows = np.array(list(echelon.values()), dtype=float).reshape(-1, len(first))
    return np.linalg.qr(rows.T)[0].T if echelon else rows
