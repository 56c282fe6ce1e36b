"""A rosbag2 database that was cut off, or whose last messages are still in its journal."""

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from nongauss_estimation.logs.storage.records import Damaged, Stored
from nongauss_estimation.logs.storage.sqlite_pages import leaf_rows

MAGIC = b"SQLite f"
_MESSAGE_ROW = [type(None), int, int, bytes]  # id, topic_id, timestamp, data; the id is not stored.


def journals(path: Path) -> list[Path]:
    beside = [path.with_name(path.name + ending) for ending in ("-wal", "-journal")]
    return [each for each in beside if each.is_file() and each.stat().st_size]


def read_sqlite(path: Path) -> Iterator[Stored]:
    with path.open("rb") as file:
        header = file.read(32)
    page = int.from_bytes(header[16:18], "big")
    page = page if page > 1 else 1 << 16  # The format writes 65536 as 1.
    size, declared = path.stat().st_size, page * int.from_bytes(header[28:32], "big")
    if size >= declared and not journals(path):
        yield from _rows(path, page, "?immutable=1")
        return
    with tempfile.TemporaryDirectory() as folder:  # Recovery writes, so it works on a copy.
        for each in (path, *journals(path)):
            shutil.copyfile(each, Path(folder, each.name))
        copy = Path(folder, path.name)
        if size < declared:  # Half a page would read as zeros; SQLite refuses a short file whole.
            os.truncate(copy, size - size % page)
            os.truncate(copy, declared)
        yield from _rows(copy, page, "")


def _rows(path: Path, page_size: int, options: str) -> Iterator[Stored]:
    topics: dict[int, tuple[str, str]] = {}
    done = 0
    try:
        with closing(sqlite3.connect(path.resolve().as_uri() + options, uri=True)) as database:
            for number, name, kind in database.execute("SELECT id, name, type FROM topics"):
                topics[number] = name, kind
            query = "SELECT id, topic_id, timestamp, data FROM messages ORDER BY id"
            for number, topic, recorded_ns, data in database.execute(query):
                done = number
                if topic in topics and isinstance(data, bytes):
                    yield Stored(*topics[topic], recorded_ns, data)
    except sqlite3.Error as error:
        with path.open("rb") as file:
            for number, row in leaf_rows(file, page_size) if topics else ():
                if number > done and list(map(type, row)) == _MESSAGE_ROW and row[1] in topics:
                    yield Stored(*topics[row[1]], row[2], row[3])
        raise Damaged from error
