"""The `regions` topic: a forecast as a PointCloud2 with one point per step."""

import struct
from array import array
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import PointCloud2, PointField

from nongauss_estimation.errors import InputError
from nongauss_estimation.fleet.validity import MAX_POINTS
from nongauss_estimation.linalg import Array
from nongauss_estimation.messages.fields import stamp_of
from nongauss_estimation.regions.forecast import Forecast
from nongauss_estimation.tracking.measurement import SECOND

FIELDS = ("t", "x", "y", "xx", "xy", "yy", "confidence")
_XX_XY_YY = np.array([0, 1, 3])
_SQUARE = np.array([3, 4, 4, 5])
LITTLE_ENDIAN_CDR, STAMP = b"\x00\x01", struct.Struct("<4xiI")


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


def _forecasts(stamps: list[int], data: Any, places: Array, big_endian: bool) -> list[Forecast]:
    """`data` is the bytes of one cloud for each stamp, all laid out alike."""
    rows = np.frombuffer(data, np.uint8).reshape(len(stamps), -1)
    points = rows.take(places, axis=1).view(">f8" if big_endian else "<f8")
    stated = points[..., 6]
    valid = ((stated > 0.0) & (stated <= 1.0)).all(axis=1)
    confidences = np.where(valid, stated.min(axis=1), np.nan).tolist()
    shapes = points.take(_SQUARE, axis=2).reshape(len(stamps), -1, 2, 2)
    return list(map(Forecast, stamps, points[..., 0], points[..., 1:3], shapes, confidences))


def read_cloud(cloud: Any) -> Forecast:
    """Goes by field name, so the order of fields, padding and other fields do not matter."""
    return _forecasts([stamp_of(cloud)], cloud.data, _places(cloud), cloud.is_bigendian)[0]


def decoded(serialized: bytes) -> Any:
    try:
        return deserialize_message(serialized, PointCloud2)
    except Exception as error:  # Whatever one robot sends must not stop the monitor.
        raise InputError(f"it cannot be decoded: {error}") from error


class _Layout(NamedTuple):
    """Serialized clouds with equal layouts can be read together."""

    length: int
    places: bytes  # As `_places`, but in the serialized message.
    big_endian: bool
    frame: str

    def read(self, messages: Sequence[bytes]) -> list[Forecast]:
        stamps = [whole * SECOND + part for whole, part in map(STAMP.unpack_from, messages)]
        places = np.frombuffer(self.places, np.int64).reshape(-1, 8 * len(FIELDS))
        return _forecasts(stamps, b"".join(messages), places, self.big_endian)


class CloudReader:
    """Reads one robot's serialized clouds, and gives each one's frame too.

    Building a PointCloud2 costs more than all the monitor's work on it. Its bytes are the stamp,
    a layout, and the data; so while the layout's bytes stay the same, only the rest is read.
    """

    def __init__(self) -> None:
        self._layout, self._known = _Layout(-1, b"", False, ""), b""

    def read(self, serialized: bytes) -> tuple[Forecast, str]:
        if (layout := self.layout_of(serialized)) is None:
            cloud = decoded(serialized)
            return read_cloud(cloud), cloud.header.frame_id
        return layout.read([serialized])[0], layout.frame

    def layout_of(self, serialized: bytes) -> _Layout | None:
        """None for an encoding that only ROS can read."""
        if not serialized.startswith(LITTLE_ENDIAN_CDR):
            return None
        if len(serialized) != self._layout.length or not serialized.startswith(
            self._known, STAMP.size
        ):
            cloud = decoded(serialized)
            places, data = _places(cloud), bytes(cloud.data)
            start = serialized.rfind(struct.pack("<I", len(data)) + data) + 4
            if start < STAMP.size:
                return None
            self._known, places = serialized[STAMP.size : start], (places + start).astype(np.int64)
            frame = cloud.header.frame_id
            self._layout = _Layout(len(serialized), places.tobytes(), cloud.is_bigendian, frame)
        return self._layout


def read_all(
    messages: Sequence[tuple[CloudReader, bytes]],
) -> list[tuple[Forecast, str] | InputError]:
    """What each reader's `read` would give or raise. A fleet's clouds are mostly laid out alike."""
    readings: list[Any] = [None] * len(messages)
    alike: dict[_Layout, list[int]] = defaultdict(list)
    for index, (reader, serialized) in enumerate(messages):
        try:
            if (layout := reader.layout_of(serialized)) is None:
                readings[index] = reader.read(serialized)
            else:
                alike[layout].append(index)
        except InputError as error:
            readings[index] = error
    for layout, indices in alike.items():
        forecasts = layout.read([messages[index][1] for index in indices])
        for index, forecast in zip(indices, forecasts, strict=True):
            readings[index] = forecast, layout.frame
    return readings
