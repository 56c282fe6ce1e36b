"""The error budget's length for each site's logs, chosen on the other sites of its kind

python -m benchmarks.held_out FOLDER adds the logs in that folder, laid out as for `other_logs`. A
site is the first word of a folder's name.
"""

import sys
from pathlib import Path
from unittest.mock import patch

import numpy as np
from support.scoring import LOGS, files_of, halfway, kind_of, needed_radius

from benchmarks import RECORDINGS
from benchmarks.timing import heading, row
from nongauss_estimation.calibration.truth import radii_of, squared_distances
from nongauss_estimation.logs.csv_log import CsvLog, read_truth
from nongauss_estimation.tracking.learned.budget import KINDS
from nongauss_estimation.tracking.measurement import Kind
from nongauss_estimation.tracking.offline import tables, track
from nongauss_estimation.tracking.tracker import Tracker

FACTORS = np.geomspace(1 / 8, 8, 25)  # On the shipped length.
MISS = 20.0  # The cost of a miss, by the logarithm of its size: least at the 95% quantile.


def scores(log):
    """For each factor: the loss, the coverage, and the mean radius over the needed one."""
    kind, truth = kind_of(log), log.with_name("truth.csv")
    opened, middle = CsvLog(log, {"sensors.position.kind": kind}), halfway(log) * 1e9
    tracker, needed, found = Tracker(opened.settings), needed_radius(log, truth), []
    estimates = [
        estimate
        for each, estimate in track(tracker, opened.rows(tracker.health, lambda _: None))
        if each.stamp_ns >= middle and Kind.POSITION in {part.kind for part in each.measurements}
    ]
    actual = read_truth(truth).at(np.array([each.stamp_ns for each in estimates]))
    known = np.isfinite(actual[:, 0])
    for factor in FACTORS:
        with patch.dict(KINDS, {kind: KINDS[kind]._replace(length=factor * KINDS[kind].length)}):
            parts = [(each.centres, each.shapes) for each in tables(estimates, 0.0)]
        centres, shapes = (np.concatenate(each)[known] for each in zip(*parts, strict=True))
        misses = 0.5 * np.log(np.maximum(squared_distances(actual[known] - centres, shapes), 1.0))
        radius = radii_of(shapes).mean() / needed
        found.append((np.log(radius) + MISS * misses.mean(), np.mean(misses == 0.0), radius))
    return np.array(found)


def site_of(log):
    return log.parent.name.split("_")[0]


def main(*folders):
    logs = [files_of(RECORDINGS, name)[0] for name in LOGS]
    logs += [log for folder in folders for log in sorted(Path(folder).glob("*/log.csv"))]
    found, sites = {log: scores(log) for log in logs}, [site_of(log) for log in logs]
    heading("Log", "Length without its site (m)", "Coverage", "Radius ÷ needed")
    for log in logs:
        others = [e for e in logs if site_of(e) != site_of(log) and kind_of(e) == kind_of(log)]
        best = int(np.argmin(sum(found[e][:, 0] / sites.count(site_of(e)) for e in others)))
        _, coverage, radius = found[log][best]
        length = FACTORS[best] * KINDS[kind_of(log)].length
        row(log.parent.name, f"{length:.3g}", f"{coverage:.0%}", f"{radius:.1f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
