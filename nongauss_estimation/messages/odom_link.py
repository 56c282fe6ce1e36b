"""Which of the odom→base links on TF and in Odometry messages is this robot's."""

import contextlib
from typing import Any

from numpy.linalg import inv

from nongauss_estimation.messages.fields import frame_name, stamp_of, transform_of
from nongauss_estimation.messages.frames import Frames, alike, split_prefix
from nongauss_estimation.messages.odom_trail import OdomTrail
from nongauss_estimation.tracking.measurement import Unusable

# Where a link was heard. TF outranks Odometry, since world→odom must compose with what TF holds.
NOWHERE, ODOMETRY, GLOBAL, GLOBAL_PREFIXED, OWN = range(5)


class OdomLink:
    """Follows the best source heard so far. `frame` is the odom frame as that source names it."""

    def __init__(self, odom_frame: str, frames: Frames) -> None:
        self._configured, self._frames = odom_frame, frames
        self.frame, self.source, self.trail = odom_frame, NOWHERE, OdomTrail()

    def hear_odometry(self, message: Any) -> None:
        self._hear(message, message.pose.pose.position, message.pose.pose.orientation, ODOMETRY)

    def hear_transform(self, link: Any, *, own: bool) -> None:
        parent, prefixes = frame_name(link.header.frame_id), self._frames.prefixes
        prefix = split_prefix(parent)[0] or split_prefix(frame_name(link.child_frame_id))[0]
        if own:
            source = OWN
        elif prefix in prefixes or (prefix and parent == self._configured):
            source = GLOBAL_PREFIXED
        elif not prefix:
            source = GLOBAL
        else:
            return  # Nothing shows that prefix to be this robot's.
        self._hear(link, link.transform.translation, link.transform.rotation, source)

    def _hear(self, message: Any, translation: Any, rotation: Any, source: int) -> None:
        parent = frame_name(message.header.frame_id)
        if source < self.source or not alike(parent, self._configured):
            return
        if source == self.source and parent != self.frame:
            return
        mount = self._frames.mount(frame_name(message.child_frame_id))
        if mount is None:
            return
        if source > self.source:
            self.frame, self.source, self.trail = parent, source, OdomTrail()
        with contextlib.suppress(Unusable):
            self.trail.add(stamp_of(message), transform_of(translation, rotation) @ inv(mount))
