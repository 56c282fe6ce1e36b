"""The one CSV reader: a table as people save it, or a message that names what is ambiguous."""

import csv
import math
import re
from array import array
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Array
from nongauss_estimation.logs.stamps import PER_SECOND, in_nanoseconds, iso_stamp
from nongauss_estimation.text import read_lines

_HEADER_WITHIN = 200  # Lines.
_ALIASES = {"time": "t", "stamp": "t", "timestamp": "t", "ω": "omega"}
_UNITS = {"", "m", "m/s", "rad/s", "m2", "m^2", "m²"}
_EMPTY = {"", "-", "na", "n/a", "#n/a", "null", "none", "nan", "-nan"}
_NAME = re.compile(r"(.*?)\s*(?:[\[(](.*)[\])]|_(s|ms|us|ns|m))?")
_NUMBER = re.compile(r"[+-]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d{1,3})?|inf|infinity)", re.ASCII)
_COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]?\s*$)")  # But not a spreadsheet's #VALUE! or #N/A.
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


class Table(NamedTuple):
    """Rows in time order. NaN stands for an empty cell."""

    stamps: Any  # Whole nanoseconds.
    lines: Any  # Where each row is in the file.
    columns: dict[str, Array]
    others: list[str]  # The names of the columns that were passed over.
    anchors: list[str]  # The column `anchor`, which is text; empty if there is none.

    def stacked(self, *names: str) -> Array:
        return np.column_stack([self.columns[name] for name in names])


def read_table(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    unnamed: Sequence[str] = (),
    *,
    instead: Sequence[str] = (),
    timed: bool = True,
) -> Table:
    """The column `t` and the named ones; any other column is passed over.

    `unnamed` are the columns of a file that has just so many, and no header or one of comments.
    The columns `instead` may take the place of the required ones. Unless `timed`, there is no `t`.
    """
    try:
        choices = [("t",) * timed + tuple(each) for each in (required, instead) if each]
        return _read(path, choices, optional, unnamed)
    except csv.Error as error:
        raise InputError(f"{path}: is not a CSV file: {error}") from error
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from error


def _split_name(cell: str) -> tuple[str, str]:
    match = _NAME.fullmatch(" ".join(cell.lower().split()).strip("#%\"'\ufeff\u200b "))
    assert match is not None
    return match[1].replace(" ", "_").replace("-", "_"), (match[2] or match[3] or "").strip()


def _rows(lines: Iterator[str], delimiter: str) -> Any:
    trimmed = (" ".join(line.split()) for line in lines) if delimiter == " " else lines
    return csv.reader(
        (line.replace("\0", "") for line in trimmed), delimiter=delimiter, skipinitialspace=True
    )


def _find_header(
    lines: Iterator[str], choices: Sequence[Sequence[str]]
) -> tuple[int, str, list[tuple[str, str]]]:
    for number, line in enumerate(islice(lines, _HEADER_WITHIN), start=1):
        for delimiter in ",;\t| ":
            names = [
                _split_name(cell[:200])
                for cell in next(_rows(iter([line.lstrip("# ")]), delimiter), [])
            ]
            if "t" not in dict(names):
                names = [(_ALIASES.get(name, name), unit) for name, unit in names]
            names = [("omega" if name == "ω" else name, unit) for name, unit in names]
            if any(set(each) <= set(dict(names)) for each in choices):
                return number, delimiter, names
    columns = " or ".join(map(",".join, choices))
    raise InputError(f"no header found: the first row must name the columns {columns}")


def _find_numbers(
    lines: Iterator[str], names: Sequence[str]
) -> tuple[int, str, list[tuple[str, str]]] | None:
    """As `_find_header`, for the first row with a cell for each name, most of them numbers."""
    for number, line in enumerate(islice(lines, _HEADER_WITHIN)):
        for delimiter in ";, ":
            cells = [each.strip().lower() for each in next(_rows(iter([line]), delimiter), [])]
            while cells and not cells[-1]:
                cells.pop()
            if len(cells) != len(names) or _COMMENT.match(cells[0].upper()):
                continue
            if 2 * sum(bool(_NUMBER.fullmatch(each)) for each in cells) > len(cells):
                return number, delimiter, [(name, "") for name in names]
            if cells[0] not in ("t", *_ALIASES) or cells[1] != "tx":
                return None  # A header that names other columns.
    return None


