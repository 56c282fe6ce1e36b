"""The estimates CSV."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Array
from nongauss_estimation.logs.stamps import seconds_text
from nongauss_estimation.logs.tables.table import Table, read_table
from nongauss_estimation.messages.geodesy import datum_of, latitude_longitude
from nongauss_estimation.tracking.estimate import Estimate, EstimateTable
from nongauss_estimation.tracking.offline import tables

COLUMNS = ("x", "y", "vx", "vy", "region_x", "region_y", "region_xx", "region_xy", "region_yy")
_SCORED = COLUMNS[:2] + COLUMNS[4:]
_DEGREES = ("latitude", "longitude")

Datum = Callable[[], tuple[float, ...]]  # A bag's is known only once its first fixes are read.


class Estimates(NamedTuple):
    stamps: Any
    positions: Array
    centres: Array
    shapes: Array


def estimate_lines(
    estimates: Iterable[Estimate], ahead: float = 0.0, datum: Datum | None = None
) -> Iterator[str]:
    """Each row's region is the one predicted for `ahead` seconds after its stamp."""
    return table_lines(tables(estimates, ahead), datum)


def table_lines(parts: Iterable[EstimateTable], datum: Datum | None) -> Iterator[str]:
    """With a `datum`, each row ends with its position in degrees."""
    yield ",".join(("t", *COLUMNS, *(_DEGREES if datum else ()))) + "\n"
    for stamps, positions, velocities, centres, shapes, _ in parts:
        columns = [positions, velocities, centres, shapes[:, 0], shapes[:, 1, 1]]
        if datum is not None:
            if not datum():
                raise InputError("--degrees needs a log in degrees, or the parameter datum")
            columns.append(latitude_longitude(datum(), positions))
        for stamp_ns, row in zip(stamps, np.column_stack(columns).tolist(), strict=True):
            yield f"{seconds_text(stamp_ns)},{','.join(map(repr, row))}\n"


def read_estimates(path: Path) -> Estimates:
    return _checked(path, read_table(path, _SCORED))


def read_whole(path: Path) -> tuple[Estimates, Array, tuple[float, ...]]:
    """With the velocities, NaN if it has none, and the datum that any columns of degrees imply."""
    table = read_table(path, _SCORED, ("vx", "vy", *_DEGREES))
    estimates, degrees = _checked(path, table), table.stacked(*_DEGREES)[0]
    on_globe = (abs(degrees) <= (90.0, 360.0)).all()
    datum = datum_of(estimates.positions[0], degrees) if on_globe else ()
    return estimates, table.stacked("vx", "vy"), datum


def _checked(path: Path, table: Table) -> Estimates:
    broken = ~np.isfinite(table.stacked(*_SCORED[:4])).all(axis=1) | np.isnan(
        table.stacked(*_SCORED[4:])
    ).any(axis=1)
    if broken.any():
        raise InputError(f"{path}: line {table.lines[broken].min()}: a cell is empty or not finite")
    shapes = table.stacked("region_xx", "region_xy", "region_xy", "region_yy").reshape(-1, 2, 2)
    return Estimates(
        table.stamps, table.stacked("x", "y"), table.stacked("region_x", "region_y"), shapes
    )
