"""One sensor's messages as measurements in the world and base frames (REP 103 and 105)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.linalg import Array
from nongauss_estimation.messages.fields import USED, block_of, rotation_of, stamp_of, yaw_of
from nongauss_estimation.messages.frames import Frames
from nongauss_estimation.messages.geodesy import LocalFrame
from nongauss_estimation.messages.mount import Mount
from nongauss_estimation.messages.ranges_reader import RangeReader
from nongauss_estimation.messages.rates import Rates, rates_of
from nongauss_estimation.messages.rates_reader import RateReader
from nongauss_estimation.messages.screen import Screen
from nongauss_estimation.tracking.health import Health
from nongauss_estimation.tracking.measurement import Kind, Measurement, Unusable

PACKAGES = {
    "NavSatFix": "sensor_msgs",
    "Imu": "sensor_msgs",
    "Range": "sensor_msgs",
    "Odometry": "nav_msgs",
}
_RATES = {"velocity", "yaw_rate"}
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
        self._name, self._sensor = name, settings.sensors[name]
        self._frames, self.local = frames, local
        self._screen, use = Screen(name, self._sensor, health), set(self._sensor.use)
        self.mount = Mount(name, self._sensor, frames)
        self.takes_rates = use <= _RATES  # `Rates` will do in place of the message.
        self._rates = (
            RateReader(name, settings, frames, self.mount, self._screen) if use & _RATES else None
        )
        self._ranges = (
            RangeReader(name, settings, health, frames, self.mount) if "range" in use else None
        )
        parts = {"position": self._position, "heading": self._heading}
        self._poses = [part for quantity, part in parts.items() if quantity in use]

    def stamp(self, message: Any, arrived_ns: int) -> int:
        """When it was measured. Only ranges may come without a stamp."""
        if isinstance(message, Rates):
            return message.stamp_ns
        return self._ranges.stamp(message, arrived_ns) if self._ranges else stamp_of(message)

    def read(self, message: Any, arrived_ns: int = 0) -> list[Measurement]:
        if self._ranges is not None:
            return self._ranges.read(message, arrived_ns)
        found = []
        if self._rates is not None:
            if isinstance(message, Rates):
                return self._rates.read(message)
            found = self._rates.read(rates_of(message, self._sensor.type))
        for part in self._poses:
            try:
                found.append(part(message))
            except Unusable as fault:
                self._screen.drop(fault)
        return sorted(found, key=lambda each: each.kind)

    def _position(self, message: Any) -> Measurement:
        if self._sensor.type == "NavSatFix":
            return self._satellite_fix(message)
        point, covariance = (
            (message.point, None) if self._sensor.type == "PointStamped" else _pose(message)
        )
        point = getattr(point, "position", point)
        (x, y), spread = _planar(point, covariance, self._to_world(message))
        spread, stamp_ns = self._screen.covariance(spread), stamp_of(message)
        lever = self.mount.lever(getattr(message, "child_frame_id", ""), stamp_ns)
        return Measurement(stamp_ns, self._name, Kind.POSITION, (x, y), spread, lever)

    def _satellite_fix(self, message: Any) -> Measurement:
        latitude, longitude = message.latitude, message.longitude
        if message.status.status == -1 or (latitude == 0.0 and longitude == 0.0):
            raise Unusable("no_fix", "the receiver has no fix")
        if not (abs(latitude) <= 90.0 and abs(longitude) <= 360.0):
            raise Unusable("bad_value", f"latitude {latitude:g}, longitude {longitude:g}")
        if message.status.status == _STATUS_UNKNOWN:
            self._screen.note(
                "no_status", "its status is -2, unknown: taking its positions as fixes"
            )
        known = message.position_covariance_type != 0
        spread = self._screen.covariance(
            block_of(message.position_covariance, 0, 2) if known else np.zeros((2, 2))
        )
        place, lever = (
            self.local.east_north(latitude, longitude),
            self.mount.lever(message.header.frame_id, stamp_of(message)),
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
            self._frames.attitude = rates_of(message, "Imu"), mount
        else:
            (pose, covariance), to_world = _pose(message), self._to_world(message)
            turn = rotation_of(pose.orientation)
            turn = turn if to_world is None else to_world[:3, :3] @ turn
            spread = None if covariance is None else block_of(covariance, 5, 1)
            mount = self.mount.of(getattr(message, "child_frame_id", ""))
        yaw = yaw_of(turn if mount is None else turn @ mount[:3, :3].T)
        return Measurement(
            stamp_of(message), self._name, Kind.HEADING, (yaw,), self._screen.covariance(spread)
        )

    def _to_world(self, message: Any) -> Array | None:
        return self._frames.to_world(message.header.frame_id)


def _planar(
    point: Any, covariance: Any, to_world: Array | None
) -> tuple[Sequence[float], Array | None]:
    """The world's x and y of a point and their covariance, from the axes that they depend on."""
    if to_world is None:
        return (point.x, point.y), None if covariance is None else block_of(covariance, 0, 2)
    used = np.abs(to_world[:2, :3]).max(axis=0) > USED
    rows, spread = to_world[:2, :3][:, used], None
    with np.errstate(all="ignore"):  # What is not finite is refused further on.
        place = rows.dot(np.array([point.x, point.y, point.z])[used]) + to_world[:2, 3]
        if covariance is not None:
            block = block_of(covariance, 0, 3)[used][:, used]
            spread = rows.dot(block).dot(rows.T) * (-1.0 not in block.diagonal())
    return place.tolist(), spread


def _pose(message: Any) -> tuple[Any, Any]:
    pose = message.pose
    return (pose.pose, pose.covariance) if hasattr(pose, "covariance") else (pose, None)
