"""A file's header and its rows of cells, before any is read as a number."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from nongauss_estimation.errors import InputError
from nongauss_estimation.logs.tables.cells import is_number
from nongauss_estimation.text import read_lines

Rows = Iterator[tuple[int, list[str]]]  # Each with its line in the file.

DELIMITERS = ",;\t| "
_HEAD_LINES, _HEAD_CHARACTERS = 200, 1_000_000  # How far into a file its layout is looked for.
_COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]?\s*$)")  # But not a spreadsheet's #VALUE! or #N/A.
_TUM = ["t", "x", "y", "z", "qx", "qy", "qz", "qw"]


class Sheet(NamedTuple):
    """`rows` reads the file anew, and counts by cause what it has to leave out."""

    header: list[str]
    rows: Callable[[Counter[str]], Rows]
    delimiter: str = ","
    layout: str = ""  # In words, for the user; empty for a table with a header.


def head_of(file: Iterable[str]) -> list[str]:
    lines, size = [], 0
    for line in islice(file, _HEAD_LINES):
        if (size := size + len(line)) > _HEAD_CHARACTERS:
            break
        lines.append(line)
    return lines


def cells_of(line: str, delimiter: str) -> list[str]:
    """None, if it is no row of a table."""
    try:
        return [each.strip() for each in next(_reader([line], delimiter), [])]
    except csv.Error:
        return []


def _reader(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    trimmed = (" ".join(line.split()) for line in lines) if delimiter == " " else lines
    return csv.reader(
        (line.replace("\0", "") for line in trimmed), delimiter=delimiter, skipinitialspace=True
    )


def delimited(path: Path, skipped: int, delimiter: str, width: int, lost: Counter[str]) -> Rows:
    """The rows below the first `skipped` lines, less blank ones and comments.

    A last line is cut off if it has no end and is the only one that is short of cells.
    """
    number, line, ragged = skipped, "", False

    def lines() -> Iterator[str]:
        nonlocal number, line
        for line in islice(read_lines(path), skipped, None):
            number += 1
            yield line

    for row in _reader(lines(), delimiter):
        if not "".join(row).strip() or _COMMENT.match(row[0]):
            continue
        if len(row) < width and not ragged and not line.endswith("\n"):
            lost["cut_off"] += 1
            continue
        ragged |= len(row) < width
        yield number, row


def _table(path: Path, header: list[str], skipped: int, delimiter: str, layout: str = "") -> Sheet:
    def rows(lost: Counter[str]) -> Rows:
        for line, row in delimited(path, skipped, delimiter, width, lost):
            if "".join(row[len(header) :]).strip() or (delimiter == " " and len(row) != width):
                raise InputError(
                    f"line {line}: {len(row)} cells under {len(header)} columns: "
                    "with decimal commas, separate the cells by semicolons"
                )
            yield line, row

    width = max(place for place, name in enumerate(header, 1) if name)
    return Sheet(header, rows, delimiter, layout)


def with_header(
    path: Path, head: Sequence[str], is_header: Callable[[list[str]], bool]
) -> Sheet | None:
    """A comment or a title may name the columns too, and gives way to a header below it."""
    found = None
    for number, line in enumerate(head, start=1):
        # Some versions of PlotJuggler write covariance[0,0], and do not quote it.
        text = re.sub(r"\[(\d),(\d)\]", r"[\1;\2]", line.lstrip("# "))
        for delimiter in DELIMITERS:
            if is_header(header := cells_of(text, delimiter)):
                found = _table(path, header, number, delimiter)
                if delimiter != " " and not _COMMENT.match(line):
                    return found
                break
        else:
            if found and line.lstrip(' "-')[:1].isdigit():
                break
    return found


def tum_sheet(path: Path, head: Sequence[str]) -> Sheet | None:
    """From the first row that has a cell for each of its columns, most of them numbers."""
    for number, line in enumerate(head):
        for delimiter in ";, ":
            cells = cells_of(line.lower(), delimiter)
            while cells and not cells[-1]:
                cells.pop()
            if len(cells) != len(_TUM) or _COMMENT.match(cells[0].upper()):
                continue
            if 2 * sum(map(is_number, cells)) <= len(cells):
                return None  # A header that names other columns.
            return _table(
                path,
                _TUM,
                number,
                delimiter,
                "a TUM trajectory: t, x and y from its first three columns",
            )
    return None
