"""A log or a truth in any text format, as one table of the columns that are of use."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nongauss_estimation.errors import InputError
from nongauss_estimation.logs.tables.choice import (
    POSITIONS,
    Chooser,
    Taken,
    Wishes,
    columns_of,
    some,
    time_columns,
)
from nongauss_estimation.logs.tables.doubts import doubts
from nongauss_estimation.logs.tables.names import Column, Rank
from nongauss_estimation.logs.tables.nmea import SENTENCE_START, nmea_sheet
from nongauss_estimation.logs.tables.ros2_echo import echo_sheet
from nongauss_estimation.logs.tables.rtklib import rtklib_sheet
from nongauss_estimation.logs.tables.sheet import (
    DELIMITERS,
    Sheet,
    cells_of,
    head_of,
    tum_sheet,
    with_header,
)
from nongauss_estimation.logs.tables.table import Table, read_columns
from nongauss_estimation.text import read_lines

_PLAIN = {"t", "x", "y", "vx", "vy", "v", "omega", "anchor", "range"}  # These need no word.
_HEMISPHERES = (("latitude", "north_south", ("N", "S")), ("longitude", "east_west", ("E", "W")))


class Export(NamedTuple):
    table: Table
    taken: Taken
    notes: list[str]  # For the user: which columns were taken for what, and what else could be.


def read_export(path: Path, wishes: Wishes, role: str, *, tum: bool) -> Export:
    """For the `role` position, with its velocities and ranges; for truth, without."""
    needs = POSITIONS if role == "truth" else (*POSITIONS, ("anchor", "range"))
    sheet = _sheet(path, wishes, needs, tum)
    columns = columns_of(sheet.header, wishes.columns)
    chooser = Chooser(columns, wishes, role)
    taken = chooser.position(role)
    if role != "truth":
        taken |= chooser.own() | chooser.motion()
    if not any(set(each) <= set(taken) for each in needs):
        raise InputError("has no position whose two columns are of one source: export both")
    if "latitude" in taken and not sheet.layout:
        taken |= _hemispheres(sheet, taken)
    if "x" in taken and "translation" in taken["x"].name:
        _check_one_link(sheet, chooser.by_source[taken["x"].source])
    table, times = _read(sheet, taken, chooser)
    notes = chooser.notes + doubts(table, taken)
    if sheet.layout and not wishes.columns:
        return Export(table, taken, [f"Reading {sheet.layout}", *notes])
    sources = [("t", " and ".join(each.name for each in times))]
    sources += [(meaning, each.name) for meaning, each in taken.items()]
    said = [f"{meaning} from {name}" for meaning, name in sources]
    if any(name.lower() != meaning or meaning not in _PLAIN for meaning, name in sources):
        notes.insert(0, f"Reading {', '.join(said)}")
    places = {each.place for each in (*times, *taken.values())}
    others = [each.name for each in columns if each.name and each.place not in places]
    frame = _frame(sheet, chooser.by_source[taken["v"].source]) if "v" in taken else ""
    return Export(table._replace(others=others, twist_frame=frame), taken, notes)


def _filled(sheet: Sheet, place: int) -> Iterator[str]:
    """The cells of one column, less the empty ones."""
    return filter(
        None, ("".join(row[place : place + 1]).strip() for _, row in sheet.rows(Counter()))
    )


def _hemispheres(sheet: Sheet, taken: Taken) -> Taken:
    """Columns of N or S and of E or W that follow the angles, as in NMEA, under any names."""
    found = {}
    for angle, meaning, sides in _HEMISPHERES:
        place = taken[angle].place + 1
        if meaning not in taken and next(_filled(sheet, place), "").upper() in sides:
            name = "".join(sheet.header[place : place + 1]) or f"column {place + 1}"
            found[meaning] = Column(place, name, meaning, source=taken[angle].source)
    return found


def _check_one_link(sheet: Sheet, topic: Sequence[Column]) -> None:
    """A topic such as /tf carries many links, one after another."""
    for each in topic:
        frames = set(_filled(sheet, each.place)) if each.meaning.endswith("frame_id") else set()
        if len(frames) > 1:
            raise InputError(f"has links with {some(sorted(frames))}: keep the rows of one link")


def _frame(sheet: Sheet, topic: Sequence[Column]) -> str:
    places = {each.meaning: each.place for each in topic}
    if "frame_id" not in places or "child_frame_id" in places:
        return ""
    return next(_filled(sheet, places["frame_id"]), "").strip(' "/')


def _sheet(path: Path, wishes: Wishes, needs: Sequence[Sequence[str]], tum: bool) -> Sheet:
    named = set(filter(wishes.columns.get, wishes.columns))

    def is_header(cells: list[str]) -> bool:
        meanings = {each.meaning for each in columns_of(cells, wishes.columns)}
        timed = meanings & {"t", "stamp", "date"}
        return bool(timed) and named <= meanings and any(set(each) <= meanings for each in needs)

    head = head_of(read_lines(path))
    sheet = (
        rtklib_sheet(path, head)
        or (nmea_sheet(path) if any(map(SENTENCE_START.match, head)) else None)
        or with_header(path, head, is_header)
        or nmea_sheet(path)
        or echo_sheet(path, head)
        or (tum_sheet(path, head) if tum else None)
    )
    if sheet is not None:
        return sheet
    if any(line.strip() == "header:" for line in head):
        raise InputError(
            "is a topic echoed as YAML: give the bag, or echo it again with ros2 topic echo --csv "
            "or rostopic echo -p"
        )
    first = max(
        (cells_of(line, mark) for line in head[:1] for mark in DELIMITERS[:-1]), key=len, default=[]
    )
    names = [
        each.name[:40]
        for each in columns_of(first)
        if re.fullmatch(r"[ -~]*[a-zA-Z]{2}[ -~]*|[a-z]", each.name)
    ]
    mend = ", or every row must be t x y z qx qy qz qw" if tum else ", or --columns must name them"
    raise InputError(
        "no header found: the first row must name the columns "
        + " or ".join(f"t,{','.join(each)}" for each in needs)
        + mend
        + f"; it has {some(names)}" * bool(names)
    )


def _read(sheet: Sheet, taken: Taken, chooser: Chooser) -> tuple[Table, list[Column]]:
    """Each topic at the stamps of its own headers, if all have them and on one clock."""
    sparse = any(each.source.startswith("/") for each in taken.values())
    groups: dict[str, Taken] = {}
    for name, each in taken.items():
        groups.setdefault(each.source, {})[name] = each
    stamps = [
        time_columns(
            [each for each in chooser.by_source[source] if each.meaning == "stamp"], "stamp"
        )
        for source in groups
    ]
    time = chooser.time()
    if all(stamps) and (not time or time["t"].rank > Rank.OWN):
        parts = [
            read_columns(sheet, own | group, sparse=sparse)
            for own, group in zip(stamps, groups.values(), strict=True)
        ]
        filled = all(each.stamps[len(each.stamps) // 2] for each in parts)
        overlap = max(each.stamps[0] for each in parts) <= min(each.stamps[-1] for each in parts)
        if not time or (filled and overlap):
            return _merged(parts), [each for own in stamps for each in own.values()]
        chooser.notes.append(
            "The headers' stamps are zero or on different clocks, and are not used"
        )
    if not time:
        raise InputError("has no time for all of its topics: choose one with --columns t=NAME")
    return read_columns(sheet, time | taken, sparse=sparse), list(time.values())


def _merged(parts: Sequence[Table]) -> Table:
    if len(parts) == 1:
        return parts[0]
    names = [name for each in parts for name in each.columns]
    joined = parts[0]._replace(
        stamps=np.concatenate([each.stamps for each in parts]),
        lines=np.concatenate([each.lines for each in parts]),
        columns={name: np.concatenate([each.column(name) for each in parts]) for name in names},
        anchors=[name for each in parts for name in each.anchors or [""] * len(each.stamps)],
    )
    return joined.in_order()
