"""Poses and measurements as standard messages."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TwistWithCovarianceStamped
from nav_msgs.msg import Path
from sensor_msgs.msg import Range

from nongauss_estimation.messages.rates_reader import NOT_MEASURED
from nongauss_estimation.tracking.measurement import SECOND, Kind, Measurement


def set_header(message: Any, stamp_ns: int, frame: str) -> None:
    header = message.header
    header.stamp.sec, header.stamp.nanosec = divmod(max(stamp_ns, 0), SECOND)
    header.frame_id = frame


def set_yaw(quaternion: Any, yaw: float) -> None:
    quaternion.z, quaternion.w = math.sin(yaw / 2.0), math.cos(yaw / 2.0)


def set_pose(pose: Any, x: float, y: float, yaw: float) -> None:
    pose.position.x, pose.position.y = x, y
    set_yaw(pose.orientation, yaw)


def position_message(
    measurements: Sequence[Measurement], frame: str, *, heading_expected: bool = False
) -> Any:
    """A position, a heading or both, as the default `position` input."""
    message = PoseWithCovarianceStamped()
    message.pose.pose.orientation.w = float(not heading_expected)  # Zero is no heading at all.
    set_header(message, measurements[0].stamp_ns, frame)
    pose, covariance = message.pose.pose, message.pose.covariance.reshape(6, 6)
    pose.position.x = pose.position.y = math.nan  # Unless it is among the measurements.
    for each in measurements:
        if each.kind == Kind.HEADING:
            set_yaw(pose.orientation, each.value[0])
            covariance[5:, 5:] = 0.0 if each.covariance is None else each.covariance
        else:
            pose.position.x, pose.position.y = each.value
            covariance[:2, :2] = 0.0 if each.covariance is None else each.covariance
    return message


def range_message(measurement: Measurement, unit: float = 1.0) -> Any:
    """A range, with its anchor's name as the frame."""
    message = Range(range=measurement.value[0] / unit, max_range=float(np.finfo(np.float32).max))
    set_header(message, measurement.stamp_ns, measurement.anchor)
    if measurement.covariance is not None and hasattr(message, "variance"):  # Not on Humble.
        message.variance = float(measurement.covariance[0, 0]) / unit**2
    return message


def path_message(path: Measurement, frame: str) -> Any:
    message = Path(poses=[PoseStamped() for _ in path.value[::2]])
    set_header(message, path.stamp_ns, frame)
    for each, x, y in zip(message.poses, path.value[::2], path.value[1::2], strict=True):
        set_pose(each.pose, x, y, 0.0)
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
