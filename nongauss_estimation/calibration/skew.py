"""A Gaussian mixture for errors that lean one way."""

from typing import NamedTuple

import numpy as np

from nongauss_estimation.linalg import Array

_MOST_COMPONENTS = 4
_FEWEST_MEMBERS = 5.0


class Mixture(NamedTuple):
    """A row per component, the heaviest first."""

    weights: Array
    means: Array
    variances: Array

    def log_densities(self, points: Array) -> Array:
        """Of each point under each weighted component, less log 2π."""
        squares = (points - self.means[:, None]) ** 2 / self.variances[:, None]
        return np.log(self.weights)[:, None] - 0.5 * (
            squares + np.log(self.variances[:, None])
        ).sum(axis=2)

    def log_likelihoods(self, points: Array) -> Array:
        return np.logaddexp.reduce(self.log_densities(points), axis=0)


def fit_skew(innovations: Array) -> Mixture | None:
    """The law of a robust filter's innovations, if some of it sits well off the bulk.

    Expectation-maximisation fits it, and the Bayesian information criterion sizes it.
    """
    lengths = np.hypot(*innovations.T)
    points = innovations[lengths <= 50.0 * np.median(lengths)]  # The gate drops the rest.
    rng, fits = np.random.default_rng(0), []
    for count in [*range(2, _MOST_COMPONENTS + 1)] * 3:
        fit = _fitted(points, count, rng)
        if fit.weights[-1] * len(points) >= _FEWEST_MEMBERS:
            fits.append(
                (2.5 * count * np.log(len(points)) - fit.log_likelihoods(points).sum(), fit)
            )
    if not fits:
        return None
    best = min(fits, key=lambda each: each[0])[1]
    return (
        best
        if (((best.means - best.means[0]) ** 2 / best.variances).sum(axis=1) > 4.0).any()
        else None
    )


def _fitted(points: Array, count: int, rng: np.random.Generator) -> Mixture:
    means, bulk = (
        [np.median(points, axis=0)],
        np.median((points - np.median(points, axis=0)) ** 2) + 1e-12,
    )
    for _ in range(
        count - 1
    ):  # Each further component starts on a point that is far from the rest.
        squares = np.min([((points - mean) ** 2).sum(axis=1) for mean in means], axis=0) + 1e-300
        means.append(points[rng.choice(len(points), p=squares / squares.sum())])
    fit = Mixture(np.full(count, 1.0 / count), np.array(means), np.full((count, 2), 4.0 * bulk))
    for _ in range(40):
        logs = fit.log_densities(points)
        shares = np.exp(logs - np.logaddexp.reduce(logs, axis=0))
        members = shares.sum(axis=1, keepdims=True) + 1e-9
        centres = shares @ points / members
        variances = np.einsum("kn,kni->ki", shares, (points - centres[:, None]) ** 2) / members
        fit = Mixture(members[:, 0] / members.sum(), centres, np.maximum(variances, 0.5 * bulk))
    return Mixture(*(each[np.argsort(-fit.weights)] for each in fit))