def _read(
    path: Path, choices: Sequence[Sequence[str]], optional: Sequence[str], unnamed: Sequence[str]
) -> Table:
    lines = read_lines(path)
    try:
        header_line, delimiter, header = _find_header(lines, choices)
    except InputError as error:
        if not unnamed:
            raise
        if (found := _find_numbers(read_lines(path), unnamed)) is None:
            raise InputError(f"{error}, or every row must be {' '.join(unnamed)}") from error
        header_line, delimiter, header = found
        lines = islice(read_lines(path), header_line, None)
    names = [name for name, _ in header]
    known = [name for each in (*choices, optional) for name in each]
    wanted = [name for name in known if name in names]
    wanted = sorted(dict.fromkeys(wanted), key=lambda name: (name != "t", name != "anchor"))
    timed, labelled = "t" in wanted, "anchor" in wanted
    numeric = slice(timed + labelled, None)
    places = [names.index(name) for name in wanted]
    for name, place in zip(wanted, places, strict=True):
        if names.count(name) > 1:
            raise InputError(f"line {header_line}: two columns are called {name}: keep one")
        if header[place][1] not in ({"", *PER_SECOND} if name == "t" else _UNITS):
            raise InputError(
                f"{name} is in {header[place][1]}: convert it to metres, seconds and radians"
            )
    cells, rows = _Cells(delimiter), _rows(lines, delimiter)
    stamps, numbers, values = [], array("q"), array("d")
    anchors = []
    for row in rows:
        line = header_line + rows.line_num
        if not "".join(row).strip() or _COMMENT.match(row[0]):
            continue
        if "".join(row[len(names) :]).strip() or (delimiter == " " and len(row) != len(names)):
            raise InputError(
                f"line {line}: {len(row)} cells under {len(names)} columns: "
                "with decimal commas, separate the cells by semicolons"
            )
        texts = [row[place].strip() if place < len(row) else "" for place in places]
        if texts[-1].lower() == wanted[-1]:  # The header again, where files were joined.
            continue
        try:
            stamps.append(cells.stamp(texts[0]) if timed else 0)
            values.extend(map(cells.number, texts[numeric], wanted[numeric]))
        except InputError as error:
            raise InputError(f"line {line}: {error}") from error
        numbers.append(line)
        if labelled:
            anchors.append("" if texts[timed].lower() in _EMPTY else texts[timed])
    if not stamps:
        raise InputError("has a header but no rows")
    cells.check_marks()
    if timed and not cells.has_dates:
        stamps = in_nanoseconds(stamps, header[places[0]][1])
    order = np.argsort(np.array(stamps, dtype=np.int64), kind="stable")
    table = np.array(values).reshape(len(stamps), -1)[order]
    columns = dict(zip(wanted[numeric], table.T, strict=True))
    return Table(
        np.array(stamps, dtype=np.int64)[order],
        np.array(numbers)[order],
        columns,
        [each for each in names if each and each not in wanted],
        [anchors[each] for each in order.tolist()] if labelled else [],
    )


class _Cells:
    """Reads numbers, and makes sure that one file uses one notation."""

    def __init__(self, delimiter: str) -> None:
        self._delimiter = delimiter
        self._examples: dict[str, str] = {}  # The first cell seen in each notation.

    @property
    def has_dates(self) -> bool:
        return "date" in self._examples

    def stamp(self, text: str) -> int:
        date = iso_stamp(text)
        self._examples.setdefault("number" if date is None else "date", text)
        if "date" in self._examples and "number" in self._examples:
            raise InputError(f"t is {text!r}: give all stamps as numbers, or all as ISO 8601 times")
        if date is not None:
            return date
        value = Decimal(self._plain(text, "t", "seconds, or an ISO 8601 time"))
        if not abs(value) < 1e30:
            raise InputError(f"t is {text!r}: give a finite time")
        return round(value.scaleb(9))

    def number(self, text: str, name: str) -> float:
        if text.lower() in _EMPTY:
            return math.nan
        return float(self._plain(text, name, "a plain number, or leave it empty"))

    def _plain(self, text: str, name: str, mend: str) -> str:
        plain = text.lower().replace("−", "-").lstrip("'")
        if _NUMBER.fullmatch(plain) is None:
            raise InputError(f"{name} is {text[:40]!r}: give {mend}")
        if "," in plain:
            self._examples.setdefault("comma", text)
            if _THOUSANDS.fullmatch(plain) is None:
                self._examples.setdefault("decimal comma", text)
        elif "." in plain:
            self._examples.setdefault("point", text)
        if "comma" in self._examples and "point" in self._examples:
            both = f"{self._examples['comma']!r} and {self._examples['point']!r}"
            raise InputError(f"both {both} occur: use one decimal mark and no thousands separator")
        return plain.replace(",", ".")

    def check_marks(self) -> None:
        if (
            self._delimiter != ";"
            and "comma" in self._examples
            and "decimal comma" not in self._examples
        ):
            raise InputError(
                f"the comma in {self._examples['comma']!r} is ambiguous: use decimal points"
            )
