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
from nongauss_estimation.logs.log import Advance, Log
from nongauss_estimation.logs.table import read_table
from nongauss_estimation.tracking.health import Health
from nongauss_estimation.tracking.measurement import Kind, Measurement, Row

# The columns of each kind of measurement, and what its sensor must be used for.
_COLUMNS = {
    Kind.BODY_VELOCITY: (("v",), "velocity"),
    Kind.YAW_RATE: (("omega",), "yaw_rate"),
    Kind.POSITION: (("x", "y"), "position"),
    Kind.WORLD_VELOCITY: (("vx", "vy"), "velocity"),
}
_CHUNK = 4096


class CsvLog(Log):
    """`t,x,y`, then optionally `vx,vy` or `v,omega`. An empty cell means not measured."""

    def __init__(self, path: Path, values: dict[str, Any], source: Path | None = None) -> None:
        self.values, self.settings = values, located(source, EstimatorSettings, values)
        self._table = read_table(path, ("x", "y"), ("vx", "vy", "v", "omega"))
        self.size = len(self._table.stamps)
        self.unused_columns = self._table.others
        given = set(self._table.columns)
        for one, other in (("vx", "vy"), ("vy", "vx"), ("v", "omega")):
            if one in given and other not in given:
                raise InputError(
                    f"{path}: has a column {one} but no {other}: add it, or remove {one}"
                )
        if not np.isfinite(self._table.stacked("x", "y")).all(axis=1).any():
            raise InputError(f"{path}: holds no position fix: some row needs both x and y")
        self._kinds = [
            (kind, sensor, self._table.stacked(*names))
            for kind, (names, quantity) in _COLUMNS.items()
            if names[0] in given and (sensor := self.settings.sensor_for(quantity)) is not None
        ]

    def rows(self, health: Health, advance: Advance) -> Iterator[Row]:
        for start in range(0, self.size, _CHUNK):
            stamps = self._table.stamps[start : start + _CHUNK].tolist()
            rows = [Row(stamp, []) for stamp in stamps]
            for kind, sensor, table in self._kinds:
                padding = (0.0,) if kind == Kind.BODY_VELOCITY else ()
                for row, cells in zip(rows, table[start : start + _CHUNK].tolist(), strict=True):
                    if not all(
                        map(math.isnan, cells)
                    ):  # Half a pair is dropped, and counted, later.
                        row.measurements.append(
                            Measurement(row.stamp_ns, sensor, kind, (*cells, *padding))
                        )
            for row in rows:
                yield row
                advance(1)


def read_truth(path: Path) -> Truth:
    """From `t,x,y`, or from a TUM trajectory, which has no header."""
    table = read_table(path, ("x", "y"), unnamed=("t", "x", "y", "z", "qx", "qy", "qz", "qw"))
    return truth_of(path, table.stamps, table.stacked("x", "y"))


def truth_of(path: Path, stamps: Any, points: Array) -> Truth:
    kept = np.isfinite(points).all(axis=1)
    if len(set(stamps[kept].tolist())) < 2:
        raise InputError(f"{path}: needs x and y at two or more times")
    return Truth(stamps[kept], points[kept])
