"""A nav_msgs/Path as the plan."""

from typing import Any

import numpy as np

from nongauss_estimation.messages.fields import frame_name, stamp_of
from nongauss_estimation.messages.frames import Frames
from nongauss_estimation.tracking.health import Health
from nongauss_estimation.tracking.measurement import Kind, Measurement, Unusable, screened

PATH_TYPE = "nav_msgs/msg/Path"


def read_path(message: Any, frames: Frames, health: Health) -> Measurement:
    """In the world frame. One that cannot be used counts as empty: the last no longer holds."""
    try:
        return screened(Measurement(stamp_of(message), "", Kind.PATH, _points(message, frames)))
    except Unusable as fault:
        health.listener("", "plan", f"the path on plan_topic is ignored: {fault}")
        return Measurement(stamp_of(message), "", Kind.PATH, ())


def _points(message: Any, frames: Frames) -> tuple[float, ...]:
    if not len(message.poses):
        return ()
    points = np.array([(each.pose.position.x, each.pose.position.y) for each in message.poses])
    frame = frame_name(message.header.frame_id or message.poses[0].header.frame_id)
    transform = frames.from_odom(frame)
    if transform is None:
        transform = frames.to_world(frame)
    if transform is not None:
        with np.errstate(invalid="ignore", over="ignore"):
            points = points @ transform[:2, :2].T + transform[:2, 3]
    return tuple(points.ravel().tolist())
