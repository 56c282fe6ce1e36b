"""Real logs: fitted on the first half, scored at the fixes of the second"""

from support.scoring import (
    LOGS,
    VARIANTS,
    at_fixes,
    calibrate_first_half,
    early_coverage,
    files_of,
    needed_radius,
    score_second_half,
)

from benchmarks import RECORDINGS
from benchmarks.timing import heading, row


def cells(now, raw, needed):
    return f"{now.rmse / raw:.2f}", f"{now.coverage:.0%}", f"{now.mean_radius / needed:.2g}"


def main():
    scores = "RMSE ÷ fixes'", "Covered", "Radius ÷ needed"
    for with_truth in (False, True):
        print("\nCalibrated with truth\n" if with_truth else "Given only the kind\n")
        fixes = "Fixes: RMSE (m)", "Needed (m)"
        heading("Log", *fixes, "RMSE (m)", *scores, "1 s ahead", "First 30 s")
        for name in LOGS | VARIANTS:
            log, truth = files = files_of(RECORDINGS, name)
            try:
                values = calibrate_first_half(*files)[0] if with_truth else {}
            except AssertionError:  # Too few fixes.
                continue
            found, needed = at_fixes(log, values), needed_radius(*files)
            raw, (now, _, ahead) = score_second_half(*files, values, found)
            ours = f"{now.rmse:.4g}", *cells(now, raw, needed), f"{ahead.coverage:.0%}"
            early = early_coverage(truth, found)
            row(name, f"{raw:.3g}", f"{needed:.3g}", *ours, f"{early or 0.0:.0%}")
