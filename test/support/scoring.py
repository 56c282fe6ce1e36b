"""The scoring of a calibration: fit on the first half of a log, score the fixes of the second."""

import contextlib
import io
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from nongauss_estimation.calibration.truth import score
from nongauss_estimation.cli.main import main
from nongauss_estimation.config.files import read_parameters
from nongauss_estimation.logs.csv_log import CsvLog, read_truth
from nongauss_estimation.logs.estimates import read_estimates
from nongauss_estimation.tracking.measurement import SECOND, Kind
from nongauss_estimation.tracking.offline import track
from nongauss_estimation.tracking.tracker import Tracker

# The real logs, by the names that the docs give them.
LOGS = {
    "Labyrinth": "labyrinth_uwb/log.csv",
    "Hanyang": "hanyang_uwb/log.csv",
    "CUHKSZ": "cuhksz_uwb/log.csv",
    "ISAS": "isas_uwb/log.csv",
    "Fetch": "fetch_amcl_1/log.csv",
    "Gazebo": "sim_amcl_laser/log.csv",
    "Jarvis": "jarvis_lidar/log.csv",
    "NCLT": "nclt_gnss/log.csv",
    "Nagoya": "nagoya_gnss/log.csv",
    "Riverside": "ucr_single_band/log.csv",
    "Phone": "phone_chipset/log.csv",
}
VARIANTS = {
    "Gazebo, covariance": "sim_amcl_laser/log_covariance.csv",
    "Riverside, covariance": "ucr_single_band/log_covariance.csv",
    "Nagoya, Doppler": "nagoya_gnss/log_doppler.csv",
    "Nagoya, RTK": "nagoya_gnss/log_rtk.csv",
}


def files_of(folder, name):
    log = folder / (LOGS | VARIANTS)[name]
    return log, log.with_name("truth.csv")


def kind_of(log):
    """By its folder's name."""
    gnss = any(word in log.parent.name for word in ("gnss", "ucr_", "phone_"))
    return "gnss" if gnss else "local"


def halfway(log):
    times = np.loadtxt(log, delimiter=",", skiprows=1, usecols=0)
    return (times[0] + times[-1]) / 2


def calibrate_first_half(log, truth, with_truth=True):
    """The parameters that `nongauss calibrate` writes, and the seconds it took."""
    middle = halfway(log)
    with TemporaryDirectory() as name:
        halves = Path(name, "log.csv"), Path(name, "truth.csv")
        for source, target in zip((log, truth), halves, strict=True):
            header, *rows = source.read_text().splitlines()
            target.write_text(
                "\n".join([header, *(r for r in rows if float(r.split(",")[0]) < middle)])
            )
        command = ["calibrate", str(halves[0]), "--kind", kind_of(log), "-o", f"{name}/robot.yaml"]
        began = time.monotonic()
        with (
            contextlib.redirect_stdout(io.StringIO()),
            contextlib.redirect_stderr(io.StringIO()) as errors,
        ):
            status = main(command + ["--truth", str(halves[1])] * with_truth)
        assert status == 0, errors.getvalue()
        return read_parameters(Path(name, "robot.yaml")), time.monotonic() - began


def at_fixes(log, values):
    """The stamps, the fixes, the estimates, and the regions 0, 0.5 and 1 s ahead."""
    given = {"sensors.position.kind": kind_of(log), **values, "horizon": 1.0, "horizon_step": 0.5}
    opened, found = CsvLog(log, given), []
    tracker = Tracker(opened.settings)
    for row, estimate in track(tracker, opened.rows(tracker.health, lambda _: None)):
        for fix in (each for each in row.measurements if each.kind == Kind.POSITION):
            forecast = estimate.forecast()
            regions = forecast.centres, forecast.shapes
            found.append((row.stamp_ns, fix.value, estimate.position, *regions))
    return [np.array(each) for each in zip(*found, strict=True)]


def early_coverage(truth, found):
    """Of the bounded regions in the first 30 s of `at_fixes`; None if there are none."""
    stamps, _, positions, centres, shapes = found
    actual = read_truth(truth).at(stamps)
    early = np.isfinite(actual[:, 0]) & (stamps < stamps[0] + 30 * SECOND)
    return score(actual[early], positions[early], centres[early, 0], shapes[early, 0]).coverage


def score_second_half(log, truth, values, found=None):
    """The raw fixes' RMSE, and a score for each of 0, 0.5 and 1 s ahead."""
    found, actual = found or at_fixes(log, values), read_truth(truth)
    late = found[0] >= halfway(log) * SECOND
    stamps, fixes, positions, centres, shapes = (each[late] for each in found)
    scores = []
    for step in range(3):
        then = actual.at(stamps + step * SECOND // 2)
        known = np.isfinite(then[:, 0])
        points = centres[:, step] if step else positions
        scores.append(score(then[known], points[known], centres[known, step], shapes[known, step]))
    return float(np.sqrt(np.nanmean(((fixes - actual.at(stamps)) ** 2).sum(axis=1)))), scores


def needed_radius(log, truth):
    """The 95th percentile of the raw fixes' errors over the second half."""
    fixes = read_truth(log)
    late = fixes.stamps >= halfway(log) * SECOND
    errors = np.hypot(*(fixes.points - read_truth(truth).at(fixes.stamps))[late].T)
    return float(np.nanquantile(errors, 0.95))


def score_ranges(folder, *flags):
    """The score of `nongauss filter` on a folder's raw ranges, over their second half."""
    log = folder / "ranges.csv"
    with TemporaryDirectory() as name, contextlib.redirect_stderr(io.StringIO()) as said:
        out = Path(name, "out.csv")
        command = ["filter", log, "--anchors", folder / "anchors.csv", "-o", out, *flags]
        assert main([str(each) for each in command]) == 0, said.getvalue()
        stamps, *estimates = read_estimates(out)
    actual = read_truth(folder / "truth.csv").at(stamps)
    late = (stamps >= halfway(log) * SECOND) & np.isfinite(actual[:, 0])
    return score(actual[late], *(each[late] for each in estimates)), said.getvalue()
