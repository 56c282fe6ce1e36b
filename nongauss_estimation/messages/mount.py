"""Where one sensor sits on the robot."""

import math

import numpy as np
from transforms3d.euler import euler2mat
from transforms3d.quaternions import quat2mat

from nongauss_estimation.config.sensor import SensorSettings
from nongauss_estimation.linalg import Array
from nongauss_estimation.messages.fields import frame_name, yaw_of
from nongauss_estimation.messages.frames import Frames, alike
from nongauss_estimation.tracking.measurement import SECOND

_STEEPEST = math.cos(math.radians(35.0))  # More tilt is that of an Imu whose mount is not known.


class Mount:
    """From the parameter `offset`, or else from TF."""

    def __init__(self, name: str, sensor: SensorSettings, frames: Frames) -> None:
        self._name, self._frame, self._frames = name, sensor.frame, frames
        self.unlinked = ""  # The sensor's frame, while TF does not link it to the base.
        self.given: Array | None = None
        if offset := sensor.offset:
            if "range" in sensor.use and len(offset) == 3:  # A tag has a height, and no heading.
                offset = (*offset, 0.0, 0.0, 0.0)
            x, y, z, roll, pitch, yaw = (
                offset if len(offset) == 6 else (*offset[:2], 0, 0, 0, sum(offset[2:]))
            )
            self.given = np.eye(4)
            self.given[:3, :3], self.given[:3, 3] = euler2mat(roll, pitch, yaw), (x, y, z)

    def of(self, frame_id: str) -> Array | None:
        """The sensor's pose in the base frame; None if it is the base's own, or unknown."""
        frame, frames = frame_name(self._frame or frame_id), self._frames
        if frame in ("", frames.base):
            return self.given
        frames.note_prefix(frame)
        if self.given is not None or frames.is_fixed(frame):
            return self.given
        mount = frames.mount(frame)
        self.unlinked = frame if mount is None else ""
        if mount is not None and alike(frame, frames.base) and (mount == np.eye(4)).all():
            return None
        return mount

    def lever(self, frame_id: str, stamp_ns: int) -> tuple[float, float] | None:
        """Where the sensor is from the base, seen from above. A mast leans with the ground."""
        mount, attitude = self.of(frame_id), self._frames.attitude
        if mount is None:
            return None
        x, y, z = mount[:3, 3].tolist()
        if z and attitude and abs(attitude[0].stamp_ns - stamp_ns) < SECOND:
            (*vector, w, variance), own = attitude[0].attitude, attitude[1]
            if variance != -1.0 and 0.5 < math.hypot(*vector, w) < 2.0:
                turn = quat2mat([w, *vector]) @ (np.eye(3) if own is None else own[:3, :3].T)
                if turn[2, 2] > _STEEPEST:
                    x, y, z = euler2mat(0.0, 0.0, -yaw_of(turn)).dot(turn).dot((x, y, z)).tolist()
        return x, y

    def warning(self, mend: str) -> str:
        """What to say of an unlinked frame. `mend` tells how TF could come to give it."""
        return (
            f"no transform links its frame '{self.unlinked}' to '{self._frames.base}', so its "
            f"mount is taken as zero: give sensors.{self._name}.offset, or {mend}"
        )
