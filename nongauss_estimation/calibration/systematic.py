"""What the truth shows of a position sensor: its delay, scale error and offset, and its drift.

The errors are regressed on the true velocity, the true position and a constant. A slow drift can
pass for any of the three, so both sides are first whitened under the drift that fits them best.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from nongauss_estimation.calibration.evidence import Evidence
from nongauss_estimation.linalg import Array
from nongauss_estimation.tracking.measurement import SECOND

_BLOCKS = 9  # Of time, for a jackknife that assumes nothing of the errors' law.
_SIGNIFICANT = float(stdtrit(_BLOCKS - 1, 0.99))
_LARGEST = np.array([2.0, 0.3])  # A plausible delay, s, and scale error.
_SMALLEST = np.array([0.0, 0.01])  # A smaller one gains less here than it risks further out.
_SPANS = 20.0  # Correlation times that a recording needs to show an offset,
_PLAIN = 4.0  # unless the offset is this many times the drift.
_MOST_FIXES = 2000  # More add nothing on errors that last longer than their spacing.


class Drift(NamedTuple):
    """A Gauss-Markov error: its deviation per axis and its correlation time."""

    std: float
    time: float


class Systematic(NamedTuple):
    """A fix is centre + scale·(the position `delay` ago + offset + error − centre)."""

    delay: float
    scale: float
    centre: Array
    offset: Array
    drift: Drift

    def values(self, prefix: str) -> dict[str, Any]:
        values: dict[str, Any] = {f"{prefix}.delay": self.delay} if self.delay else {}
        if self.scale != 1.0:
            values[f"{prefix}.scale"] = self.scale
            values[f"{prefix}.scale_centre"] = self.centre.tolist()
        if self.offset.any():
            values[f"{prefix}.position_noise.mean"] = self.offset.tolist()
        return values


def systematic_errors(evidence: Evidence) -> Systematic:
    assert evidence.truth is not None
    known = np.flatnonzero(np.isfinite((evidence.actual + evidence.fixes)[:, 0]))
    known = known[:: 1 + len(known) // _MOST_FIXES]
    actual, stamps, half = evidence.actual[known], evidence.stamps[known], SECOND // 4
    errors, centre = evidence.fixes[known] - actual, actual.mean(axis=0)
    travel = np.nan_to_num(evidence.truth.at(stamps + half) - evidence.truth.at(stamps - half))
    design = np.stack(np.broadcast_arrays(-2.0 * travel, actual - centre, *np.eye(2)), axis=2)

    plain, times = _robust_fit(design, errors), evidence.times[known]
    rest = _winsorised(errors - design @ plain)
    whitened, drift = _whitened(times, np.dstack([design, design @ plain + rest]))
    found, sigmas = _tested(whitened[:, :, :-1], whitened[:, :, -1])
    sigmas[2:] = np.hypot(*sigmas[2:])  # An offset has no preferred axis.
    kept = sigmas > _SIGNIFICANT
    kept[:2] &= (np.abs(found[:2]) >= _SMALLEST) & (np.abs(found[:2]) < _LARGEST)
    # A short recording understates how long its drift lasts, and so how well it averages out.
    kept[2:] &= (
        times[-1] - times[0] > _SPANS * drift.time or np.hypot(*found[2:]) > _PLAIN * drift.std
    )
    kept[2:] |= kept[1]  # A scale error is about some point, and the offset says which.
    # A delay shows best in the errors' changes, and the rest in the errors themselves.
    found[1:], found[0], kept[0] = 0.0, found[0] * kept[0], False
    if kept.any():
        found[kept] = _robust_fit(design[:, :, kept], errors - design @ found)
    found[:2] = np.clip(found[:2], -_LARGEST, _LARGEST)
    scale = 1.0 + float(found[1])
    drift = drift_of(times, (errors - design @ found) / scale)
    return Systematic(float(found[0]) / scale, scale, centre, found[2:] / scale, drift)


def drift_of(times: Array, errors: Array) -> Drift:
    every = 1 + len(times) // _MOST_FIXES
    return _whitened(times[::every], _winsorised(errors)[::every, :, None])[1]


def _tested(design: Array, errors: Array) -> tuple[Array, Array]:
    """The terms, and their size in standard errors: the drift model's or the jackknife's."""
    rows = design.reshape(-1, design.shape[2])
    found = _robust_fit(design, errors)
    modelled = np.sqrt(
        np.linalg.pinv(rows.T @ rows).diagonal() * np.mean((errors - design @ found) ** 2)
    )
    blocks = np.arange(len(errors)) * _BLOCKS // len(errors)
    partial = [_robust_fit(design[blocks != i], errors[blocks != i]) for i in range(_BLOCKS)]
    resampled = np.std(partial, axis=0) * np.sqrt(_BLOCKS - 1)
    return found, np.abs(found) / np.maximum(np.maximum(modelled, resampled), 1e-300)


def _whitened(times: Array, columns: Array) -> tuple[Array, Drift]:
    """The columns' innovations under white noise plus a drift, and that drift.

    Its time and share are the likeliest on a grid, for the last column regressed on the others.
    """
    gaps = np.diff(times, prepend=times[0])
    memories = np.geomspace(max(np.median(gaps), 1e-3), max(3.0 * times[-1], 1.0), 16)
    memory, share = (
        each.ravel() for each in np.meshgrid(memories, 1.0 - np.geomspace(1e-4, 1, 10))
    )
    mean, variance = np.zeros((len(share), *columns.shape[1:])), share
    innovations, spreads = np.empty((len(times), *mean.shape)), np.empty((len(times), len(share)))
    for index, kept in enumerate(np.exp(-gaps[:, None] / memory)):
        mean, variance = mean * kept[:, None, None], share + kept**2 * (variance - share)
        innovations[index], spreads[index] = columns[index] - mean, variance + 1.0 - share
        gain = variance / spreads[index]
        mean, variance = mean + gain[:, None, None] * innovations[index], (1.0 - gain) * variance
    innovations /= np.sqrt(spreads)[:, :, None, None]
    products = np.einsum("tgak,tgal->gkl", innovations, innovations)
    normal, right = products[:, :-1, :-1], products[:, :-1, -1:]
    explained = (right * (np.linalg.pinv(normal) @ right)).sum(axis=(1, 2)) if right.size else 0.0
    sizes = np.maximum(products[:, -1, -1] - explained, 1e-300) / (2 * len(times))
    # The last term is what makes the likelihood a restricted one, unbiased by the regression.
    volumes = (
        np.log(np.maximum(np.linalg.eigvalsh(normal), 1e-300)).sum(axis=1) if right.size else 0.0
    )
    best = int(
        np.argmin(2 * len(times) * np.log(sizes) + 2.0 * np.log(spreads).sum(axis=0) + volumes)
    )
    return innovations[:, best], Drift(
        float(np.sqrt(sizes[best] * share[best])), float(memory[best])
    )


def _winsorised(errors: Array) -> Array:
    """The longest 3% cut to size, so that spikes do not hide a slow drift."""
    lengths = np.hypot(*errors.T)[:, None]
    return errors * np.minimum(1.0, np.quantile(lengths, 0.97) / np.maximum(lengths, 1e-300))


def _robust_fit(design: Array, errors: Array) -> Any:
    """Least squares with Cauchy weights, which follow the bulk of the errors and not the spikes."""
    found = np.zeros(design.shape[2])
    for _ in range(15):
        squares = ((errors - design @ found) ** 2).sum(axis=1)
        roots = (1.0 + squares / max(3.0 * float(np.median(squares)), 1e-18)) ** -0.5
        weighted = (design * roots[:, None, None]).reshape(-1, len(found))
        found = np.linalg.lstsq(weighted, (errors * roots[:, None]).ravel(), rcond=None)[0]
    return found
