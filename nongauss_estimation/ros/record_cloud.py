"""The `readings` and `guard_report` topics: one record of floats, as a PointCloud2 of one point."""

from typing import NamedTuple

import numpy as np
from sensor_msgs.msg import PointField

from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Array
from nongauss_estimation.ros.common.cloud_packer import CloudPacker
from nongauss_estimation.ros.region_cloud import LITTLE_ENDIAN_CDR, STAMP, decoded
from nongauss_estimation.tracking.measurement import SECOND


class Record(NamedTuple):
    stamp_ns: int
    numbers: Array
    frame: str


class RecordCloud:
    """Packs and reads serialized messages. While their layout stays, only the rest is touched.

    A later release may append fields, which are passed over.
    """

    def __init__(self, dtype: np.dtype) -> None:
        self._size, self._fields, offset = dtype.itemsize, [], 0
        for name in dtype.names or ():
            count, kind = dtype[name].itemsize // 8, PointField.FLOAT64
            self._fields.append(PointField(name=name, offset=offset, datatype=kind, count=count))
            offset += 8 * count
        self._packer = CloudPacker("", self._fields, self._size)
        self._frame, self._layout, self._length = "", b"", -1  # Of the last that was read.

    def pack(self, stamp_ns: int, numbers: Array, frame: str) -> bytes:
        if frame != self._packer.frame:
            self._packer = CloudPacker(frame, self._fields, self._size)
        return self._packer.pack(stamp_ns, numbers.tobytes())

    def read(self, serialized: bytes) -> Record:
        if len(serialized) != self._length or not serialized.startswith(self._layout, STAMP.size):
            self._learn(serialized)
        whole, part = STAMP.unpack_from(serialized)
        numbers = np.frombuffer(serialized, "<f8", self._size // 8, STAMP.size + len(self._layout))
        return Record(whole * SECOND + part, numbers, self._frame)

    def _learn(self, serialized: bytes) -> None:
        cloud = decoded(serialized)
        data = bytes(cloud.data)
        is_known = list(cloud.fields)[: len(self._fields)] == self._fields
        is_little_endian = serialized.startswith(LITTLE_ENDIAN_CDR) and not cloud.is_bigendian
        if not (is_known and is_little_endian and len(data) >= self._size):
            raise InputError("it is not laid out as expected")
        start = serialized.rindex(len(data).to_bytes(4, "little") + data) + 4
        self._layout = serialized[STAMP.size : start]
        self._frame, self._length = cloud.header.frame_id, len(serialized)
