"""What a calibration found, in words."""

import numpy as np

from nongauss_estimation.calibration.calibrate import Calibration
from nongauss_estimation.calibration.evidence import Evidence
from nongauss_estimation.linalg import Array
from nongauss_estimation.tracking.engine import in_words
from nongauss_estimation.tracking.measurement import Kind

NO_TRUTH = (
    "No ground truth was given, so this file only saves the estimator its first minutes of "
    "learning. A slow bias is invisible without it, and so are a delay and a scale error: the "
    "regions allow for what is usual. With --truth they are measured, and the regions shrink."
)
_WIDE = 1.3  # An allowance from which a longer recording is worth the trouble.


def _rmse(evidence: Evidence, positions: Array) -> float:
    squares = ((positions - evidence.actual)[evidence.scored] ** 2).sum(axis=1)
    return float(np.sqrt(np.nanmean(squares)))


def report(evidence: Evidence, result: Calibration) -> list[str]:
    lines = [f"Calibrated on {len(evidence.fixes)} fixes over {evidence.times[-1]:.0f} s."]
    if result.systematic is None:
        return [*lines, *in_words(result.findings), NO_TRUTH]
    delay, scale, _, offset, drift = result.systematic
    filtered = _rmse(evidence, result.run.positions)
    lines.append(f"RMSE over the recording: {filtered:.4g} m.")
    if evidence.kind == Kind.POSITION:
        lines[-1] += f" That of the raw fixes is {_rmse(evidence, evidence.fixes):.4g} m."
    if delay:
        verb = "lag" if delay > 0.0 else "lead"
        lines.append(f"The fixes {verb} their stamps by {abs(delay):.3f} s.")
    if offset.any():
        lines.append(f"The fixes are offset by ({offset[0]:.3g}, {offset[1]:.3g}) m.")
    if scale != 1.0:
        lines.append(
            f"The fixes scale distances by {scale:.3f}, which is known only for the area covered."
        )
    if drift.std:
        lines.append(f"They drift by {drift.std:.3g} m per axis, for {drift.time:.3g} s at a time.")
    lines.append(
        f"The regions' radius is {result.allowance:.2f} times what this recording needed, since "
        "the next may differ from it."
    )
    if result.allowance > _WIDE:
        lines.append("A longer recording would give tighter and surer regions.")
    return lines
