"""Each robot's `neighbours` topic, for a costmap's obstacle layer."""

from array import array
from typing import Any

import numpy as np
from sensor_msgs.msg import PointCloud2, PointField

from nongauss_estimation.ros.common.encoding import set_header

_FIELDS = [
    PointField(name=name, offset=4 * index, datatype=PointField.FLOAT32, count=1)
    for index, name in enumerate("xyz")
]
_HEIGHT = 0.1  # m. A costmap drops points that rounding puts below the floor.


def obstacle_cloud(points: np.ndarray, stamp_ns: int, frame: str) -> Any:
    table = np.full((len(points), 3), _HEIGHT, "<f4")
    table[:, 0], table[:, 1] = points.real, points.imag
    cloud = PointCloud2(height=1, width=len(points), fields=_FIELDS, point_step=12, is_dense=True)
    cloud.row_step, cloud.data = table.nbytes, array("B", table.tobytes())
    set_header(cloud, stamp_ns, frame)
    return cloud
