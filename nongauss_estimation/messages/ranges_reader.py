"""The ranges in a `sensor_msgs/Range`, or in any message whose fields the parameters name."""

import math
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from nongauss_estimation.config.anchors import anchor_name
from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.messages.fields import frame_name
from nongauss_estimation.messages.frames import Frames
from nongauss_estimation.messages.mount import Mount
from nongauss_estimation.messages.ranges import Place, Ranging
from nongauss_estimation.tracking.health import Health
from nongauss_estimation.tracking.measurement import SECOND, Measurement, Unusable, place_in_round

_FRAME_ID = "header.frame_id"


class RangeReader:
    """Each range in a message stands or falls alone."""

    def __init__(
        self, name: str, settings: EstimatorSettings, health: Health, frames: Frames, mount: Mount
    ) -> None:
        self._name, self._sensor, self._world = name, settings.sensors[name], settings.world_frame
        self._health, self._frames, self._mount = health, frames, mount
        self._ranging, self._tag = Ranging(name, settings, health), _tag_of(name, settings)

    def stamp(self, message: Any, arrived_ns: int) -> int:
        """That of the header, or of a field `stamp`; a message with neither is as old as it is."""
        stamp: Any = getattr(getattr(message, "header", message), "stamp", None)
        if self._sensor.range.stamp_on_arrival or not hasattr(stamp, "nanosec"):
            return arrived_ns
        return int(stamp.sec) * SECOND + int(stamp.nanosec)

    def read(self, message: Any, arrived_ns: int) -> list[Measurement]:
        try:
            anchors, ranges, tag_frame = self._contents(message)
        except Unusable as fault:
            self._health.drop(self._name, fault.cause, str(fault))
            return []
        mount, stamp_ns = self._mount.of(tag_frame), self.stamp(message, arrived_ns)
        x, y, height = (0.0, 0.0, 0.0) if mount is None else mount[:3, 3].tolist()
        found = [
            self._ranging.measurement(
                stamp_ns,
                anchor,
                self._sensor.range.unit * each,
                None if mount is None else (x, y),
                lambda anchor: self._in_tf(anchor, height),
            )
            for anchor, each in zip(anchors, ranges, strict=True)
        ]
        kept = sorted(filter(None, found), key=place_in_round)
        variance = getattr(message, "variance", 0.0) if self._sensor.type == "Range" else 0.0
        known = self._sensor.use_message_covariance and 0.0 < variance < math.inf
        spread = np.array([[variance * self._sensor.range.unit**2]]) if known else None
        return [replace(each, sensor=self._tag, covariance=spread) for each in kept]

    def _contents(self, message: Any) -> tuple[list[str], list[float], str]:
        """The anchors' names, the ranges, and the tag's frame if the message gives it."""
        how = self._sensor.range
        ranges, listed = self._field(message, "field", how.field or "range")
        if not all(isinstance(each, Real) for each in ranges):
            raise self._misnamed("field", f"{how.field} is not a number")
        if self._sensor.type == "Range":  # The decimal that was meant, which a float32 only nears.
            ranges = [str(np.float32(each)) for each in ranges]
        frame = getattr(getattr(message, "header", None), "frame_id", "")
        if how.anchor:
            anchors, frame = [how.anchor] * len(ranges), ""
        elif listed and not how.anchor_field:
            anchors = list(map(str, range(len(ranges))))
        else:
            path = how.anchor_field or _FRAME_ID
            anchors = self._field(message, "anchor_field", path)[0]
            frame = "" if path == _FRAME_ID else frame
        if not all(isinstance(each, str | Real) for each in anchors):
            raise self._misnamed("anchor_field", f"{how.anchor_field} is no name or number")
        if len(anchors) != len(ranges):
            raise self._misnamed("anchor_field", f"{len(ranges)} ranges, {len(anchors)} anchors")
        return list(map(str, anchors)), list(map(float, ranges)), frame

    def _field(self, message: Any, key: str, path: str) -> tuple[list[Any], bool]:
        """Every value at a dotted path, and whether an array lay on the way."""
        values, listed = [message], False
        for name in path.replace("[]", "").split("."):
            parents, values = values, []
            for parent in parents:
                if not hasattr(parent, name):
                    there = ", ".join(_field_names(parent)) or "none"
                    raise self._misnamed(key, f"there is no field {name} (there are: {there})")
                value = getattr(parent, name)
                is_array = hasattr(value, "__len__") and not isinstance(value, str)
                values += list(value) if is_array else [value]
                listed |= is_array
        return values, listed

    def _misnamed(self, key: str, fault: str) -> Unusable:
        return Unusable("bad_field", f"{fault}: check sensors.{self._name}.range.{key}")

    def _in_tf(self, anchor: str, tag_height: float) -> Place | None:
        frames, prefix = self._frames, self._sensor.range.anchor_prefix
        frame = frame_name(prefix + anchor_name(anchor) if prefix else anchor)
        pose = None if frames.is_fixed(frame) else frames.between(self._world, frame)
        if pose is None:
            return None
        # The world's z = 0 is the floor, on which base_footprint lies (REP 120).
        floor = frames.mount("base_footprint") if frames.named("base_footprint") else None
        x, y, z = pose[:3, 3].tolist()
        return x, y, z - tag_height + (0.0 if floor is None else float(floor[2, 3]))


def _tag_of(name: str, settings: EstimatorSettings) -> str:
    """Sensors of one anchor each, on one mount, are one tag: it goes by the first one's name."""
    own = settings.sensors[name]
    if not own.range.anchor:
        return name
    return min(
        other
        for other, each in settings.sensors.items()
        if each.range.anchor and (each.frame, each.offset) == (own.frame, own.offset)
    )


def _field_names(message: Any) -> list[str]:
    """Of a live message or of one from a bag."""
    if hasattr(message, "get_fields_and_field_types"):
        return list(message.get_fields_and_field_types())
    return [each for each in getattr(message, "__dataclass_fields__", ()) if each[0] != "_"]
