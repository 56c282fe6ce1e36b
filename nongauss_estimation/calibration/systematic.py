"""What can be read off directly: the fixes' delay, scale and offset; a series' noise."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from nongauss_estimation.calibration.evidence import BLOCKS, Evidence
from nongauss_estimation.calibration.independence import correlation_spans
from nongauss_estimation.linalg import Array
from nongauss_estimation.tracking.measurement import SECOND

_SIGNIFICANT = float(stdtrit(BLOCKS - 1, 0.99))
_STEADY = 100  # Correlation spans, without which a slow drift can pass for any of the three.
_LARGEST = np.array([2.0, 0.3])  # A plausible delay, s, and scale error.


class Systematic(NamedTuple):
    """A fix is centre + scale·(the position `delay` ago + offset + error − centre)."""

    delay: float
    scale: float
    centre: Array
    offset: Array
    errors: Array  # Of the scored fixes.

    def values(self, prefix: str) -> dict[str, Any]:
        values: dict[str, Any] = {f"{prefix}.delay": self.delay} if self.delay else {}
        if self.scale != 1.0:
            values[f"{prefix}.scale"], values[f"{prefix}.scale_centre"] = (
                self.scale,
                self.centre.tolist(),
            )
        if self.offset.any():
            values[f"{prefix}.position_noise.mean"] = self.offset.tolist()
        return values


def systematic_errors(evidence: Evidence) -> Systematic:
    """Regress the errors on velocity, position and a constant; keep what all blocks show."""
    assert evidence.truth is not None
    scored, half = evidence.blocks >= 0, SECOND // 4
    actual, stamps, blocks = (
        evidence.actual[scored],
        evidence.stamps[scored],
        evidence.blocks[scored],
    )
    errors, centre = evidence.fixes[scored] - actual, actual.mean(axis=0)
    velocity = (
        np.nan_to_num(evidence.truth.at(stamps + half) - evidence.truth.at(stamps - half)) * 2.0
    )
    design = np.stack(np.broadcast_arrays(-velocity, actual - centre, *np.eye(2)), axis=2)
    found = _robust_fit(design, errors)
    # The block jackknife gives standard errors that allow for correlation.
    partial = [
        _robust_fit(design[blocks != each], errors[blocks != each]) for each in range(BLOCKS)
    ]
    margins = _SIGNIFICANT * np.std(partial, axis=0) * np.sqrt(BLOCKS - 1)
    kept = np.abs(found) > margins
    kept[:2] &= np.abs(found[:2]) < _LARGEST
    if correlation_spans(errors - design @ found) < _STEADY:
        # Only a delay follows the turns as no drift does, and even that must be plain to see.
        found *= [kept[0] and abs(found[0]) > 2.0 * margins[0], 0, 0, 0]
    else:
        found = np.zeros(4)
        if kept.any():
            found[kept] = _robust_fit(design[:, :, kept], errors)
    found[:2] = np.clip(found[:2], -_LARGEST, _LARGEST)
    scale = 1.0 + float(found[1])
    return Systematic(
        float(found[0]) / scale, scale, centre, found[2:] / scale, (errors - design @ found) / scale
    )


def _robust_fit(design: Array, errors: Array) -> Any:
    """Least squares with Cauchy weights, which follow the bulk of the errors and not the spikes."""
    found = np.zeros(design.shape[2])
    for _ in range(15):
        squares = ((errors - design @ found) ** 2).sum(axis=1)
        roots = (1.0 + squares / max(3.0 * float(np.median(squares)), 1e-18)) ** -0.5
        weighted = (design * roots[:, None, None]).reshape(-1, len(found))
        found = np.linalg.lstsq(weighted, (errors * roots[:, None]).ravel(), rcond=None)[0]
    return found


def jitter(times: Array, values: Array) -> float:
    """The white noise of a smooth series, from each sample's distance to its neighbours' chord."""
    share = ((times[1:-1] - times[:-2]) / np.maximum(times[2:] - times[:-2], 1e-9))[:, None]
    misses = values[1:-1] - (1.0 - share) * values[:-2] - share * values[2:]
    misses = np.abs(misses) / np.sqrt(1.0 + share**2 + (1.0 - share) ** 2)
    return float(np.quantile(misses, 0.683))


def change_per_root_second(times: Array, values: Array) -> float:
    """The root mean square change of a series over one second, without the wildest hundredth."""
    later = np.column_stack([np.interp(times + 1.0, times, axis) for axis in values.T])
    changes = np.abs(later - values)
    return float(np.sqrt((np.minimum(changes, np.quantile(changes, 0.99)) ** 2).mean()))
