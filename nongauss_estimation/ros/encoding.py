"""Estimates and measurements as standard messages."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped, TwistWithCovarianceStamped
from nav_msgs.msg import Odometry

from nongauss_estimation.linalg import Array
from nongauss_estimation.messages.reader import NOT_MEASURED
from nongauss_estimation.tracking.estimate import Motion
from nongauss_estimation.tracking.measurement import SECOND, Kind, Measurement

_PLANAR = np.array([0, 1, 5, 6, 7, 11, 30, 31, 35])  # (x, y, yaw)² in a flat 6×6 covariance
_FLAT_WORLD = 1e-6  # The variance given to z, roll and pitch, which are taken to be zero.


def set_header(message: Any, stamp_ns: int, frame: str) -> None:
    header = message.header
    header.stamp.sec, header.stamp.nanosec = divmod(max(stamp_ns, 0), SECOND)
    header.frame_id = frame


def set_yaw(quaternion: Any, yaw: float) -> None:
    quaternion.z, quaternion.w = math.sin(yaw / 2.0), math.cos(yaw / 2.0)


def set_pose(pose: Any, x: float, y: float, yaw: float) -> None:
    pose.position.x, pose.position.y = x, y
    set_yaw(pose.orientation, yaw)


def _set_covariance(flat: Array, planar: Array) -> None:
    flat[_PLANAR] = planar.ravel()
    flat[14:29:7] = _FLAT_WORLD


def fill_odometry(message: Odometry, motion: Motion) -> None:
    set_pose(message.pose.pose, *motion.pose)
    twist = message.twist.twist
    twist.linear.x, twist.linear.y, twist.angular.z = motion.twist
    _set_covariance(message.pose.covariance, motion.pose_covariance)
    _set_covariance(message.twist.covariance, motion.twist_covariance)


def fill_region(
    message: PoseWithCovarianceStamped, centre: Array, covariance: Array, motion: Motion
) -> None:
    """The region's centre and Π, with the estimate's heading."""
    x, y = centre.tolist()
    set_pose(message.pose.pose, x, y, motion.pose[2])
    planar = np.zeros((3, 3))
    planar[:2, :2], planar[2, 2] = covariance, motion.pose_covariance[2, 2]
    _set_covariance(message.pose.covariance, planar)


def position_message(measurements: Sequence[Measurement], frame: str) -> Any:
    """A position and perhaps a heading, as the default `position` input."""
    message = PoseWithCovarianceStamped()
    set_header(message, measurements[0].stamp_ns, frame)
    pose, covariance = message.pose.pose, message.pose.covariance.reshape(6, 6)
    for each in measurements:
        if each.kind == Kind.HEADING:
            set_yaw(pose.orientation, each.value[0])
            covariance[5:, 5:] = 0.0 if each.covariance is None else each.covariance
        else:
            pose.position.x, pose.position.y = each.value
            covariance[:2, :2] = 0.0 if each.covariance is None else each.covariance
    return message


def velocity_message(measurements: Sequence[Measurement], world_frame: str, base_frame: str) -> Any:
    """A velocity, a yaw rate or both, as the default `velocity` input."""
    message = TwistWithCovarianceStamped()
    in_world = any(each.kind == Kind.WORLD_VELOCITY for each in measurements)
    set_header(message, measurements[0].stamp_ns, world_frame if in_world else base_frame)
    twist, covariance = message.twist.twist, message.twist.covariance.reshape(6, 6)
    covariance[0, 0] = covariance[5, 5] = NOT_MEASURED
    for each in measurements:
        known = np.zeros((1, 1)) if each.covariance is None else each.covariance
        if each.kind == Kind.YAW_RATE:
            twist.angular.z, covariance[5:, 5:] = each.value[0], known
        else:
            twist.linear.x, twist.linear.y = each.value
            covariance[: len(known), : len(known)] = known
    return message
