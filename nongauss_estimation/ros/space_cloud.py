"""The `free_space` topic: a robot's walls as a PointCloud2 with one point per wall."""

from typing import Any

import numpy as np
from sensor_msgs.msg import PointField

from nongauss_estimation.errors import InputError
from nongauss_estimation.fleet.free_space import WALL, FreeSpace
from nongauss_estimation.messages.fields import stamp_of
from nongauss_estimation.ros.common.cloud_packer import CloudPacker

_FIELDS = [
    PointField(name=name, offset=offset, datatype=kind, count=count)
    for name, offset, kind, count in (
        ("normal_x", 0, PointField.FLOAT64, 1),
        ("normal_y", 8, PointField.FLOAT64, 1),
        ("offset", 16, PointField.FLOAT64, 1),
        ("cause", 24, PointField.UINT8, 1),
        ("name", 25, PointField.UINT8, WALL["name"].itemsize),
    )
]


class SpacePacker(CloudPacker):
    def __init__(self, frame: str) -> None:
        super().__init__(frame, _FIELDS, WALL.itemsize)

    def space(self, space: FreeSpace) -> bytes:
        return self.pack(space.stamp_ns, space.walls.tobytes())


def read_space(cloud: Any) -> FreeSpace:
    if list(cloud.fields) != _FIELDS or len(cloud.data) != cloud.width * WALL.itemsize:
        raise InputError("it is not laid out as the monitor's free_space")
    return FreeSpace(stamp_of(cloud), np.frombuffer(bytes(cloud.data), WALL))
