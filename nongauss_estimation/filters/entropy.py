"""The kernel estimate of an error's entropy, and the bounded gain update that lowers it.

Sections 3 and 4 of Wang, Wang and Guo, "Resilient minimum entropy filter design for
non-Gaussian stochastic systems". The errors are samples e = a − L ε that depend on the gain L.
"""

from dataclasses import dataclass

import numpy as np

from nongauss_estimation.linalg import Array

_FINEST = 1e-3  # Of the spread: a kernel for samples that coincide, as a discrete law's do.


def _squared_distances(points: Array) -> Array:
    squares = (points * points).sum(axis=1)
    return np.maximum(squares + squares[:, None] - 2.0 * points @ points.T, 0.0)


def _kernels(errors: Array, bandwidths: Array) -> Array:
    return np.exp(-0.5 * _squared_distances(errors / bandwidths))


def kernel_widths(errors: Array) -> Array:
    """For each axis, the width at which a typical sample's kernel reaches √N of the others.

    That follows the density's own detail: its peaks, or its core under heavy tails. A kernel as
    wide as the whole spread sees only the variance, and would make this a Kalman filter.
    """
    count, size = errors.shape
    spread = errors.std(axis=0)
    spread = np.where(spread > 0.0, spread, 1.0)
    rank = round(count**0.5)
    reaches = np.partition(_squared_distances(errors / spread), rank)[:, rank]
    return spread * max(float(np.median(reaches) / size) ** 0.5, _FINEST)


def kernel_entropy(errors: Array, bandwidths: Array) -> float:
    """−mean log γ(eᵢ), with γ the Gaussian kernel density (19) of the rows of `errors`."""
    volume = np.log(bandwidths * np.sqrt(2.0 * np.pi)).sum()
    return float(volume - np.log(_kernels(errors, bandwidths).mean(axis=1)).mean())


@dataclass(frozen=True)
class EntropyObjective:
    """J(L) = entropy(a − L ε) + ½·weight·‖L‖², (7), over an ensemble with a row per sample."""

    uncorrected: Array  # a
    innovations: Array  # ε
    bandwidths: Array
    weight: float  # R₂/R₁

    def errors(self, gain: Array) -> Array:
        return self.uncorrected - self.innovations @ gain.T

    def __call__(self, gain: Array) -> float:
        penalty = 0.5 * self.weight * float((gain * gain).sum())
        return kernel_entropy(self.errors(gain), self.bandwidths) + penalty

    def improved(self, base: Array, change: Array, tau: float) -> Array:
        """The next ΔL from `change`: the Newton step (14), kept within ‖ΔL‖ ≤ τ, (27).

        The step uses the positive part of the Hessian. The quadratic model (12) then lies above
        J everywhere, so (15) holds and its minimum over the ball cannot raise J.
        """
        kernels = _kernels(self.errors(base + change), self.bandwidths)
        shares = kernels / (kernels.sum(axis=1, keepdims=True) * len(kernels))
        shares += shares.T
        # Σ shares_ij (ε_i − ε_j)(·)ᵀ, through the graph Laplacian of the shares.
        smoothed = shares.sum(axis=1)[:, None] * self.innovations - shares @ self.innovations
        levels, axes = np.linalg.eigh(smoothed.T @ self.innovations)
        precision = self.bandwidths[:, None] ** -2.0
        slope = (precision * (self.errors(base).T @ smoothed) - self.weight * base) @ axes
        curvature = precision * np.maximum(levels, 0.0) + self.weight
        return _within_ball(slope, curvature, tau) @ axes.T


def _within_ball(slope: Array, curvature: Array, radius: float) -> Array:
    """The minimum of Σ ½·curvature·x² − slope·x over ‖x‖ ≤ radius, by Newton on the multiplier."""
    if radius == 0.0:
        return np.zeros_like(slope)
    multiplier = 0.0
    for _ in range(50):
        step = slope / (curvature + multiplier)
        length = float(np.linalg.norm(step))
        if length <= radius * (1.0 + 1e-10):
            break
        multiplier += (
            (length / radius - 1.0) * length**2 / (step**2 / (curvature + multiplier)).sum()
        )
    return step * min(1.0, radius / length) if length else step
