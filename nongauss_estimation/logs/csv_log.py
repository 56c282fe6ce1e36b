"""Logs and ground truth in text files."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from nongauss_estimation.calibration.truth import Truth
from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.files import located
from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Array
from nongauss_estimation.logs.anchors import check_heard, sensors_beside_ranges
from nongauss_estimation.logs.fixes import read_fixes
from nongauss_estimation.logs.log import Advance, LogReader
from nongauss_estimation.logs.stamps import days_to
from nongauss_estimation.logs.tables.choice import Wishes, some
from nongauss_estimation.logs.tables.table import Table
from nongauss_estimation.messages.ranges import Ranging
from nongauss_estimation.tracking.health import Health
from nongauss_estimation.tracking.measurement import Kind, Measurement, Row

# The columns of each kind of measurement, and what its sensor must be used for.
_COLUMNS = {
    Kind.BODY_VELOCITY: (("v", "sideways"), "velocity"),
    Kind.YAW_RATE: (("omega",), "yaw_rate"),
    Kind.POSITION: (("x", "y"), "position"),
    Kind.WORLD_VELOCITY: (("vx", "vy"), "velocity"),
}
_LOSSES = {
    "no_fix": "the receiver has no fix",
    "bad_value": "a latitude or longitude is off the globe",
    "bad_checksum": "a sentence does not match its checksum",
    "garbled": "a message has a field that cannot be read",
    "same_time": "it has the time of the last: have the receiver write fractions of a second",
    "cut_off": "a line is not whole",
}
_CHUNK = 4096
NEEDS_DATUM = (
    "set datum in the parameter file, and give it with --config here and when filtering; or "
    "filter a log in degrees with --degrees"
)


class CsvLog(LogReader):
    """Positions or ranges, and perhaps velocities. `notes` tell the user how it was read.

    Times of day that have no date are put on the day from `midnight_ns`.
    """

    def __init__(
        self,
        path: Path,
        values: dict[str, Any],
        source: Path | None = None,
        wishes: Wishes | None = None,
        midnight_ns: int | None = None,
    ) -> None:
        self.values, self.settings = values, located(source, EstimatorSettings, values)
        wishes = (wishes or Wishes())._replace(configured=_configured(self.settings))
        found = read_fixes(path, wishes, self.settings.datum, "position")
        table, self.notes, self.in_degrees, self._datum = found
        if table.undated and midnight_ns is None:
            self.notes.append("It has no date, so t counts from midnight: give one with --date")
        elif midnight_ns is not None and not table.undated:
            raise InputError(f"{path}: has times that need no date: leave --date out")
        self._table = table._replace(stamps=table.stamps + (midnight_ns or 0))
        self.size, unused, given = len(table.stamps), list(table.others), set(table.columns)
        fixed, ranged = _fixed(table).any(), _ranged(table).any()
        self._ranged = ranged and bool(self.settings.anchors)
        if self._ranged:
            check_heard(path, table.anchors, self.settings)
            moves = bool(given & {"vx", "v", "omega"})
            self.values = values | sensors_beside_ranges(
                self.settings, values, position=fixed, velocity=moves
            )
            self.settings = located(source, EstimatorSettings, self.values)
        elif ranged and not fixed:
            raise InputError(f"{path}: holds ranges, but to where? Give --anchors ANCHORS.csv")
        elif not fixed:
            needs = "x and y" if "x" in given else "anchor and range"
            raise InputError(f"{path}: holds no position fix: some row needs both {needs}")
        else:
            unused += ["anchor"] * any(table.anchors) + ["range"] * ("range" in given)
        sensor = self.settings.sensor_for("position")
        if self.in_degrees and sensor and self.settings.sensors[sensor].kind == "auto":
            self.values = self.values | {f"sensors.{sensor}.kind": "gnss"}
            self.settings = located(source, EstimatorSettings, self.values)
        if unused:  # One of them may be a misspelt velocity.
            self.notes.append(f"Passing over the columns {some(unused)}")
        self._orient_twist()
        self._kinds = [
            (kind, sensor, table.stacked(*names))
            for kind, (names, quantity) in _COLUMNS.items()
            if names[0] in table.columns
            and (sensor := self.settings.sensor_for(quantity)) is not None
        ]

    def _orient_twist(self) -> None:
        """As a message's is: along the body, unless it or the parameters say the world."""
        table, sensor = self._table, self.settings.sensor_for("velocity")
        if sensor is None or "v" not in table.columns:
            return
        frame = self.settings.sensors[sensor].velocity_frame
        follows = frame == "auto" and table.twist_frame == self.settings.world_frame
        if "sideways" in table.columns and (frame == "world" or follows):
            table.columns.update(vx=table.columns.pop("v"), vy=table.columns.pop("sideways"))
            table.columns.pop("omega", None)
            self.notes.append("The twist is in the world frame, so it is read as vx and vy")
        else:
            sideways = np.nan_to_num(table.column("sideways"))
            table.columns["sideways"] = np.where(np.isnan(table.columns["v"]), np.nan, sideways)

    @property
    def datum(self) -> tuple[float, ...]:
        return self._datum

    def rows(self, health: Health, advance: Advance) -> Iterator[Row]:
        locator = self.settings.sensor_for("position") or self.settings.locators[0]
        for cause in self._table.lost.elements():
            health.drop(locator, cause, _LOSSES[cause])
        tag = self.settings.sensor_for("range") if self._ranged else None
        ranging = None if tag is None else Ranging(tag, self.settings, health)
        for start in range(0, self.size, _CHUNK):
            part = slice(start, start + _CHUNK)
            rows = [Row(stamp, []) for stamp in self._table.stamps[part].tolist()]
            for kind, sensor, table in self._kinds:
                claims = self._claims(part, kind, sensor) or [None] * len(rows)
                for row, cells, claim in zip(rows, table[part].tolist(), claims, strict=True):
                    # Half a pair is dropped, and counted, later.
                    if not all(map(math.isnan, cells)):
                        row.measurements.append(
                            Measurement(row.stamp_ns, sensor, kind, tuple(cells), claim)
                        )
            for index, row in enumerate(rows, start):
                if ranging is not None:
                    anchor, metres = self._table.anchors[index], self._table.columns["range"][index]
                    if anchor or not math.isnan(metres):
                        found = ranging.measurement(row.stamp_ns, anchor, float(metres))
                        row.measurements.extend([found] if found else [])
                yield row
                advance(1)

    def _claims(self, part: slice, kind: Kind, sensor: str) -> list[Array | None]:
        """The covariance that each of these rows claims, or None; empty if no row can."""
        columns, believed = (
            self._table.columns,
            self.settings.sensors[sensor].use_message_covariance,
        )
        if kind != Kind.POSITION or not believed or "var_x" not in columns:
            return []
        entries = [columns[name][part] for name in ("var_x", "cov_xy", "cov_xy", "var_y")]
        blocks = np.column_stack(entries).reshape(-1, 2, 2)
        empty = np.isnan(blocks).any(axis=(1, 2))
        return [None if none else each for each, none in zip(blocks, empty, strict=True)]


