"""Opening a log of any format under a user's parameters."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from nongauss_estimation.config import parse
from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.files import located, parameters_for
from nongauss_estimation.config.sensor import KINDS
from nongauss_estimation.errors import InputError
from nongauss_estimation.logs.anchors import Places, with_anchors
from nongauss_estimation.logs.bag import BagLog, open_bag, sensor_topics
from nongauss_estimation.logs.bag_topics import namespaces_of
from nongauss_estimation.logs.csv_log import CsvLog
from nongauss_estimation.logs.log import LogReader
from nongauss_estimation.logs.storage.recording import is_bag

Tell = Callable[[str], object]  # Hears a line for the user.


@dataclass(frozen=True)
class Setup:
    """Where the estimator's parameters come from. `overrides` and `anchors` win over `config`."""

    config: Path | None = None
    namespace: str | None = None
    node: str | None = None
    overrides: Mapping[str, Any] = field(default_factory=dict)
    anchors: Path | Places | None = None
    kind: str | None = None  # Of the first position sensor.

    def overriding(self, **values: Any) -> "Setup":
        """With those of these values that are not None."""
        given = {name: value for name, value in values.items() if value is not None}
        return replace(self, overrides={**self.overrides, **given})

    def values(self, tell: Tell, recorded: Collection[str] = ()) -> dict[str, Any]:
        """By dotted name. `recorded` are the namespaces that the log holds."""
        filed: dict[str, Any] = {}
        if self.config is not None:
            filed, notes = parameters_for(self.config, self.namespace, self.node, recorded)
            for line in notes:
                tell(line)
        values = {**filed, **self.overrides}
        if self.overrides and (refusal := _refusal(values)) and refusal != _refusal(filed):
            raise InputError(refusal)  # Here, so that it is not blamed on the file.
        if self.kind is not None:
            if self.kind not in KINDS:
                raise InputError(f"kind is {self.kind!r}: choose {' or '.join(KINDS)}")
            sensor = located(self.config, EstimatorSettings, values).sensor_for("position")
            if sensor is not None:
                values[f"sensors.{sensor}.kind"] = self.kind
        return with_anchors(values, self.anchors)

    def settings(self, tell: Tell) -> EstimatorSettings:
        return located(self.config, EstimatorSettings, self.values(tell))


def _refusal(values: Mapping[str, Any]) -> str:
    try:
        parse(EstimatorSettings, values)
    except InputError as error:
        return str(error)
    return ""


def open_log(path: Path, setup: Setup, topics: Mapping[str, str | None], tell: Tell) -> LogReader:
    """`topics` may name a bag's `position`, `velocity`, `imu` and `range` topics."""
    asked = {role: topic for role, topic in topics.items() if topic}
    bag = open_bag(path) if is_bag(path) else None
    usable = list(sensor_topics(bag)) if bag else []
    named = [topic for topic in usable if topic in asked.values()]
    recorded = [space for topic in named or usable for space in namespaces_of(topic)]
    values = setup.values(tell, recorded)
    if bag is None:
        if asked:
            raise InputError(f"{path}: is a CSV file, which has no topics to choose")
        table = CsvLog(path, values, setup.config)
        if table.unused_columns:  # One of them may be a misspelt velocity.
            tell(f"Passing over the columns {', '.join(table.unused_columns)}")
        return table
    namespace = setup.namespace or (recorded[0] if named and recorded else "")
    log = BagLog(bag, values, asked, setup.config, namespace)
    for line in log.lost_at_opening:
        tell(line)
    for topic, sensors in log.sensors_of.items():
        uses = ", ".join(use for name in sensors for use in log.settings.sensors[name].use)
        tell(f"Reading {uses} from {topic}")
    return log


def follow_plan(log: LogReader, path: Path, tell: Tell, *, required: bool) -> None:
    """Read `plan_topic` too, if it is set. A robot's file also serves a log that has no path."""
    if not log.settings.plan_topic:
        return
    try:
        if not isinstance(log, BagLog):
            raise InputError(f"{path}: is a CSV file, which holds no path")
        tell(f"Reading the plan from {log.follow_plan()}")
    except InputError as error:
        if required:
            raise
        tell(f"{error}; going on without a plan")
