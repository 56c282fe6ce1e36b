"""Opening the log that a command was given, and reporting on it."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.files import read_parameters
from nongauss_estimation.config.schema import build
from nongauss_estimation.errors import InputError
from nongauss_estimation.logs.bag import BagLog, is_bag
from nongauss_estimation.logs.csv_log import CsvLog
from nongauss_estimation.logs.log import Log
from nongauss_estimation.tracking.health import Health
from nongauss_estimation.tracking.tracker import Tracker


def open_log(options: Namespace, **overrides: Any) -> Log:
    """The log under the parameters of --config, less those that `overrides` give."""
    given = {name: value for name, value in overrides.items() if value is not None}
    build(EstimatorSettings, given)  # So that a bad flag is not blamed on the file.
    values = {**(read_parameters(options.config) if options.config else {}), **given}
    roles = ("position", "velocity", "imu")
    asked = {role: topic for role in roles if (topic := getattr(options, f"{role}_topic"))}
    if not is_bag(options.log):
        if asked:
            raise InputError(f"{options.log}: is a CSV file, which has no topics to choose")
        table = CsvLog(options.log, values, options.config)
        if table.unused_columns:  # One of them may be a misspelt velocity.
            print(f"Passing over the columns {', '.join(table.unused_columns)}", file=sys.stderr)
        return table
    log = BagLog(options.log, values, asked, options.config)
    for topic, sensors in log.sensors_of.items():
        uses = ", ".join(use for name in sensors for use in log.settings.sensors[name].use)
        print(f"Reading {uses} from {topic}", file=sys.stderr)
    return log


def tracker_for(log: Log, config: Path | None) -> Tracker:
    """A tracker for the log; a refusal names the parameter file."""
    try:
        return Tracker(log.settings)
    except InputError as error:
        raise InputError(f"{config}: {error}" if config else str(error)) from error


def notices_of(health: Health) -> list[str]:
    """A list that collects the first notice of each sensor and cause."""
    notices: list[str] = []
    seen = set()

    def listen(sensor: str, cause: str, detail: str) -> None:
        if (sensor, cause) not in seen:
            seen.add((sensor, cause))
            notices.append(f"{sensor}: {detail}" if sensor else detail)

    health.listener = listen
    return notices


def refuse_overwrite(outputs: list[Path | None], inputs: list[Path | None]) -> None:
    taken = [path.resolve() for path in inputs if path]
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(f"{path}: is already an input or an output: write to another file")
        taken.append(path.resolve())
