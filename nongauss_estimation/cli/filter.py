"""nongauss filter"""

import sys
from argparse import Namespace
from collections.abc import Iterator

import numpy as np

from nongauss_estimation.cli.inputs import notices_of, open_log, refuse_overwrite, tell, tracker_for
from nongauss_estimation.config.estimator import MAX_HORIZON_STEPS
from nongauss_estimation.errors import InputError
from nongauss_estimation.extras import progress
from nongauss_estimation.logs.bag import BagLog
from nongauss_estimation.logs.drawing import check_picture
from nongauss_estimation.logs.estimates import estimate_lines, read_estimates
from nongauss_estimation.logs.log import Log
from nongauss_estimation.logs.track_plot import plot_track
from nongauss_estimation.text import replacing
from nongauss_estimation.tracking.estimate import Estimate
from nongauss_estimation.tracking.fusion import in_words
from nongauss_estimation.tracking.measurement import Kind
from nongauss_estimation.tracking.offline import track

_MANY_OUTLIERS = 0.1  # Of the fixes.


def _follow_plan(log: Log, options: Namespace) -> None:
    """A robot's parameter file also serves for a log in which no path was recorded."""
    try:
        if not isinstance(log, BagLog):
            raise InputError(f"{options.log}: is a CSV file, which holds no path")
        tell(f"Reading the plan from {log.follow_plan()}")
    except InputError as error:
        if options.plan_topic:
            raise
        tell(f"{error}; going on without a plan")


def run(options: Namespace) -> int:
    refuse_overwrite([options.output, options.plot], [options.log, options.config, options.anchors])
    check_picture(options.plot)
    log = open_log(options, filter=options.filter, plan_topic=options.plan_topic)
    if log.settings.plan_topic:
        _follow_plan(log, options)
    if options.ahead > MAX_HORIZON_STEPS * log.settings.horizon_step:
        raise InputError(
            f"--ahead is more than {MAX_HORIZON_STEPS} steps: raise horizon_step or shorten it"
        )
    tracker = tracker_for(log, options.config)
    notices = notices_of(tracker.health, but=("distrusted", "trusted"))  # Their last word follows.
    points: list[tuple[float, ...]] = []
    anchors = {name: each.position[:2] for name, each in log.settings.anchors.items()}
    rows = fixes = 0

    def estimates() -> Iterator[Estimate]:
        nonlocal rows, fixes
        with progress("Filtering", log.size) as advance:
            for row, estimate in track(tracker, log.rows(tracker.health, advance)):
                seen = [each.value for each in row.measurements if each.kind == Kind.POSITION]
                rows, fixes = rows + 1, fixes + len(seen)
                points.extend(seen if options.plot else ())
                anchors.update(
                    (each.anchor, each.value[1:3]) for each in row.measurements if each.anchor
                )
                yield estimate

    with replacing(options.output) as scratch:
        with scratch.open("w") as file:
            file.writelines(estimate_lines(estimates(), options.ahead))
        if not rows:
            raise InputError(f"{options.log}: holds no usable fix: {'; '.join(notices)}")
        written = read_estimates(scratch) if options.plot else None

    outliers = 0
    for name, sensor in tracker.health.sensors.items():
        outliers += sensor.drops["outlier"]
        if sensor.drops:
            counts = ", ".join(f"{count} {cause}" for cause, count in sensor.drops.items())
            notices.append(f"{name}: dropped in all: {counts}")
    faults = [
        f"{name}: {'for a while, ' * ended}{fault}"
        for ended in (False, True)
        for name, fault in tracker.faults(ended=ended).items()
    ]
    notices += faults + in_words(tracker.findings())
    if not (log.settings.learns or faults) and outliers > _MANY_OUTLIERS * fixes:
        notices.append("The noise settings do not fit this log: run nongauss calibrate on it.")
    print(*notices, f"Wrote {rows} estimates to {options.output}", sep="\n", file=sys.stderr)
    if written is not None:
        try:
            fixed = np.reshape(points, (-1, 2))
            plot_track(options.plot, written, fixed, log.settings.confidence, anchors)
        except InputError as error:  # Not status 2, which promises that nothing was written.
            print(f"nongauss filter: {error}", file=sys.stderr)
            return 1
    return 0
