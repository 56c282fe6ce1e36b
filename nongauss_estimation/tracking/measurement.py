"""What a sensor says, free of any message type or file format."""

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Array

SECOND = 1_000_000_000  # Stamps are whole nanoseconds, so that equal intervals compare equal.


class Kind(IntEnum):
    """The quantity measured. Measurements with one stamp are fused in this order."""

    BODY_VELOCITY = 0  # (forward, left) of the base, m/s
    YAW_RATE = 1  # (ω,), rad/s
    POSITION = 2  # (x, y) of the sensor in the world frame, m
    HEADING = 3  # (yaw,) of the base in the world frame, rad
    WORLD_VELOCITY = 4  # (vx, vy), m/s
    NEW_BASE = 5  # (x, y) that a return_to_base robot now drives to
    RANGE = 6  # (range, x, y, z): to an anchor at that place, z being its height above the tag, m
    PATH = 7  # (x, y, x, y, …) that the robot now means to follow, m; no sensor's
    TICK = 8  # (): time has passed; the tracker's own


# For each kind: how many numbers it has, and a size that no robot's reading reaches.
_LIMITS: dict[Kind, tuple[int | None, float]] = {
    Kind.BODY_VELOCITY: (2, 1e3),
    Kind.YAW_RATE: (1, 1e3),
    Kind.POSITION: (2, 1e9),
    Kind.HEADING: (1, 1e9),
    Kind.WORLD_VELOCITY: (2, 1e3),
    Kind.NEW_BASE: (2, 1e9),
    Kind.RANGE: (4, 1e9),
    Kind.PATH: (None, 1e9),
}


@dataclass(eq=False, slots=True)  # A frozen one takes five times as long to make.
class Measurement:
    """One quantity from one sensor at one time. It is never changed.

    `covariance` is the sensor's own, or None for the configured noise; for a body velocity it
    is that of the forward speed. `lever` is where a position sensor sits in the base frame, or
    None for its configured offset.
    """

    stamp_ns: int
    sensor: str
    kind: Kind
    value: tuple[float, ...]
    covariance: Array | None = None
    lever: tuple[float, float] | None = None
    anchor: str = ""  # The name of what a range was measured to.
    restarts: bool = False  # The robot has been moved, so this fix alone says where it is.


def dated(path: Measurement, newest_ns: int | None, history: float) -> Measurement:
    """A path counts from its own stamp if that is near the newest data's, and otherwise at once."""
    if newest_ns is None:
        return replace(path, stamp_ns=0)
    near = newest_ns - history * SECOND < path.stamp_ns < newest_ns + SECOND
    return path if near and path.stamp_ns else replace(path, stamp_ns=newest_ns)


def place_in_round(measurement: Measurement) -> tuple[int, str]:
    """Ranges with one stamp are fused by anchor, as drivers send them: 9 before 10."""
    return len(measurement.anchor), measurement.anchor


class Row(NamedTuple):
    """One row of a log: the measurements that share a stamp, perhaps none."""

    stamp_ns: int
    measurements: list[Measurement]


@dataclass(frozen=True, eq=False)
class Pose:
    """The base's (x, y, yaw) in the world as an operator gives it, with its 3×3 covariance."""

    stamp_ns: int
    value: tuple[float, float, float]
    covariance: Array


class Unusable(Exception):
    """Part of a message cannot be fused. `cause` is a short name that drops are counted under."""

    def __init__(self, cause: str, detail: str) -> None:
        super().__init__(detail)
        self.cause = cause


# AMCL's covariance of particles that are all in one place is rounding error, of either sign.
_LEAST_VARIANCE = 1e-10  # (10 µm)², which no sensor of a mobile robot means.
_ROUNDING = 1e-6  # That error grows with the square of the coordinates, and is this at 10 km.


def screen_covariance(block: Array) -> Array | None:
    """The 1×1 or 2×2 covariance of the axes in use, or None where it stands for "unknown"."""
    if block.size == 1 and _LEAST_VARIANCE < block.item() < 1e100:
        return block  # Most rates, and they come fast.
    rows = block.tolist()
    xx, yy = rows[0][0], rows[-1][-1]
    xy, yx = (rows[0][1], rows[1][0]) if len(rows) == 2 else (0.0, 0.0)
    if -1.0 in (xx, yy):
        return None
    if not all(math.isfinite(entry) and abs(entry) < 1e100 for entry in (xx, xy, yx, yy)):
        raise Unusable("bad_covariance", "the covariance is not finite on an axis in use")
    largest, is_symmetric = max(map(abs, (xx, xy, yx, yy))), abs(xy - yx) <= 1e-6 * abs(xx + yy)
    if is_symmetric and min(xx, yy) >= 0.0 and xy * yx <= xx * yy * (1.0 + 1e-9):
        return block if largest > _LEAST_VARIANCE and xy * yx < xx * yy * (1.0 - 1e-9) else None
    if largest < _ROUNDING:
        return None
    lacks = "positive semidefinite" if is_symmetric else "symmetric"
    raise Unusable("bad_covariance", f"the covariance is not {lacks}")


def screened(measurement: Measurement) -> Measurement:
    """The measurement, without a covariance that stands for "unknown"; or `Unusable`."""
    size, limit = _LIMITS[measurement.kind]
    if size is not None and len(measurement.value) != size:
        raise InputError(f"a {measurement.kind.name} measurement has {size} numbers")
    for number in measurement.value:
        if not abs(number) < limit:
            name = measurement.kind.name.lower().replace("_", " ")
            raise Unusable("bad_value", f"its {name} holds {number:g}")
    covariance = measurement.covariance
    if covariance is None or screen_covariance(covariance) is not None:
        return measurement
    return replace(measurement, covariance=None)
