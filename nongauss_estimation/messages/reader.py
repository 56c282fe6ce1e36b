"""One sensor's messages as measurements in the world and base frames (REP 103 and 105)."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.linalg import Array
from nongauss_estimation.messages.fields import block_of, frame_name, rotation_of, stamp_of, yaw_of
from nongauss_estimation.messages.frames import Frames
from nongauss_estimation.messages.geodesy import LocalFrame
from nongauss_estimation.messages.mount import Mount
from nongauss_estimation.messages.ranges_reader import RangeReader
from nongauss_estimation.tracking.health import Health
from nongauss_estimation.tracking.measurement import Kind, Measurement, Unusable, screen_covariance

PACKAGES = {
    "NavSatFix": "sensor_msgs",
    "Imu": "sensor_msgs",
    "Range": "sensor_msgs",
    "Odometry": "nav_msgs",
}
NOT_MEASURED = 1e100  # A twist with a variance of this or more leaves that axis out.
_STATUS_UNKNOWN = -2  # A NavSatFix's default since Jazzy, so what a driver that sets none sends.


def full_type(name: str) -> str:
    return name if "/" in name else f"{PACKAGES.get(name, 'geometry_msgs')}/msg/{name}"


def readers_for(settings: EstimatorSettings, health: Health, frames: Frames) -> dict[str, "Reader"]:
    """A reader per sensor, all on one datum."""
    local = LocalFrame(settings.datum)
    return {name: Reader(name, settings, health, frames, local) for name in settings.sensors}


class Reader:
    """Each quantity in a message stands or falls alone, and unused axes are never read."""

    def __init__(
        self,
        name: str,
        settings: EstimatorSettings,
        health: Health,
        frames: Frames,
        local: LocalFrame,
    ) -> None:
        self._name, self._settings, self._sensor = name, settings, settings.sensors[name]
        self._health, self._frames, self.local = health, frames, local
        self._parts: list[Callable[[Any], Measurement | None]] = [
            getattr(self, f"_{quantity}") for quantity in self._sensor.use if quantity != "range"
        ]
        self._noted: set[str] = set()
        self._up: Array | None = None  # The mean specific force in an Imu's frame.
        self.mount = Mount(name, self._sensor, frames)
        ranging = "range" in self._sensor.use
        self._ranges = RangeReader(name, settings, health, frames, self.mount) if ranging else None

    def stamp(self, message: Any, arrived_ns: int) -> int:
        """When it was measured. Only ranges may come without a stamp."""
        return self._ranges.stamp(message, arrived_ns) if self._ranges else stamp_of(message)

    def read(self, message: Any, arrived_ns: int = 0) -> list[Measurement]:
        if self._ranges is not None:
            return self._ranges.read(message, arrived_ns)
        found = []
        for part in self._parts:
            try:
                measurement = part(message)
            except Unusable as fault:
                self._health.drop(self._name, fault.cause, str(fault))
            else:
                found += [] if measurement is None else [measurement]
        return sorted(found, key=lambda each: each.kind) if len(found) > 1 else found

    def _position(self, message: Any) -> Measurement:
        if self._sensor.type == "NavSatFix":
            return self._satellite_fix(message)
        point, covariance = (
            (message.point, None) if self._sensor.type == "PointStamped" else _pose(message)
        )
        point = getattr(point, "position", point)
        to_world, mount = (
            self._to_world(message),
            self.mount.of(getattr(message, "child_frame_id", "")),
        )
        rows = None if to_world is None else to_world[:2, :3]
        (x, y), spread = self._projected(point, covariance, 0, rows)
        if to_world is not None:
            x, y = x + to_world[0, 3], y + to_world[1, 3]
        return Measurement(
            stamp_of(message), self._name, Kind.POSITION, (x, y), spread, _lever(mount)
        )

    def _satellite_fix(self, message: Any) -> Measurement:
        latitude, longitude = message.latitude, message.longitude
        if message.status.status == -1 or (latitude == 0.0 and longitude == 0.0):
            raise Unusable("no_fix", "the receiver has no fix")
        if not (abs(latitude) <= 90.0 and abs(longitude) <= 360.0):
            raise Unusable("bad_value", f"latitude {latitude:g}, longitude {longitude:g}")
        if message.status.status == _STATUS_UNKNOWN:
            self._note("no_status", "its status is -2, unknown: taking its positions as fixes")
        known = message.position_covariance_type != 0
        spread = self._screened(
            block_of(message.position_covariance, 0, 2) if known else np.zeros((2, 2))
        )
        place, lever = (
            self.local.east_north(latitude, longitude),
            _lever(self.mount.of(message.header.frame_id)),
        )
        return Measurement(stamp_of(message), self._name, Kind.POSITION, place, spread, lever)

    def _heading(self, message: Any) -> Measurement:
        spread: Array | None
        if self._sensor.type == "Imu":
            if message.orientation_covariance[0] == -1.0:
                raise Unusable("bad_orientation", "the Imu says it has no orientation")
            turn, spread = (
                rotation_of(message.orientation),
                block_of(message.orientation_covariance, 2, 1),
            )
            mount = self.mount.of(message.header.frame_id)
        else:
            (pose, covariance), to_world = _pose(message), self._to_world(message)
            turn = rotation_of(pose.orientation)
            turn = turn if to_world is None else to_world[:3, :3] @ turn
            spread = None if covariance is None else block_of(covariance, 5, 1)
            mount = self.mount.of(getattr(message, "child_frame_id", ""))
        yaw = yaw_of(turn if mount is None else turn @ mount[:3, :3].T)
        return Measurement(
            stamp_of(message), self._name, Kind.HEADING, (yaw,), self._screened(spread)
        )

    def _velocity(self, message: Any) -> Measurement | None:
        twist, covariance = _twist(message)
        if covariance is not None and NOT_MEASURED <= covariance[0] < math.inf:
            return None
        in_world, transform = self._twist_frame(message)
        rows = None if transform is None else transform[:2, :3]
        if in_world:
            value, spread = self._projected(twist.linear, covariance, 0, rows)
            return Measurement(stamp_of(message), self._name, Kind.WORLD_VELOCITY, value, spread)
        if rows is None:
            forward, left = twist.linear.x, twist.linear.y
            spread = self._screened(None if covariance is None else block_of(covariance, 0, 1))
        else:
            (forward,), spread = self._projected(twist.linear, covariance, 0, rows[:1])
            (left,), _ = self._projected(twist.linear, None, 0, rows[1:])
        # Most wheels measure no sideways speed, and fill that axis with anything.
        if transform is None and not (
            math.isfinite(left) and (covariance is None or covariance[7] < 1e3)
        ):
            left = 0.0
        if transform is not None and transform[:2, 3].any():  # v_base = v_sensor − ω × r
            (turn,), _ = self._projected(twist.angular, None, 3, transform[2:3, :3])
            forward, left = forward + turn * transform[1, 3], left - turn * transform[0, 3]
        return Measurement(
            stamp_of(message), self._name, Kind.BODY_VELOCITY, (forward, left), spread
        )

    def _yaw_rate(self, message: Any) -> Measurement | None:
        if self._sensor.type == "Imu":
            if message.angular_velocity_covariance[0] == -1.0:
                raise Unusable("no_rate", "the Imu says it has no angular velocity")
            rates, covariance, start = (
                message.angular_velocity,
                message.angular_velocity_covariance,
                0,
            )
            mount = self.mount.of(message.header.frame_id)
            row = self._upward(message) if mount is None else mount[2:3, :3]
        else:
            (twist, covariance), start = _twist(message), 3
            in_world, transform = self._twist_frame(message, quiet=True)
            if covariance is not None and NOT_MEASURED <= covariance[35] < math.inf:
                return None
            rates, row = twist.angular, None if transform is None else transform[2:3, :3]
            # Beside a world-frame velocity, a yaw rate counts only if the message vouches for it.
            vouched = covariance is None or 0.0 < covariance[35] < math.inf
            if (
                in_world
                and "velocity" in self._sensor.use
                and not (vouched and math.isfinite(rates.z))
            ):
                return None
        if row is None:
            value: tuple[float, ...] = (rates.z,)
            spread = self._screened(
                None if covariance is None else block_of(covariance, start + 2, 1)
            )
        else:
            value, spread = self._projected(rates, covariance, start, row)
        return Measurement(stamp_of(message), self._name, Kind.YAW_RATE, value, spread)

    def _upward(self, imu: Any) -> Array | None:
        """For an Imu with no known mount: the axis that gravity shows to be up; None if z."""
        force = np.array(
            [imu.linear_acceleration.x, imu.linear_acceleration.y, imu.linear_acceleration.z]
        )
        if 7.0 < math.hypot(*force) < 13.0:
            self._up = force if self._up is None else self._up + 0.01 * (force - self._up)
        if self._up is None or self._up[2] > 0.9 * np.linalg.norm(self._up):
            return None
        self._note("mount", "its mount is unknown and not level, so gravity gives the yaw axis")
        return self._up[None] / np.linalg.norm(self._up)

    def _projected(
        self, vector: Any, covariance: Any, start: int, rows: Array | None
    ) -> tuple[tuple[float, ...], Array | None]:
        """rows·vector and its covariance, from the axes that `rows` uses; None means (x, y)."""
        if rows is None:
            spread = None if covariance is None else block_of(covariance, start, 2)
            return (vector.x, vector.y), self._screened(spread)
        used = np.abs(rows).max(axis=0) > 1e-6
        rows, spread = rows[:, used], None
        with np.errstate(all="ignore"):  # What is not finite is refused further on.
            value = tuple(rows.dot(np.array([vector.x, vector.y, vector.z])[used]).tolist())
            if covariance is not None:
                block = block_of(covariance, start, 3)[used][:, used]
                spread = rows.dot(block).dot(rows.T) * (-1.0 not in block.diagonal())
        return value, self._screened(spread)

    def _screened(self, covariance: Array | None) -> Array | None:
        if covariance is None or not self._sensor.use_message_covariance:
            return None
        usable = screen_covariance(covariance)
        if usable is None:
            self._note(
                "no_covariance", "its covariance is zero or unknown: using the configured noise"
            )
        return usable

    def _to_world(self, message: Any) -> Array | None:
        return self._frames.to_world(message.header.frame_id)

    def _twist_frame(self, message: Any, *, quiet: bool = False) -> tuple[bool, Array | None]:
        """Whether the twist is in a fixed frame, and its transform to the world or the base."""
        settings, choice = self._settings, self._sensor.velocity_frame
        is_odometry = self._sensor.type == "Odometry"
        frame = frame_name(message.child_frame_id if is_odometry else message.header.frame_id)
        fixed = self._frames.is_fixed(frame)
        if choice == "auto" and not frame:
            return not is_odometry and settings.model != "differential_drive", self.mount.given
        if choice == "body" or (choice == "auto" and not fixed):
            return False, self.mount.of("" if fixed else frame)
        if not fixed or frame == settings.world_frame:
            return True, None
        transform = self._frames.from_fixed(frame)
        if transform is None and choice == "auto" and not quiet:
            mend = "set velocity_frame to body or world"
            raise Unusable(
                "frame", f"its twist is in '{frame}', not '{settings.world_frame}': {mend}"
            )
        return True, transform

    def _note(self, cause: str, detail: str) -> None:
        if cause not in self._noted:
            self._noted.add(cause)
            self._health.listener(self._name, cause, detail)


def _pose(message: Any) -> tuple[Any, Any]:
    pose = message.pose
    return (pose.pose, pose.covariance) if hasattr(pose, "covariance") else (pose, None)


def _twist(message: Any) -> tuple[Any, Any]:
    twist = message.twist
    return (twist.twist, twist.covariance) if hasattr(twist, "covariance") else (twist, None)


def _lever(mount: Array | None) -> tuple[float, float] | None:
    return None if mount is None else (float(mount[0, 3]), float(mount[1, 3]))
