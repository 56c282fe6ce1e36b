"""Serialized messages, at a fraction of the cost of building each one.

From one message to the next only the stamp and one run of bytes change. So ROS serializes the
message once, and those are written into a copy.
"""

import struct
from array import array
from collections.abc import Sequence
from typing import Any

from rclpy.serialization import serialize_message
from sensor_msgs.msg import PointCloud2

from nongauss_estimation.tracking.measurement import SECOND

_ENCODING, _STAMP = 4, struct.Struct("=iI")  # A serialized message begins with these bytes.


class Template:
    """A message with `mark` at the start of the `length` bytes that will change."""

    def __init__(self, message: Any, frame: str, mark: bytes, length: int) -> None:
        message.header.frame_id = frame
        whole = serialize_message(message)
        start, self._encoding = whole.rindex(mark), whole[:_ENCODING]
        self._before, self._after = whole[_ENCODING + _STAMP.size : start], whole[start + length :]

    def filled(self, stamp_ns: int, data: bytes) -> bytes:
        stamp = _STAMP.pack(*divmod(max(stamp_ns, 0), SECOND))
        return b"".join((self._encoding, stamp, self._before, data, self._after))


class CloudPacker:
    """Point clouds of any number of points, with a template for each."""

    def __init__(self, frame: str, fields: Sequence[Any], point_step: int) -> None:
        self.frame, self._fields, self._point_step = frame, fields, point_step
        self._templates: dict[int, Template] = {}

    def pack(self, stamp_ns: int, data: bytes) -> bytes:
        if (size := len(data)) not in self._templates:
            mark = b"\xff" * size
            cloud = PointCloud2(height=1, width=size // self._point_step, fields=self._fields)
            cloud.point_step, cloud.row_step, cloud.data = self._point_step, size, array("B", mark)
            self._templates[size] = Template(cloud, self.frame, mark, size)
        return self._templates[size].filled(stamp_ns, data)
