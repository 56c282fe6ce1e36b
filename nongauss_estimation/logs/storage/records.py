"""What the readers of damaged files share. Each yields what it can before it raises."""

import importlib
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

from nongauss_estimation.extras import require

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_BLOCK = 1 << 12  # Compressed bytes taken at a time: an error costs no more than one such block.


class Stored(NamedTuple):
    topic: str
    type: str
    recorded_ns: int
    data: bytes


class Damaged(Exception):
    """Part of the file cannot be read. All that could be has been yielded."""


def _decompressor(method: str) -> Any:
    if method == "bz2":
        return importlib.import_module("bz2").BZ2Decompressor()
    if method == "lz4":
        return require("lz4.frame", "bags").LZ4FrameDecompressor()
    if method != "zstd":
        raise Damaged
    for name in ("compression.zstd", "backports.zstd"):  # Whichever this rosbags has brought.
        try:
            return importlib.import_module(name).ZstdDecompressor()
        except ImportError:
            continue
    return require("zstandard", "bags").ZstdDecompressor().decompressobj()


def unpacked(source: BinaryIO, method: str) -> Iterator[bytes]:
    """The content of a compressed stream, as far as it goes."""
    decompressor = _decompressor(method)
    while block := source.read(_BLOCK):
        while block:
            if decompressor.eof:
                decompressor = _decompressor(method)
            try:
                yield decompressor.decompress(block)
            except Exception as error:  # Each library has an error of its own.
                raise Damaged from error
            block = decompressor.unused_data if decompressor.eof else b""
    if not decompressor.eof:
        raise Damaged


def read_up_to(source: BinaryIO, size: int) -> bytes:
    """As `read`, but a length from a damaged file allocates no more than the file holds."""
    here = source.tell()
    left = source.seek(0, 2) - here
    source.seek(here)
    return source.read(min(size, left))
