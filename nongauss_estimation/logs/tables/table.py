"""The one reader of tables: as people save them, or a message that names what is ambiguous."""

import csv
import math
from array import array
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Array, Integers
from nongauss_estimation.logs.stamps import (
    from_hhmmss,
    in_nanoseconds,
    on_days,
    week_start,
)
from nongauss_estimation.logs.tables.cells import EMPTY, FLAGS, Cells, dated_stamp
from nongauss_estimation.logs.tables.choice import best, columns_of, time_columns
from nongauss_estimation.logs.tables.names import Column
from nongauss_estimation.logs.tables.sheet import Sheet, head_of, with_header
from nongauss_estimation.text import read_lines
from nongauss_estimation.tracking.measurement import SECOND

_TEXTS = ("t", "nanosec", "date", "week", "anchor")


class Table(NamedTuple):
    """Rows in time order, in SI units or degrees. NaN stands for an empty cell."""

    stamps: Integers  # Whole nanoseconds.
    lines: Integers  # Where each row is in the file.
    columns: dict[str, Array]  # By meaning. A flag is 1 where it is raised.
    anchors: list[str]  # The column `anchor`, which is text; empty if there is none.
    lost: Counter[str]  # How many rows were left out, by cause.
    undated: bool = False  # The file has times of day, and does not say of which.
    twist_frame: str = ""  # The frame_id that an exported twist has, if it names no child.
    others: Sequence[str] = ()  # The names of the columns that were passed over.

    def stacked(self, *names: str) -> Array:
        return np.column_stack([self.column(name) for name in names])

    def column(self, name: str) -> Array:
        """All NaN, if the file has none."""
        return self.columns[name] if name in self.columns else np.full(len(self.stamps), np.nan)

    def rows(self, chosen: Integers) -> "Table":
        return self._replace(
            stamps=self.stamps[chosen],
            lines=self.lines[chosen],
            columns={name: each[chosen] for name, each in self.columns.items()},
            anchors=[self.anchors[each] for each in chosen.tolist()] if self.anchors else [],
        )

    def in_order(self) -> "Table":
        return self.rows(np.argsort(self.stamps, kind="stable"))


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """A refusal begins with the file's name."""
    try:
        yield
    except csv.Error as error:
        raise InputError(f"{path}: is not a CSV file: {error}") from error
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from error


def read_table(
    path: Path, required: Sequence[str], optional: Sequence[str] = (), *, timed: bool = True
) -> Table:
    """The columns with these meanings, and if `timed` the time. Any other is passed over."""
    needed = ["t"] * timed + list(required)

    def is_header(cells: list[str]) -> bool:
        return set(needed) <= {each.meaning for each in columns_of(cells)}

    with naming(path):
        if (sheet := with_header(path, head_of(read_lines(path)), is_header)) is None:
            raise InputError(
                f"no header found: the first row must name the columns {','.join(needed)}"
            )
        columns = columns_of(sheet.header)
        taken = time_columns(columns) if timed else {}
        taken |= {name: found for name in (*required, *optional) if (found := best(columns, name))}
        others = [each.name for each in columns if each.name and each not in taken.values()]
        return read_columns(sheet, taken)._replace(others=others)


def read_columns(sheet: Sheet, taken: Mapping[str, Column], *, sparse: bool = False) -> Table:
    """`taken` is by meaning. In a `sparse` sheet, a row with none of them is another topic's."""
    cells, lost = Cells(sheet.delimiter), Counter[str]()
    numeric = [name for name in taken if name not in _TEXTS]
    factors = [taken[name].factor() for name in numeric]
    readers = [(_reader(cells, name), taken[name].place, taken[name].name) for name in numeric]
    time, fraction, date, week, anchor = map(taken.get, _TEXTS)
    _, last, title = readers[-1]
    width = 1 + max(each.place for each in taken.values())
    stamps, days, anchors, lines, values = [], [], [], array("q"), array("d")
    weeks = []
    for line, row in sheet.rows(lost):
        row += [""] * (width - len(row))
        if row[last].strip().lower() == title.lower():  # The header again, where files were joined.
            continue
        if sparse and not any(row[place].strip() for _, place, _ in readers):
            continue
        try:
            numbers = [read(row[place].strip(), name) for read, place, name in readers]
            text = row[time.place].strip() if time else "0"
            if not text and "latitude" in taken and not abs(numbers[numeric.index("latitude")]) > 0:
                lost["no_fix"] += 1  # A receiver that has not found the time yet.
                continue
            stamps.append(cells.stamp(text, time.name if time else ""))
            if fraction:
                part = cells.number(row[fraction.place].strip(), fraction.name)
                stamps[-1] = _joined(stamps[-1], part, fraction)
            if week:
                weeks.append(week_start(cells.number(row[week.place].strip(), week.name)))
        except InputError as error:
            raise InputError(f"line {line}: {error}") from error
        values.extend(numbers)
        lines.append(line)
        if date:
            days.append(dated_stamp(f"{row[date.place].strip()} 00:00:00"))
        if anchor:
            anchors.append("" if (text := row[anchor.place].strip()).lower() in EMPTY else text)
    if not stamps:
        causes = ", ".join(f"{count} {cause}" for cause, count in lost.items())
        raise InputError(f"holds no usable fix: {causes}" if lost else "has a header but no rows")
    cells.check_marks()
    of_day = cells.time_notation == "time of day"
    if time and cells.time_notation == "number":
        of_day, unit = time.unit.startswith("hhmm"), round(time.factor()) if time.unit else None
        stamps = list(map(from_hhmmss, stamps)) if of_day else in_nanoseconds(stamps, unit)
    if week:
        stamps = [start + stamp for start, stamp in zip(weeks, stamps, strict=True)]
    if of_day:
        stamps = on_days(stamps, days or [None] * len(stamps))
    if max(map(abs, stamps)) >= 2**62:  # So that differences of stamps fit in 64 bits.
        raise InputError(
            "t is too large for seconds: name its unit in the header, such as 't [ns]'"
        )
    with np.errstate(over="ignore"):  # What is not finite is dropped further on.
        table = np.array(values).reshape(len(stamps), -1) * factors
    columns, undated = dict(zip(numeric, table.T, strict=True)), of_day and not any(days)
    stamped = np.array(stamps, dtype=np.int64)
    return Table(stamped, np.array(lines), columns, anchors, lost, undated).in_order()


def _reader(cells: Cells, meaning: str) -> Callable[[str, str], float]:
    if flag := FLAGS.get(meaning):
        return lambda text, name: float(bool(flag.fullmatch(text.lower()))) if text else math.nan
    return cells.degrees if meaning in ("latitude", "longitude") else cells.number


def _joined(whole_ns: int, part: float, fraction: Column) -> int:
    if whole_ns % SECOND or not 0 <= (nanoseconds := part * fraction.factor()) < SECOND:
        raise InputError(
            f"{fraction.name} is {part:g}: give whole seconds and what is within the second, or "
            "choose one time with --columns t=NAME"
        )
    return whole_ns + round(nanoseconds)
