"""The `regions` topic: a forecast as a PointCloud2 with one point per step."""

from array import array
from functools import lru_cache
from typing import Any

import numpy as np
from sensor_msgs.msg import PointCloud2, PointField

from nongauss_estimation.errors import InputError
from nongauss_estimation.fleet.member import MAX_POINTS
from nongauss_estimation.messages.fields import stamp_of
from nongauss_estimation.regions.forecast import Forecast
from nongauss_estimation.ros.encoding import set_header

FIELDS = ("t", "x", "y", "xx", "xy", "yy", "confidence")
_XX_XY_YY = np.array([0, 1, 3])
_SQUARE = np.array([3, 4, 4, 5])


def empty_cloud() -> Any:
    fields = [
        PointField(name=name, offset=8 * index, datatype=PointField.FLOAT64, count=1)
        for index, name in enumerate(FIELDS)
    ]
    return PointCloud2(height=1, fields=fields, point_step=8 * len(FIELDS))


def fill_cloud(cloud: Any, forecast: Forecast, frame: str) -> Any:
    points = np.empty((len(forecast.times), len(FIELDS)), dtype="<f8")
    points[:, 0], points[:, 1:3], points[:, 6] = (
        forecast.times,
        forecast.centres,
        forecast.confidence,
    )
    points[:, 3:6] = forecast.shapes.reshape(-1, 4).take(_XX_XY_YY, axis=1)
    set_header(cloud, forecast.stamp_ns, frame)
    cloud.width, cloud.row_step, cloud.data = (
        len(points),
        points.nbytes,
        array("B", points.tobytes()),
    )
    return cloud


@lru_cache(maxsize=64)
def _bytes_of_fields(layout: tuple[tuple[str, int, int], ...], point_step: int) -> Any:
    """Where in a point each byte of each of `FIELDS` is."""
    offsets = {name: offset for name, offset, datatype in layout if datatype == PointField.FLOAT64}
    for name in FIELDS:
        if offsets.get(name, point_step) + 8 > point_step:
            raise InputError(f"it has no FLOAT64 field '{name}' inside a point")
    return (np.array([offsets[name] for name in FIELDS])[:, None] + np.arange(8)).ravel()


def read_cloud(cloud: Any) -> Forecast:
    """Goes by field name, so the order of fields, padding and other fields do not matter."""
    step, width, height = cloud.point_step, cloud.width, cloud.height
    places = _bytes_of_fields(
        tuple((each.name, each.offset, each.datatype) for each in cloud.fields), step
    )
    row = cloud.row_step if height > 1 else width * step
    if not 1 <= width * height <= MAX_POINTS:
        raise InputError(f"it has {width * height} points: send from 1 to {MAX_POINTS}")
    if row < width * step or len(cloud.data) < height * row:
        raise InputError("its data is shorter than its width, height and steps say")
    raw = np.frombuffer(cloud.data, np.uint8, height * row).reshape(height, row)[:, : width * step]
    points = raw.reshape(-1, step).take(places, axis=1).view(">f8" if cloud.is_bigendian else "<f8")
    confidences = points[:, 6].tolist()
    confidence = (
        min(confidences) if all(0.0 < each <= 1.0 for each in confidences) else float("nan")
    )
    shapes = points.take(_SQUARE, axis=1).reshape(-1, 2, 2)
    return Forecast(stamp_of(cloud), points[:, 0], points[:, 1:3], shapes, confidence)
