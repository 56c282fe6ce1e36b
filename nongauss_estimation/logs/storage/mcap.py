"""An MCAP file from the front, with no use of the index that a finished one ends in.

Record layouts are those of the MCAP specification.
"""

import struct
import zlib
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from nongauss_estimation.logs.storage.records import Damaged, Stored, read_up_to, unpacked

MAGIC = b"\x89MCAP0\r\n"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 2, 3, 4, 5, 6, 15
_CHUNK_INDEX, _STATISTICS = 8, 11
_FOOTER_SIZE = 20  # Of its body, which begins with where the summary is.


def lacks_index(path: Path) -> bool:
    """Whether its summary lists chunks, but leaves out the optional records of what is in them."""
    with path.open("rb") as file:
        if file.read(len(MAGIC)) != MAGIC:
            return False
        file.seek(max(0, path.stat().st_size - len(MAGIC) - _FOOTER_SIZE))
        end = file.read()
        if not end.endswith(MAGIC) or not (start := int.from_bytes(end[:8], "little")):
            return False
        file.seek(start)
        codes = set()
        for code, body, _ in _records(file):
            if code == _CHUNK_INDEX and not any(body[32:36]):  # The size of its messages' indexes.
                return True
            codes.add(code)
    return _CHUNK_INDEX in codes and not codes & {_CHANNEL, _STATISTICS}


def read_mcap(path: Path) -> Iterator[Stored]:
    types: dict[int, str] = {}
    channels: dict[int, tuple[str, str]] = {}
    with path.open("rb") as file:
        file.seek(len(MAGIC))
        try:
            for code, body in _flattened(file):
                if code == _SCHEMA:
                    types[struct.unpack_from("<H", body)[0]] = _text(body, 2)
                elif code == _CHANNEL:
                    channel, schema = struct.unpack_from("<HH", body)
                    channels[channel] = _text(body, 4), types.get(schema, "")
                elif code == _MESSAGE:
                    channel, _, recorded_ns, _ = struct.unpack_from("<HIqq", body)
                    if channel in channels:
                        yield Stored(*channels[channel], recorded_ns, body[22:])
        except struct.error as error:
            raise Damaged from error


def _text(body: bytes, start: int) -> str:
    (size,) = struct.unpack_from("<I", body, start)
    return body[start + 4 : start + 4 + size].decode(errors="replace")


def _records(source: BinaryIO) -> Iterator[tuple[int, bytes, bool]]:
    """Each record's code and body, and whether all of it is there."""
    while len(head := source.read(9)) == 9 and head[0]:
        code, size = struct.unpack("<BQ", head)
        body = read_up_to(source, size)
        yield code, body, len(body) == size


def _flattened(file: BinaryIO) -> Iterator[tuple[int, bytes]]:
    """The whole records, inside chunks or not. A bad chunk costs only itself."""
    intact = True
    for code, body, whole in _records(file):
        if code in (_DATA_END, _FOOTER):
            if intact:
                return
            break
        if code != _CHUNK:
            yield from [(code, body)] * whole
            continue
        _, _, size, checksum = struct.unpack_from("<QQQI", body)
        method, content = _text(body, 28), bytearray()
        packed = body[40 + len(method) :]
        try:
            for part in unpacked(BytesIO(packed), method) if method else [packed]:
                content += part
        except Damaged:
            intact = False
        if whole and (len(content) != size or checksum not in (0, zlib.crc32(content))):
            intact = False
            continue
        yield from ((code, body) for code, body, whole in _records(BytesIO(content)) if whole)
    raise Damaged
