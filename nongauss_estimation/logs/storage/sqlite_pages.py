"""The rows on an SQLite file's leaf pages, with no use of the tree above them.

That tree's inner pages are written late, so a file that is cut off has usually lost them. The
layouts are those of SQLite's "Database File Format", sections 1.6 and 2.1.
"""

import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, BinaryIO

_TABLE_LEAF = 13
_INTEGER_SIZES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8, 7: 8}  # By serial type; 7 is a float.
_CONSTANTS = {0: None, 8: 0, 9: 1}


def leaf_rows(file: BinaryIO, page_size: int) -> Iterator[tuple[int, list[Any]]]:
    """The row id and the values of every whole row of every table. Text stays bytes."""
    for number in range(2, file.seek(0, 2) // page_size + 1):  # The first page is the schema.
        page = _page(file, number, page_size)
        if page[0] == _TABLE_LEAF:
            for cell in range(int.from_bytes(page[3:5], "big")):
                with suppress(IndexError, struct.error):
                    yield _row(file, page, struct.unpack_from(">H", page, 8 + 2 * cell)[0])


def _page(file: BinaryIO, number: int, size: int) -> bytes:
    file.seek(max(number - 1, 0) * size)
    page = file.read(size)
    if number < 2 or len(page) < size:
        raise IndexError(number)
    return page


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """The number, and where it ends."""
    value = 0
    for end in range(at, at + 8):
        value = value << 7 | data[end] & 0x7F
        if data[end] < 0x80:
            return value, end + 1
    return value << 8 | data[at + 8], at + 9


def _row(file: BinaryIO, page: bytes, at: int) -> tuple[int, list[Any]]:
    total, at = _varint(page, at)
    row_id, at = _varint(page, at)
    size, local = len(page), total
    if total > size - 35:  # The rest is on a chain of overflow pages.
        least = (size - 12) * 32 // 255 - 23
        local = least + (total - least) % (size - 4)
        local = local if local <= size - 35 else least
    if total > file.seek(0, 2):
        raise IndexError(total)
    payload, link = bytearray(page[at : at + local]), page[at + local : at + local + 4]
    while len(payload) < total:
        overflow = _page(file, int.from_bytes(link, "big"), size)
        if not any(overflow):  # A page that was never written.
            raise IndexError(link)
        link = overflow[:4]
        payload += overflow[4:]
    return row_id, _values(bytes(payload[:total]))


def _values(record: bytes) -> list[Any]:
    header_end, at = _varint(record, 0)
    values: list[Any] = []
    start = header_end
    while at < header_end:
        kind, at = _varint(record, at)
        length = _INTEGER_SIZES.get(kind, max(kind - 12, 0) // 2)
        raw, start = record[start : start + length], start + length
        number = int.from_bytes(raw, "big", signed=True) if kind in _INTEGER_SIZES else raw
        values.append(_CONSTANTS.get(kind, number))
    return values
