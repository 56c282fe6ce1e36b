"""RTKLIB's solution files, whose rows have more cells than their header has names."""

import csv
import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from nongauss_estimation.errors import InputError
from nongauss_estimation.logs.stamps import iso_stamp, seconds_text, week_start
from nongauss_estimation.logs.tables.cells import Cells
from nongauss_estimation.logs.tables.sheet import Rows, Sheet
from nongauss_estimation.messages.geodesy import east_north_up, geodetic
from nongauss_estimation.text import read_lines
from nongauss_estimation.tracking.measurement import SECOND

_HEADER = re.compile(r"%\s*(GPST|UTC|JST)[\s,;]+(latitude|x-ecef|e-baseline)\(")
# With the header turned off, as in Emlid's LLH files. Only degrees are written with nine decimals.
_BARE_ROW = re.compile(r"\s*[\d/]+\s+[\d:.]+(\s+-?\d+\.\d{9}){2}(\s+[\d.-]+){11}\s*")
_BARE_HEADER = "latitude longitude height Q ns sdn sde sdu sdne sdeu sdun age ratio"
_DEAD_RECKONING = "7"  # Of Q. As in NMEA, that counts as no fix.
_AHEAD_OF_UTC = {"JST": 9 * 3600 * SECOND}
_ECEF = ["x-ecef(m)", "y-ecef(m)", "z-ecef(m)", "Q", "ns"]
_ECEF += ["sdx(m)", "sdy(m)", "sdz(m)", "sdxy(m)", "sdyz(m)", "sdzx(m)"]
_FROM_ECEF = ["latitude", "longitude", "Q", "var_x", "var_y", "cov_xy"]


def _words(line: str) -> list[str]:
    return re.findall(r"[^\s,;%]+", line)


def rtklib_sheet(path: Path, head: Sequence[str]) -> Sheet | None:
    skipped = next((at for at, line in enumerate(head, 1) if _HEADER.match(line.lstrip())), 0)
    if skipped:
        scale, *names = _words(head[skipped - 1])
    elif _BARE_ROW.fullmatch(next((line for line in head if line.lstrip()[:1] not in "%#"), "")):
        scale, names = "a clock that it does not name, by default GPST", _BARE_HEADER.split()
    else:
        return None
    sexagesimal, ecef = "'" in names[0], names[: len(_ECEF)] == _ECEF
    if names[0] == _ECEF[0] and not ecef:
        raise InputError(f"line {skipped}: lacks some of {' '.join(_ECEF)}: keep RTKLIB's columns")
    width, cells = 2 + len(names) + 4 * sexagesimal, Cells(" ")

    def row_of(words: list[str]) -> list[str]:
        if len(words) != width:
            raise InputError(
                f"{len(words)} cells where the header asks for {width}: remove the line"
            )
        if max(map(len, words)) > csv.field_size_limit():
            raise InputError("a cell is too long: remove the line")
        time, values = _stamp(words[0], words[1], cells) - _AHEAD_OF_UTC.get(scale, 0), words[2:]
        if values[(quality := 3 + 4 * sexagesimal) :][:1] == [_DEAD_RECKONING]:
            values[quality] = "0"
        if sexagesimal:
            values[:6] = " ".join(values[:3]), " ".join(values[3:6])
        elif ecef:
            values = _from_ecef(list(map(cells.number, values, _ECEF)))
        return [seconds_text(time), *values]

    def rows(lost: Counter[str]) -> Rows:
        for number, line in islice(enumerate(read_lines(path), 1), skipped, None):
            if not (words := _words(line)) or line.lstrip()[0] in "%#":
                continue
            if len(words) < width and not line.endswith("\n"):
                lost["cut_off"] += 1
                continue
            try:
                yield number, row_of(words)
            except InputError as error:
                raise InputError(f"line {number}: {error}") from error

    # Its `ns` counts satellites, and its velocities are zero unless the solution models them.
    kept = [re.sub(r"^ns$|^v.*|\(d'\"\)", "", name) for name in names]
    ahead = ", as written: it is ahead of UTC by the leap seconds, 18 s since 2017"
    clock = ahead * scale.endswith("GPST")
    layout = (
        f"an RTKLIB solution: fixes from {' '.join(names[: 2 + ecef])}, their accuracy from its "
        f"deviations, and t from {scale}{clock}"
    )
    return Sheet(["t [s]", *(_FROM_ECEF if ecef else kept)], rows, layout=layout)


def _stamp(first: str, second: str, cells: Cells) -> int:
    """From a date and a time, or from a GPS week and the seconds into it."""
    if first.isdecimal() and len(first) <= 4:
        return week_start(int(first)) + cells.stamp(second, "the time of week")
    if (stamp := iso_stamp(f"{first} {second}")) is None:
        raise InputError(f"the time is {first[:20]} {second[:20]}: give yyyy/mm/dd hh:mm:ss")
    return stamp


def _from_ecef(numbers: list[float]) -> list[str]:
    """RTKLIB writes each covariance as its root, with its sign."""
    if not all(abs(each) < 1e9 for each in numbers):
        return [""] * len(_FROM_ECEF)
    latitude, longitude, _ = map(float, geodetic(np.array(numbers[:3])))
    xx, yy, zz, xy, yz, zx = (math.copysign(root * root, root) for root in numbers[5:])
    axes = east_north_up(latitude, longitude)[:2]
    block = axes @ np.array([[xx, xy, zx], [xy, yy, yz], [zx, yz, zz]]) @ axes.T
    found = latitude, longitude, numbers[3], block[0, 0], block[1, 1], block[0, 1]
    return [repr(float(each)) for each in found]
