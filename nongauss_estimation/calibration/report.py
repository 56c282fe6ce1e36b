"""What a calibration chose and why, in words."""

import numpy as np

from nongauss_estimation.calibration.calibrate import Calibration
from nongauss_estimation.calibration.evidence import BLOCKS, Evidence
from nongauss_estimation.tracking.measurement import Kind

NO_TRUTH = (
    "No ground truth was given, so only what the innovations reveal was fitted. A slow bias is "
    "invisible to them: if the sensor has one, these regions are too small. Calibrate with "
    "--truth before relying on them."
)
_FEW = 10


def report(evidence: Evidence, result: Calibration) -> list[str]:
    best, scored = result.candidates[0], evidence.blocks >= 0
    measure = (
        "innovations' negative log-likelihood"
        if evidence.truth is None
        else "log area of error and region"
    )
    lines = [
        f"Calibrated on {len(evidence.fixes)} fixes over {evidence.times[-1]:.0f} s.",
        f"Chose {best.name}: best on the {BLOCKS // 3} of {BLOCKS} blocks of time held back.",
        f"  {'candidate':60}  loss  RMSE (m)",
    ]
    for each in result.candidates:
        rmse = "" if each.rmse is None else f"  {each.rmse:.4g}"
        lines.append(f"  {each.name:60}{each.loss - best.loss:+6.2f}{rmse}")
    lines.append(f"  The loss is the {measure}, less the chosen one's.")
    handicaps = [each.handicap for each in result.candidates]
    if min(handicaps) < max(handicaps):
        lines.append(
            f"  The errors are so slow that a search may fit them by luck: {max(handicaps):.2f} is "
            "added unless the parameters were measured."
        )
    if result.systematic is None:
        return [*lines, NO_TRUTH, *_own_claim(evidence)]
    delay, scale, _, offset, _ = result.systematic
    raw, filtered = (
        np.sqrt(np.nanmean(((each - evidence.actual)[scored] ** 2).sum(axis=1)))
        for each in (evidence.fixes, result.run.positions)
    )
    lines.append(
        f"RMSE over the whole recording: {filtered:.4g} m, against {raw:.4g} m for the raw fixes."
    )
    lines += [f"The fixes lag their stamps by {delay:.3f} s."] if delay else []
    lines += (
        [f"The fixes are offset by ({offset[0]:.3g}, {offset[1]:.3g}) m."] if offset.any() else []
    )
    if scale != 1.0:
        lines.append(
            f"The fixes scale distances by {scale:.3f}, which is known only for the area covered."
        )
    lines += [
        f"The sensor {each.sensor} reads {each.scale:.3f} times the yaw rate {each.bias:+.2g} "
        "rad/s. A gyro's bias may differ after a power cycle."
        for each in result.reckoned
        if each.values()
    ]
    now = result.radii[0]
    lines.append(
        f"The errors amount to about {now.samples:.0f} independent samples, so the "
        f"{100 * result.values['confidence']:g}% radius is "
        f"{now.allowance - 1:.0%} wider than this recording needed."
    )
    if now.samples < _FEW:
        lines.append("That is few: a longer recording would give tighter and surer regions.")
    return lines


def _own_claim(evidence: Evidence) -> list[str]:
    """What the sensor's messages say of its error, which is the only hint of a slow bias."""
    stated = [
        each.covariance.item(0)
        for row in evidence.rows
        for each in row.measurements
        if each.kind == Kind.POSITION
        and each.sensor == evidence.sensor
        and each.covariance is not None
    ]
    mend = f"add sensors.{evidence.sensor}.bias to allow for that"
    return (
        [f"The sensor itself claims {np.median(stated) ** 0.5:.3g} m per axis: {mend}."]
        if stated
        else []
    )
