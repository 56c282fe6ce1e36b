"""The poses that an operator sends: `initialpose` and `goal_pose`."""

from typing import Any

import numpy as np

from nongauss_estimation.linalg import Array
from nongauss_estimation.messages.fields import block_of, transform_of, yaw_of
from nongauss_estimation.messages.frames import Frames
from nongauss_estimation.tracking.measurement import Unusable, screen_covariance

_VAGUE = np.diag([0.25, 0.25, 0.07])  # About what RViz's 2D Pose Estimate tool sends.


def _transform(message: Any, frames: Frames) -> Array:
    transform = frames.to_world(message.header.frame_id)
    return np.eye(4) if transform is None else transform


def read_goal(message: Any, frames: Frames) -> tuple[float, float]:
    point = message.pose.position
    x, y = (_transform(message, frames)[:2, [0, 1, 3]] @ [point.x, point.y, 1.0]).tolist()
    return x, y


def read_initial_pose(message: Any, frames: Frames) -> tuple[tuple[float, float, float], Array]:
    """(x, y, yaw) in the world frame, and its covariance."""
    to_world, given = _transform(message, frames), message.pose
    pose = to_world @ transform_of(given.pose.position, given.pose.orientation)
    if np.abs(pose).max() > 1e9:
        raise Unusable("bad_value", "the position is out of this world")
    covariance = _VAGUE.copy()
    if (planar := screen_covariance(block_of(given.covariance, 0, 2))) is not None:
        covariance[:2, :2] = to_world[:2, :2] @ (planar + planar.T) @ to_world[:2, :2].T / 2.0
    if (angular := screen_covariance(block_of(given.covariance, 5, 1))) is not None:
        covariance[2:, 2:] = angular
    return (float(pose[0, 3]), float(pose[1, 3]), yaw_of(pose)), covariance
