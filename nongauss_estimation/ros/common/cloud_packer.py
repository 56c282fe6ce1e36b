"""Point clouds as serialized messages, at a fraction of the cost of building each one."""

import struct
from array import array
from collections.abc import Sequence
from typing import Any

from rclpy.serialization import serialize_message
from sensor_msgs.msg import PointCloud2

from nongauss_estimation.tracking.measurement import SECOND

_ENCODING, _STAMP = 4, struct.Struct("=iI")  # A serialized message begins with these bytes.


class CloudPacker:
    """ROS serializes a cloud once for each length, and then only its stamp and points change."""

    def __init__(self, frame: str, fields: Sequence[Any], point_step: int) -> None:
        self._frame, self._fields, self._point_step = frame, fields, point_step
        self._parts: dict[int, tuple[bytes, bytes, bytes]] = {}  # Round the stamp and the points.

    def pack(self, stamp_ns: int, data: bytes) -> bytes:
        encoding, layout, rest = self._parts.get(len(data)) or self._learn(len(data))
        stamp = _STAMP.pack(*divmod(max(stamp_ns, 0), SECOND))
        return b"".join((encoding, stamp, layout, data, rest))

    def _learn(self, size: int) -> tuple[bytes, bytes, bytes]:
        mark = b"\xff" * size
        cloud = PointCloud2(height=1, width=size // self._point_step, fields=self._fields)
        cloud.point_step, cloud.row_step, cloud.data = self._point_step, size, array("B", mark)
        cloud.header.frame_id = self._frame
        whole = serialize_message(cloud)
        start = whole.rindex(mark)
        layout = whole[_ENCODING + _STAMP.size : start]
        self._parts[size] = whole[:_ENCODING], layout, whole[start + size :]
        return self._parts[size]
