"""Each robot's `neighbours` topic, for a costmap's obstacle layer."""

import numpy as np
from sensor_msgs.msg import PointField

from nongauss_estimation.fleet.free_space import Points
from nongauss_estimation.ros.common.cloud_packer import CloudPacker

_FIELDS = [
    PointField(name=name, offset=4 * index, datatype=PointField.FLOAT32, count=1)
    for index, name in enumerate("xyz")
]
_HEIGHT = 0.1  # m. A costmap drops points that rounding puts below the floor.
_ROUND = 32  # Points: 3% of the smallest cloud.


class ObstaclePacker(CloudPacker):
    def __init__(self, frame: str) -> None:
        super().__init__(frame, _FIELDS, 12)

    def obstacles(self, points: Points, stamp_ns: int) -> bytes:
        """The last point is repeated up to a round number, so that few lengths occur."""
        points = np.concatenate((points, points[-1:].repeat(-len(points) % _ROUND)))
        table = np.full((len(points), 3), _HEIGHT, "<f4")
        table[:, 0], table[:, 1] = points.real, points.imag
        return self.pack(stamp_ns, table.tobytes())
