"""TF, in and out. It is the only part that needs tf2_msgs."""

import contextlib
from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.errors import InputError
from nongauss_estimation.messages.fields import frame_name, stamp_of, transform_of
from nongauss_estimation.messages.frames import StaticFrames
from nongauss_estimation.messages.odom_trail import OdomTrail
from nongauss_estimation.ros.encoding import set_header, set_yaw
from nongauss_estimation.ros.runtime import listening
from nongauss_estimation.tracking.measurement import Unusable


class Transforms:
    """Listens to /tf_static where it can, and broadcasts what `publish_tf` asks for."""

    def __init__(self, node: Any, settings: EstimatorSettings) -> None:
        self.frames, self._trail, self._settings = StaticFrames(), OdomTrail(), settings
        try:
            from tf2_msgs.msg import TFMessage
        except ImportError as error:
            if settings.publish_tf != "none":
                raise InputError(
                    "publish_tf needs tf2_msgs, which is not installed: use a full ROS 2 "
                    "installation, or set publish_tf: none"
                ) from error
            self.available = False
            return
        self.available, self._message_type = True, TFMessage
        child = settings.odom_frame if settings.publish_tf == "odom" else settings.base_frame
        if settings.publish_tf != "none" and child == settings.world_frame:
            raise InputError(f"publish_tf would link '{child}' to itself: change it or world_frame")
        latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(TFMessage, "/tf_static", self.frames.add, latched)
        if settings.publish_tf != "none":
            self._child, self._publisher = child, node.create_publisher(TFMessage, "/tf", 100)
        if settings.publish_tf == "odom":
            node.create_subscription(TFMessage, "/tf", self._on_tf, listening(100))

    def note_odometry(self, message: Any) -> None:
        """An Odometry input gives odom→base as well as /tf does."""
        if self._settings.publish_tf == "odom":
            self._note(message, message.pose.pose.position, message.pose.pose.orientation)

    def broadcast(self, stamp_ns: int, pose: tuple[float, float, float]) -> bool:
        """False if world→odom is wanted but odom→base is not known at that time."""
        mode = self._settings.publish_tf
        if mode == "none":
            return True
        placed = pose if mode == "base" else self._trail.odom_in_world(stamp_ns, pose)
        if placed is None:
            return False
        message = TransformStamped(child_frame_id=self._child)
        set_header(message, stamp_ns, self._settings.world_frame)
        message.transform.translation.x, message.transform.translation.y = placed[:2]
        set_yaw(message.transform.rotation, placed[2])
        self._publisher.publish(self._message_type(transforms=[message]))
        return True

    def _on_tf(self, message: Any) -> None:
        for each in message.transforms:
            self._note(each, each.transform.translation, each.transform.rotation)

    def _note(self, message: Any, translation: Any, rotation: Any) -> None:
        settings, child = self._settings, frame_name(message.child_frame_id)
        if frame_name(message.header.frame_id) != settings.odom_frame:
            return
        to_base = self.frames.between(child, settings.base_frame)
        if child == settings.base_frame or to_base is not None:
            with contextlib.suppress(Unusable):
                matrix = transform_of(translation, rotation)
                self._trail.add(stamp_of(message), matrix if to_base is None else matrix @ to_base)
