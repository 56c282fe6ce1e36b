"""The `regions` topic: a forecast as a PointCloud2 with one point per step."""

import math
import struct
from array import array
from typing import Any

import numpy as np
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import PointCloud2, PointField

from nongauss_estimation.errors import InputError
from nongauss_estimation.fleet.member import MAX_POINTS
from nongauss_estimation.linalg import Array
from nongauss_estimation.messages.fields import stamp_of
from nongauss_estimation.regions.forecast import Forecast
from nongauss_estimation.tracking.measurement import SECOND

FIELDS = ("t", "x", "y", "xx", "xy", "yy", "confidence")
_XX_XY_YY = np.array([0, 1, 3])
_SQUARE = np.array([3, 4, 4, 5])
_LITTLE_ENDIAN_CDR, _STAMP = b"\x00\x01", struct.Struct("<4xiI")


def empty_cloud() -> Any:
    fields = [
        PointField(name=name, offset=8 * index, datatype=PointField.FLOAT64, count=1)
        for index, name in enumerate(FIELDS)
    ]
    return PointCloud2(height=1, fields=fields, point_step=8 * len(FIELDS))


def cloud_data(forecast: Forecast) -> bytes:
    points = np.empty((len(forecast.times), len(FIELDS)), dtype="<f8")
    points[:, 0], points[:, 1:3] = forecast.times, forecast.centres
    points[:, 3:6] = forecast.shapes.reshape(-1, 4).take(_XX_XY_YY, axis=1)
    points[:, 6] = forecast.confidence
    return points.tobytes()


def cloud_of(data: bytes) -> Any:
    """A cloud with these points, and no header yet."""
    cloud = empty_cloud()
    cloud.width, cloud.row_step = len(data) // cloud.point_step, len(data)
    cloud.data = array("B", data)
    return cloud


def _places(cloud: Any) -> Array:
    """Where in the cloud's data each byte of each of `FIELDS` is, with a row per point."""
    step, width, height = cloud.point_step, cloud.width, cloud.height
    offsets = {
        each.name: each.offset for each in cloud.fields if each.datatype == PointField.FLOAT64
    }
    for name in FIELDS:
        if offsets.get(name, step) + 8 > step:
            raise InputError(f"it has no FLOAT64 field '{name}' inside a point")
    row = cloud.row_step if height > 1 else width * step
    if not 1 <= width * height <= MAX_POINTS:
        raise InputError(f"it has {width * height} points: send from 1 to {MAX_POINTS}")
    if row < width * step or len(cloud.data) < height * row:
        raise InputError("its data is shorter than its width, height and steps say")
    points = row * np.arange(height)[:, None] + step * np.arange(width)
    return (
        points.reshape(-1, 1)
        + (np.array([offsets[name] for name in FIELDS])[:, None] + np.arange(8)).ravel()
    )


def _forecast(stamp_ns: int, data: Any, places: Array, big_endian: bool) -> Forecast:
    points = np.frombuffer(data, np.uint8).take(places).view(">f8" if big_endian else "<f8")
    confidences = points[:, 6].tolist()
    confidence = min(confidences) if all(0.0 < each <= 1.0 for each in confidences) else math.nan
    shapes = points.take(_SQUARE, axis=1).reshape(-1, 2, 2)
    return Forecast(stamp_ns, points[:, 0], points[:, 1:3], shapes, confidence)


def read_cloud(cloud: Any) -> Forecast:
    """Goes by field name, so the order of fields, padding and other fields do not matter."""
    return _forecast(stamp_of(cloud), cloud.data, _places(cloud), cloud.is_bigendian)


class CloudReader:
    """Reads one robot's serialized clouds, and gives each one's frame too.

    Building a PointCloud2 costs more than all the monitor's work on it. Its bytes are the stamp,
    a layout, and the data; so while the layout's bytes stay the same, only the rest is read.
    """

    def __init__(self) -> None:
        self._length, self._layout = -1, b""

    def read(self, serialized: bytes) -> tuple[Forecast, str]:
        if len(serialized) != self._length or not serialized.startswith(self._layout, _STAMP.size):
            try:
                cloud = deserialize_message(serialized, PointCloud2)
            except Exception as error:  # Whatever one robot sends must not stop the monitor.
                raise InputError(f"it cannot be decoded: {error}") from error
            places, data = _places(cloud), bytes(cloud.data)
            start = serialized.rfind(struct.pack("<I", len(data)) + data) + 4
            if not serialized.startswith(_LITTLE_ENDIAN_CDR) or start < _STAMP.size:
                return read_cloud(cloud), cloud.header.frame_id
            self._length, self._layout = len(serialized), serialized[_STAMP.size : start]
            self._places, self._cloud = places + start, cloud
        seconds, nanoseconds = _STAMP.unpack_from(serialized)
        forecast = _forecast(
            seconds * SECOND + nanoseconds, serialized, self._places, self._cloud.is_bigendian
        )
        return forecast, self._cloud.header.frame_id
