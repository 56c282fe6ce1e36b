"""What can be read of a bag that rosbags refuses."""

import re
import sqlite3
import tempfile
import weakref
from collections.abc import Collection, Iterator
from pathlib import Path

from nongauss_estimation.errors import InputError
from nongauss_estimation.logs.storage import mcap, ros1, sqlite
from nongauss_estimation.logs.storage.records import ZSTD_MAGIC, Damaged, Stored, unpacked
from nongauss_estimation.tracking.measurement import SECOND

SUFFIXES = (".bag", ".active", ".db3", ".mcap", ".zstd", ".zst")
_READERS = {
    mcap.MAGIC: mcap.read_mcap,
    sqlite.MAGIC: sqlite.read_sqlite,
    ros1.MAGIC: ros1.read_ros1,
}


def files_of(path: Path) -> list[Path]:
    """A bag's files in the order written: `_2` before `_10`."""
    if not path.is_dir():
        return [path]
    found = [each for each in path.iterdir() if each.suffix.lower() in SUFFIXES and each.is_file()]
    # A recorder stopped while it compresses leaves the whole file beside a part of its copy.
    found = [each for each in found if each.with_suffix("") not in found]
    return sorted(found, key=lambda each: re.sub(r"\d+", lambda n: n[0].zfill(20), each.name))


class Salvage:
    """Reads the files once, and keeps the messages of the `wanted` types in a scratch database."""

    def __init__(self, path: Path, wanted: Collection[str]) -> None:
        self.is_ros1, self.total = False, 0
        self.losses: list[str] = []
        self._kept = sqlite3.connect("")  # On disk, and deleted when closed.
        weakref.finalize(self, self._kept.close)
        self._kept.execute("CREATE TABLE kept (topic, type, recorded, data)")
        for file in files_of(path):
            count, last = 0, 0
            try:
                for each in self._read(file):
                    count, last = count + 1, max(last, each.recorded_ns)
                    if each.type in wanted:
                        self._kept.execute("INSERT INTO kept VALUES (?, ?, ?, ?)", each)
            except Damaged:
                read = f"read {count} messages, the last recorded at {last / SECOND:.3f} s"
                saved = f"{read}; the rest is lost" if count else "none of it can be read"
                self.losses.append(f"{file}: is cut off or damaged: {saved}")
            except OSError as error:
                raise InputError(f"{file}: cannot be read: {error.strerror}") from error
            self.total += count

    def topics(self) -> list[tuple[str, str, int]]:
        """Each with its type and its number of messages."""
        return self._kept.execute("SELECT topic, type, count(*) FROM kept GROUP BY 1, 2").fetchall()

    def messages(self, topics: Collection[str]) -> Iterator[Stored]:
        marks = ",".join("?" * len(topics))
        query = f"SELECT * FROM kept WHERE topic IN ({marks}) ORDER BY recorded, rowid"
        return map(Stored._make, self._kept.execute(query, list(topics)))

    def _read(self, file: Path) -> Iterator[Stored]:
        with file.open("rb") as source:
            magic = source.read(8)
        if magic in _READERS:
            self.is_ros1 |= magic == ros1.MAGIC
            yield from _READERS[magic](file)
            return
        if not magic.startswith(ZSTD_MAGIC):
            raise Damaged
        with tempfile.TemporaryDirectory() as folder:
            plain, whole = Path(folder, "unpacked"), True
            with file.open("rb") as source, plain.open("wb") as target:
                try:
                    target.writelines(unpacked(source, "zstd"))
                except Damaged:
                    whole = False
            yield from self._read(plain)
        if not whole:
            raise Damaged