def _configured(settings: EstimatorSettings) -> dict[str, str]:
    """The topic of the sensor that has each role."""
    roles = {"position": "position", "velocity": "velocity", "imu": "yaw_rate"}
    sensors = {role: settings.sensor_for(quantity) for role, quantity in roles.items()}
    return {
        role: settings.sensors[name].topic
        for role, name in sensors.items()
        if name and (role != "imu" or settings.sensors[name].type == "Imu")
    }


def _fixed(table: Table) -> Any:
    """Which rows hold a position."""
    return np.isfinite(table.stacked("x", "y")).all(axis=1)


def _ranged(table: Table) -> Any:
    """Which rows hold a range."""
    if not table.anchors or "range" not in table.columns:
        return np.zeros(len(table.stamps), bool)
    return np.isfinite(table.columns["range"]) & np.array(list(map(bool, table.anchors)))


def read_fix_stamps(path: Path, near_ns: int = 0) -> Any:
    """The stamps of a log's positions; or, if it has none, of its ranges."""
    table = _dated(read_fixes(path, Wishes(), (), "position", tum=True).table, near_ns)
    fixed = _fixed(table)
    return table.stamps[fixed if fixed.any() else _ranged(table)]


def read_truth(
    path: Path,
    wishes: Wishes | None = None,
    datum: tuple[float, ...] = (),
    near_ns: int = 0,
    tell: Callable[[str], object] = lambda line: None,
) -> Truth:
    """From any text log, or from a TUM trajectory. Degrees need the estimates' `datum`."""
    table, notes, in_degrees, _ = read_fixes(path, wishes or Wishes(), datum, "truth", tum=True)
    if in_degrees and not datum:
        raise InputError(f"{path}: is in degrees: {NEEDS_DATUM}")
    if datum and not in_degrees:
        notes.append(f"x is taken as east and y as north of datum [{datum[0]:.9f}, {datum[1]:.9f}]")
    lost = [f"{count} {cause}" for cause, count in table.lost.items() if count]
    for line in notes + [f"Dropped in all: {', '.join(lost)}"] * bool(lost):
        tell(f"{path}: {line}")
    return truth_of(path, _dated(table, near_ns).stamps, table.stacked("x", "y"))


def _dated(table: Table, near_ns: int) -> Table:
    """Times of day that have no date are put on the day of the estimates, which begin `near_ns`."""
    shift = days_to(near_ns, int(table.stamps[0])) if table.undated else 0
    return table._replace(stamps=table.stamps + shift)


def truth_of(source: Path | str, stamps: Any, points: Array) -> Truth:
    kept = np.isfinite(points).all(axis=1)
    if len(set(stamps[kept].tolist())) < 2:
        raise InputError(f"{source}: needs x and y at two or more times")
    return Truth(stamps[kept], points[kept])
