"""Logs and ground truth in CSV."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from nongauss_estimation.calibration.truth import Truth
from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.files import located
from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Array
from nongauss_estimation.logs.anchors import check_heard, sensors_beside_ranges
from nongauss_estimation.logs.log import Advance, LogReader
from nongauss_estimation.logs.table import Table, read_table
from nongauss_estimation.messages.ranges import Ranging
from nongauss_estimation.tracking.health import Health
from nongauss_estimation.tracking.measurement import Kind, Measurement, Row

# The columns of each kind of measurement, and what its sensor must be used for.
_COLUMNS = {
    Kind.BODY_VELOCITY: (("v",), "velocity"),
    Kind.YAW_RATE: (("omega",), "yaw_rate"),
    Kind.POSITION: (("x", "y"), "position"),
    Kind.WORLD_VELOCITY: (("vx", "vy"), "velocity"),
}
_CLAIM = ("var_x", "var_y", "cov_xy")
_RANGES = ("anchor", "range")
_NEEDS = (
    *(("vx", "vy"), ("vy", "vx"), ("v", "omega"), ("x", "y"), ("y", "x")),
    *(("var_x", "var_y"), ("var_y", "var_x"), ("cov_xy", "var_x")),
)
_TUM = ("t", "x", "y", "z", "qx", "qy", "qz", "qw")
_CHUNK = 4096


class CsvLog(LogReader):
    """`t` with `x,y` or `anchor,range`, and perhaps `vx,vy` or `v,omega`. Cells may be empty."""

    def __init__(self, path: Path, values: dict[str, Any], source: Path | None = None) -> None:
        self.values, self.settings = values, located(source, EstimatorSettings, values)
        optional = ("vx", "vy", "v", "omega", *_CLAIM)
        self._table = read_table(path, ("x", "y"), optional, instead=_RANGES)
        self.size = len(self._table.stamps)
        self.unused_columns = self._table.others
        given = set(self._table.columns)
        for one, other in _NEEDS:
            if one in given and other not in given:
                raise InputError(
                    f"{path}: has a column {one} but no {other}: add it, or remove {one}"
                )
        fixed, ranged = _fixed(self._table).any(), _ranged(self._table).any()
        self._ranged = ranged and bool(self.settings.anchors)
        if self._ranged:
            check_heard(path, self._table.anchors, self.settings)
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
            unused = ["anchor"] * bool(self._table.anchors) + ["range"] * ("range" in given)
            self.unused_columns += unused
        self._kinds = [
            (kind, sensor, self._table.stacked(*names))
            for kind, (names, quantity) in _COLUMNS.items()
            if names[0] in given and (sensor := self.settings.sensor_for(quantity)) is not None
        ]

    def rows(self, health: Health, advance: Advance) -> Iterator[Row]:
        tag = self.settings.sensor_for("range") if self._ranged else None
        ranging = None if tag is None else Ranging(tag, self.settings, health)
        for start in range(0, self.size, _CHUNK):
            stamps = self._table.stamps[start : start + _CHUNK].tolist()
            rows = [Row(stamp, []) for stamp in stamps]
            for kind, sensor, table in self._kinds:
                padding = (0.0,) if kind == Kind.BODY_VELOCITY else ()
                part = slice(start, start + _CHUNK)
                claimed = (
                    kind == Kind.POSITION and self.settings.sensors[sensor].use_message_covariance
                )
                claims = _claims(self._table, part) if claimed else [None] * len(rows)
                for row, cells, claim in zip(rows, table[part].tolist(), claims, strict=True):
                    if not all(
                        map(math.isnan, cells)
                    ):  # Half a pair is dropped, and counted, later.
                        row.measurements.append(
                            Measurement(row.stamp_ns, sensor, kind, (*cells, *padding), claim)
                        )
            for index, row in enumerate(rows, start):
                if ranging is not None:
                    anchor, metres = self._table.anchors[index], self._table.columns["range"][index]
                    if anchor or not math.isnan(metres):
                        found = ranging.measurement(row.stamp_ns, anchor, float(metres))
                        row.measurements.extend([found] if found else [])
                yield row
                advance(1)


def _claims(table: Table, part: slice) -> list[Array | None]:
    """The covariance that each of these rows claims for its fix; None where its cells are empty."""
    absent = np.full(len(table.stamps[part]), np.nan)
    xx, yy, xy = (table.columns[name][part] if name in table.columns else absent for name in _CLAIM)
    xy = np.where(np.isnan(xy), 0.0, xy)
    blocks = np.column_stack([xx, xy, xy, yy]).reshape(-1, 2, 2)
    return [None if empty else each for each, empty in zip(blocks, np.isnan(xx + yy), strict=True)]


def _fixed(table: Table) -> Any:
    """Which rows hold a position."""
    if not {"x", "y"} <= set(table.columns):
        return np.zeros(len(table.stamps), bool)
    return np.isfinite(table.stacked("x", "y")).all(axis=1)


def _ranged(table: Table) -> Any:
    """Which rows hold a range."""
    if not table.anchors or "range" not in table.columns:
        return np.zeros(len(table.stamps), bool)
    return np.isfinite(table.columns["range"]) & np.array(list(map(bool, table.anchors)))


def read_fix_stamps(path: Path) -> Any:
    """The stamps of a log's positions; or, if it has none, of its ranges."""
    table = read_table(path, ("x", "y"), unnamed=_TUM, instead=_RANGES)
    fixed = _fixed(table)
    return table.stamps[fixed if fixed.any() else _ranged(table)]


def read_truth(path: Path) -> Truth:
    """From `t,x,y`, or from a TUM trajectory, which has no header."""
    table = read_table(path, ("x", "y"), unnamed=_TUM)
    return truth_of(path, table.stamps, table.stacked("x", "y"))


def truth_of(source: Path | str, stamps: Any, points: Array) -> Truth:
    kept = np.isfinite(points).all(axis=1)
    if len(set(stamps[kept].tolist())) < 2:
        raise InputError(f"{source}: needs x and y at two or more times")
    return Truth(stamps[kept], points[kept])
