"""Opening the log that a command was given, and reporting on it."""

import sys
from argparse import Namespace
from collections.abc import Collection
from pathlib import Path
from typing import Any

from nongauss_estimation.calibration.truth import Truth
from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.files import parameters_for
from nongauss_estimation.config.schema import build
from nongauss_estimation.errors import InputError
from nongauss_estimation.logs.anchors import with_anchors
from nongauss_estimation.logs.bag import BagLog, open_bag, sensor_topics
from nongauss_estimation.logs.bag_topics import namespaces_of
from nongauss_estimation.logs.csv_log import CsvLog
from nongauss_estimation.logs.log import Log
from nongauss_estimation.logs.storage.recording import is_bag
from nongauss_estimation.logs.truth import open_truth
from nongauss_estimation.tracking.health import Health
from nongauss_estimation.tracking.tracker import Tracker


def tell(line: str) -> None:
    print(line, file=sys.stderr)


def configured(options: Namespace, recorded: Collection[str] = ()) -> dict[str, Any]:
    """What --config gives the estimator. `recorded` are the namespaces that the log holds."""
    if options.config is None:
        return {}
    values, notes = parameters_for(options.config, options.namespace, options.node, recorded)
    for line in notes:
        tell(line)
    return values


def truth_for(options: Namespace, datum: tuple[float, ...]) -> Truth | None:
    """That of --truth; or, with --truth-topic alone, that in the log."""
    path = options.truth or (options.log if options.truth_topic else None)
    if path is None:
        return None
    return open_truth(path, options.truth_topic, tell, datum, options.namespace or "")


def open_log(options: Namespace, **overrides: Any) -> Log:
    """The log under the parameters of --config, less those that `overrides` give."""
    given = {name: value for name, value in overrides.items() if value is not None}
    build(EstimatorSettings, given)  # So that a bad flag is not blamed on the file.
    roles = ("position", "velocity", "imu", "range")
    asked = {role: topic for role in roles if (topic := getattr(options, f"{role}_topic"))}
    bag = open_bag(options.log) if is_bag(options.log) else None
    topics = list(sensor_topics(bag)) if bag else []
    named = [topic for topic in topics if topic in asked.values()]
    recorded = [space for topic in named or topics for space in namespaces_of(topic)]
    values = with_anchors({**configured(options, recorded), **given}, options.anchors)
    if bag is None:
        if asked:
            raise InputError(f"{options.log}: is a CSV file, which has no topics to choose")
        table = CsvLog(options.log, values, options.config)
        if table.unused_columns:  # One of them may be a misspelt velocity.
            tell(f"Passing over the columns {', '.join(table.unused_columns)}")
        return table
    namespace = options.namespace or (recorded[0] if named and recorded else "")
    log = BagLog(bag, values, asked, options.config, namespace)
    for line in log.lost_at_opening:
        tell(line)
    for topic, sensors in log.sensors_of.items():
        uses = ", ".join(use for name in sensors for use in log.settings.sensors[name].use)
        tell(f"Reading {uses} from {topic}")
    return log


def tracker_for(log: Log, config: Path | None) -> Tracker:
    """A tracker for the log; a refusal names the parameter file."""
    try:
        return Tracker(log.settings)
    except InputError as error:
        raise InputError(f"{config}: {error}" if config else str(error)) from error


def notices_of(health: Health, but: Collection[str] = ()) -> list[str]:
    """A list that collects the first notice of each sensor and cause, `but` for those causes."""
    notices: list[str] = []
    seen = set()

    def listen(sensor: str, cause: str, detail: str) -> None:
        if (sensor, cause) not in seen and cause not in but:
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
