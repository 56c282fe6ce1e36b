"""nongauss calibrate"""

import sys
from argparse import Namespace
from typing import Any

from nongauss_estimation.api.filtering import tracker_for
from nongauss_estimation.api.report import fault_lines
from nongauss_estimation.calibration.calibrate import STEPS, calibrate
from nongauss_estimation.calibration.evidence import gather
from nongauss_estimation.calibration.report import report
from nongauss_estimation.cli.inputs import open_log, refuse_overwrite, truth_for
from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.writing import parameter_file
from nongauss_estimation.errors import InputError
from nongauss_estimation.extras import progress
from nongauss_estimation.logs.calibration_plot import plot_calibration
from nongauss_estimation.logs.drawing import check_picture
from nongauss_estimation.text import replacing
from nongauss_estimation.tracking.measurement import Row


def _rounded(value: Any) -> Any:
    """Fitted numbers to five digits or a thousandth. The user's are text, and stay as typed."""
    if isinstance(value, list):
        return [_rounded(each) for each in value]
    if not isinstance(value, float):
        return value
    return float(f"{value:.5g}") if abs(value) < 100.0 else round(value, 3)


def _heard_locator(settings: EstimatorSettings, rows: list[Row]) -> str:
    """The first sensor that says where the robot is, of those that the log holds."""
    heard = {each.sensor for row in rows for each in row.measurements}
    return next((name for name in settings.locators if name in heard), settings.locators[0])


def run(options: Namespace) -> int:
    refuse_overwrite([options.output, options.plot], [options.log, options.truth])
    check_picture(options.plot)
    log = open_log(
        options, **{"confidence": options.confidence, "region.basis": "exact", "filter": "auto"}
    )
    health = tracker_for(log.settings, options.config).health
    with replacing(options.output) as scratch:
        with progress("Reading", log.size) as advance:
            rows = list(log.rows(health, advance))
        truth = truth_for(options, log.datum, rows[0].stamp_ns if rows else 0)
        try:
            evidence = gather(rows, _heard_locator(log.settings, rows), truth)
            with progress("Calibrating", STEPS) as advance:
                result = calibrate(evidence, log.values, advance)
        except InputError as error:
            raise InputError(f"{options.log}: {error}") from error
        lines = report(evidence, result) + fault_lines(result.run.tracker)
        values = {name: _rounded(value) for name, value in result.values.items()}
        header = [f"Written by nongauss calibrate from {options.log.name}.", *lines]
        scratch.write_text(parameter_file(values, header), encoding="utf-8")
    print(*lines, f"Wrote {options.output}", sep="\n")
    try:
        if options.plot:
            plot_calibration(options.plot, evidence, result)
    except InputError as error:  # Not status 2, which promises that nothing was written.
        print(f"nongauss calibrate: {error}", file=sys.stderr)
        return 1
    return 0
