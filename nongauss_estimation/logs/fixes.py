"""A table's positions as metres in the world frame, each with the covariance that it claims."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Array
from nongauss_estimation.logs.tables.choice import Taken, Wishes
from nongauss_estimation.logs.tables.export import read_export
from nongauss_estimation.logs.tables.table import Table, naming
from nongauss_estimation.messages.geodesy import LocalFrame, first_datum
from nongauss_estimation.tracking.measurement import SECOND

_NEEDS = (("vx", "vy"), ("vy", "vx"), ("v", "omega"))
_OTHER_MEASUREMENTS = ("v", "omega", "vx", "vy", "range")
_CREEP = 1e-3  # Per second. In metres no robot drives so slowly, and in degrees none so fast.
_TRAVEL = 5.0  # Times a second's step. The jitter of a parked robot spans about three.
_DECIMALS = 4  # Degrees with no more would come in steps of 11 m.


class Fixes(NamedTuple):
    """The table's positions are in `x` and `y`, and their claims in `var_x,var_y,cov_xy`."""

    table: Table
    notes: list[str]
    in_degrees: bool  # The file was, and is now about `datum`.
    datum: tuple[float, ...]


def read_fixes(
    path: Path, wishes: Wishes, datum: tuple[float, ...], role: str, *, tum: bool = False
) -> Fixes:
    """With no `datum`, degrees are taken about the first fix."""
    with naming(path):
        table, taken, notes = read_export(path, wishes, role, tum=tum)
        for one, other in _NEEDS:
            if one in taken and other not in taken:
                name = taken[one].name
                raise InputError(f"has a column {name} but no {other}: add it, or remove {name}")
        table.columns.update(_claims(table))
        bare = all(name in taken and taken[name].is_bare for name in ("x", "y"))
        if bare and (datum or role != "truth"):
            notes += _rename_degrees(table)
        if "latitude" not in table.columns:
            return Fixes(table, notes, False, datum)
        table = _with_fixes(table, taken)
        degrees = table.stacked("latitude", "longitude")
        fixed = np.isfinite(degrees).all(axis=1)
        if not datum:
            datum = first_datum(degrees[fixed])
            notes.append(
                f"x is east and y north of the first fix: datum [{datum[0]:.9f}, {datum[1]:.9f}]"
            )
        local, places = LocalFrame(datum), np.full_like(degrees, np.nan)
        for at in np.flatnonzero(fixed):
            places[at] = local.east_north(*degrees[at])
        table.columns["x"], table.columns["y"] = places.T
        return Fixes(table, notes, True, datum)


def _claims(table: Table) -> dict[str, Array]:
    given = table.column
    with np.errstate(over="ignore"):  # What is not finite is dropped further on.
        if "var_x" in table.columns:
            xx, yy, xy = given("var_x"), given("var_y"), given("cov_xy")
        elif {"std_x", "std_y"} <= set(table.columns):
            xx, yy, xy = (given(name) * abs(given(name)) for name in ("std_x", "std_y", "std_xy"))
        elif "accuracy" in table.columns:
            xx = yy = np.where(given("accuracy") > 0, given("accuracy") ** 2, np.nan)
            xy = np.zeros_like(xx)
        else:
            return {}
    xx = np.where(given("covariance_type") == 1, np.nan, xx)
    return {"var_x": xx, "var_y": yy, "cov_xy": np.where(np.isnan(xy), 0.0, xy)}


def _rename_degrees(table: Table) -> list[str]:
    """Takes x and y for degrees if they lie on the globe, and only creep, and yet travel."""
    points = table.stacked("x", "y")
    points[~(abs(points) < 1e9)] = np.nan
    kept = np.isfinite(points).all(axis=1) & points.any(axis=1)
    seconds, first = np.unique(table.stamps[kept] // SECOND, return_index=True)
    if len(seconds) < 3 or not (abs(points - points.round(_DECIMALS))[kept] > 1e-12).any():
        return []
    padded = np.pad(points[kept], ((2, 2), (0, 0)), mode="reflect")
    track = np.median(padded[first[:, None] + np.arange(5)], axis=1)  # Less any wild fix.
    nearer, farther = sorted(np.abs(track).max(axis=0))
    on_land = nearer <= 90.0 and 1.0 < farther <= 180.0  # Within 1° of (0, 0) there is only sea.
    if (
        not on_land
        or (np.abs(np.diff(track, axis=0)).max(axis=1) > _CREEP * np.diff(seconds)).any()
    ):
        return []
    span, step = (
        np.ptp(track, axis=0).max(),
        np.abs(np.diff(points[kept][first], axis=0)).max(axis=1),
    )
    if span <= _TRAVEL * np.median(step):
        hint = "x and y are read as metres, and hardly move: if they are degrees, call them "
        return [hint + "longitude and latitude"] * bool(span)
    names = ("longitude", "latitude") if abs(track[0, 1]) <= 90.0 else ("latitude", "longitude")
    table.columns.update(zip(names, points.T, strict=True))
    return [
        f"x and y move too little for metres, and are read as degrees: x as {names[0]} and y as "
        f"{names[1]}. If that is wrong, call them 'x [m]' and 'y [m]', or latitude and longitude"
    ]


def _with_fixes(table: Table, taken: Taken) -> Table:
    """In signed degrees. A row with no fix is counted, and kept only for what else it holds."""
    given, angles = table.column, []
    for name, side in (("latitude", "north_south"), ("longitude", "east_west")):
        angle = np.where(np.isinf(given(name)), np.nan, given(name))
        if name in taken and taken[name].unit.endswith("ddmm"):
            angle = np.trunc(angle / 100) + np.fmod(angle, 100) / 60
        angles.append(np.where(given(side) == 1, -abs(angle), angle))
    latitude, longitude = angles
    other = np.any([np.isfinite(given(name)) for name in _OTHER_MEASUREMENTS], axis=0)
    void = (given("status") == 1) | (given("quality") == 1) | ((latitude == 0) & (longitude == 0))
    empty = np.isnan(latitude + longitude)
    wild = ~(void | empty) & ((abs(latitude) > 90.0) | (abs(longitude) > 360.0))
    fixed = ~(void | empty | wild)
    if wild.sum() > fixed.sum():
        at = np.flatnonzero(wild)[0]
        raise InputError(
            f"line {table.lines[at]}: latitude {latitude[at]:g}, longitude {longitude[at]:g} is "
            "off the globe: swap their names, or name their unit, as 'lat [e7]' or 'lat [ddmm]'"
        )
    if not fixed.any():
        flags = [taken[name].name for name in ("status", "quality") if name in taken]
        raise InputError(
            "holds no usable fix: every position is empty or zero"
            + f", or void by {' or '.join(flags)}" * bool(flags)
        )
    table.lost.update(no_fix=int((void | (empty & ~other)).sum()), bad_value=int(wild.sum()))
    table.columns.update(latitude=np.where(fixed, latitude, np.nan), longitude=longitude)
    return table.rows(np.flatnonzero(fixed | other))
