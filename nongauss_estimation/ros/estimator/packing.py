"""The estimator's outputs as serialized messages. Building them costs as much as filtering does."""

import math
import struct

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry

from nongauss_estimation.linalg import Array
from nongauss_estimation.regions.forecast import Forecast
from nongauss_estimation.ros.common.cloud_packer import CloudPacker, Template
from nongauss_estimation.ros.region_cloud import cloud_data, empty_cloud
from nongauss_estimation.tracking.estimate import Motion

_MARK_VALUE = -math.pi  # Stands where the numbers begin.
_MARK = struct.pack("=d", _MARK_VALUE)
_FLAT_WORLD = 1e-6  # The variance given to z, roll and pitch, which are taken to be zero.

# An Odometry's numbers are a pose (7), its covariance (36), a twist (6) and its covariance.
_POSE, _ODOMETRY = 43, 85
_PLANAR = np.array([0, 1, 5, 6, 7, 11, 30, 31, 35])  # (x, y, yaw)² in a flat 6×6 covariance
_PLACES = np.concatenate([[0, 1, 5, 6], 7 + _PLANAR, [43, 44, 48], 49 + _PLANAR])
_BLANK = np.zeros(_ODOMETRY)
_BLANK[[start + index for start in (7, 49) for index in (14, 21, 28)]] = _FLAT_WORLD


class Packer:
    def __init__(self, world_frame: str, base_frame: str) -> None:
        odometry, region = Odometry(child_frame_id=base_frame), PoseWithCovarianceStamped()
        odometry.pose.pose.position.x = region.pose.pose.position.x = _MARK_VALUE
        self._odometry = Template(odometry, world_frame, _MARK, 8 * _ODOMETRY)
        self._region = Template(region, world_frame, _MARK, 8 * _POSE)
        cloud = empty_cloud()
        self._clouds = CloudPacker(world_frame, cloud.fields, cloud.point_step)

    def odometry(self, stamp_ns: int, motion: Motion) -> bytes:
        numbers = _BLANK.copy()
        numbers[_PLACES] = (
            *_pose(*motion.pose),
            *motion.pose_covariance.ravel().tolist(),
            *motion.twist,
            *motion.twist_covariance.ravel().tolist(),
        )
        return self._odometry.filled(stamp_ns, numbers.tobytes())

    def region(self, stamp_ns: int, centre: Array, covariance: Array, motion: Motion) -> bytes:
        """The region's centre and Π, with the estimate's heading."""
        (x, y), (first, second) = centre.tolist(), covariance.tolist()
        planar = *first, 0.0, *second, 0.0, 0.0, 0.0, motion.pose_covariance.item(8)
        numbers = _BLANK[:_POSE].copy()
        numbers[_PLACES[:13]] = *_pose(x, y, motion.pose[2]), *planar
        return self._region.filled(stamp_ns, numbers.tobytes())

    def regions(self, forecast: Forecast) -> bytes:
        return self._clouds.pack(forecast.stamp_ns, cloud_data(forecast))


def _pose(x: float, y: float, yaw: float) -> tuple[float, float, float, float]:
    """x, y, and the quaternion's z and w."""
    return x, y, math.sin(yaw / 2.0), math.cos(yaw / 2.0)
