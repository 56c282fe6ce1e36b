"""A ROS 1 bag (format 2.0) from the front, with no use of the index that a finished one ends in."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from nongauss_estimation.logs.storage.records import Damaged, Stored, read_up_to, unpacked
from nongauss_estimation.tracking.measurement import SECOND

MAGIC = b"#ROSBAG "
_MESSAGE, _CHUNK, _CHUNK_INFO, _CONNECTION = b"\x02", b"\x05", b"\x06", b"\x07"


def read_ros1(path: Path) -> Iterator[Stored]:
    connections: dict[bytes, tuple[str, str]] = {}
    indexed = False
    with path.open("rb") as file:
        file.readline()
        try:
            for header, body in _records(file):
                indexed |= header["op"] == _CHUNK_INFO
                if header["op"] == _CONNECTION:
                    package, _, name = _fields(body)["type"].decode().partition("/")
                    connections[header["conn"]] = header["topic"].decode(), f"{package}/msg/{name}"
                elif header["op"] == _MESSAGE and header["conn"] in connections:
                    seconds, nanoseconds = struct.unpack("<II", header["time"])
                    yield Stored(*connections[header["conn"]], seconds * SECOND + nanoseconds, body)
        except (KeyError, UnicodeError, struct.error) as error:
            raise Damaged from error
    if not indexed:
        raise Damaged


def _sized(source: BinaryIO) -> tuple[bytes, bool]:
    """The bytes after a length, and whether all of them are there."""
    head = source.read(4)
    size = int.from_bytes(head, "little")
    body = read_up_to(source, size)
    return body, len(head) == 4 and len(body) == size


def _fields(header: bytes) -> dict[str, bytes]:
    source, fields = BytesIO(header), {}
    while field := _sized(source)[0]:
        name, _, value = field.partition(b"=")
        fields[name.decode()] = value
    return fields


def _records(source: BinaryIO) -> Iterator[tuple[dict[str, bytes], bytes]]:
    while header := _fields(_sized(source)[0]):
        body, whole = _sized(source)
        if header["op"] != _CHUNK:
            yield from [(header, body)] * whole
            continue
        body = body or source.read()  # A chunk's length is written only when it is closed.
        method, content = header["compression"].decode(), bytearray()
        with suppress(Damaged):
            for part in [body] if method == "none" else unpacked(BytesIO(body), method):
                content += part
        yield from _records(BytesIO(content))
