"""Text files in and out: decoding as the file says, and writing all or nothing."""

import codecs
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nongauss_estimation.errors import InputError


def _encoding(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if len(start) >= 4 and start.count(0) > len(start) / 3:  # UTF-16 with no mark
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return "utf-8-sig"


def read_lines(path: Path) -> Iterator[str]:
    """The file's lines. Names and numbers are ASCII, so an unknown code page costs nothing."""
    try:
        with path.open("rb") as raw:
            encoding = _encoding(raw.read(256))
        with path.open(encoding=encoding, errors="replace") as text:
            yield from text
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error


def read_text(path: Path, max_bytes: int) -> str:
    if path.is_file() and path.stat().st_size > max_bytes:
        raise InputError(f"{path}: is larger than {max_bytes} bytes")
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: is not a regular file")
    return "".join(read_lines(path))


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file that takes the place of `path` only if the block succeeds."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder: name a file to write")
    if path.exists() and not path.is_file():  # A pipe or a device has no content to protect.
        yield path
        return
    target = path.resolve()
    try:
        with tempfile.TemporaryDirectory(prefix=".nongauss-", dir=target.parent) as folder:
            yield Path(folder, target.name)
            os.replace(Path(folder, target.name), target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
