"""The few fields of a twist, an Odometry or an Imu that say how the robot moves.

They come from a message or, at a tenth of the cost of building one, straight from its bytes.
"""

import struct
from typing import Any, NamedTuple

import numpy as np

from nongauss_estimation.messages.fields import stamp_of
from nongauss_estimation.tracking.measurement import SECOND


class Rates(NamedTuple):
    stamp_ns: int
    frame: str
    axes: tuple[float, ...]  # Linear x, y, z, then angular. An Imu's linear ones are its force.
    covariance: bytes  # Little-endian doubles: 6×6, an Imu's angular 3×3, or none.
    attitude: tuple[float, ...] = ()  # An Imu's quaternion x, y, z, w, and its first variance.


def rates_of(message: Any, kind: str) -> Rates:
    frame = message.child_frame_id if kind == "Odometry" else message.header.frame_id
    attitude: tuple[float, ...] = ()
    if kind == "Imu":
        turn = message.orientation
        attitude = turn.x, turn.y, turn.z, turn.w, message.orientation_covariance[0]
        linear, angular = message.linear_acceleration, message.angular_velocity
        covariance = message.angular_velocity_covariance
    else:
        covariance = getattr(message.twist, "covariance", ())
        twist = getattr(message.twist, "twist", message.twist)
        linear, angular = twist.linear, twist.angular
    axes = linear.x, linear.y, linear.z, angular.x, angular.y, angular.z
    return Rates(stamp_of(message), frame, axes, np.asarray(covariance, "<f8").tobytes(), attitude)


_LITTLE_ENDIAN_CDR = b"\x00\x01"
_HEADER = struct.Struct("<2s2xiII")  # The encoding, the stamp, and the length of the frame.
_LENGTH = struct.Struct("<I")
# Only doubles follow the frames. An Odometry's pose is passed over.
_BODIES = {
    "TwistStamped": struct.Struct("<6d0s"),
    "TwistWithCovarianceStamped": struct.Struct("<6d288s"),
    "Odometry": struct.Struct("<344x6d288s"),
    "Imu": struct.Struct("<5d64x3d72s3d72x"),
}


def unpack_rates(kind: str, data: bytes) -> Rates | None:
    """None unless the bytes are just what that type gives in the usual encoding."""
    body = _BODIES[kind]
    try:
        encoding, seconds, nanoseconds, length = _HEADER.unpack_from(data)
        start = _HEADER.size
        if kind == "Odometry":  # Its twist is in the second frame.
            start += length + -length % 4 + _LENGTH.size
            (length,) = _LENGTH.unpack_from(data, start - _LENGTH.size)
        end = start + length
        numbers_at = end + (4 - end) % 8  # Aligned from after the encoding's four bytes.
        if encoding != _LITTLE_ENDIAN_CDR or not 0 <= len(data) - numbers_at - body.size < 4:
            return None
        frame = str(data[start : end - 1], "utf-8")  # Less its closing zero.
    except (struct.error, UnicodeDecodeError):
        return None
    stamp_ns, fields = seconds * SECOND + nanoseconds, body.unpack_from(data, numbers_at)
    if kind == "Imu":
        return Rates(stamp_ns, frame, fields[9:] + fields[5:8], fields[8], fields[:5])
    return Rates(stamp_ns, frame, fields[:6], fields[6])
