"""What a disagreement looks like, and the parameter that mends it."""

import cmath
import math
from collections.abc import Mapping

from nongauss_estimation.config.sensor import SensorSettings
from nongauss_estimation.tracking.checks.tally import Tally
from nongauss_estimation.tracking.measurement import Kind
from nongauss_estimation.tracking.odometry import QUANTITIES, Key

_SPEED_UNITS = {"km/h": 3.6, "cm/s, or rpm": 100.0, "mm/s": 1000.0}
_TURN_UNITS = {
    "degrees a second": math.degrees(1.0),
    "rpm": 60.0 / math.tau,
    "revolutions a second": 1.0 / math.tau,
    "degrees converted to radians twice": math.radians(1.0),
}
# How far a measured factor may lie from a unit's. Wheels misjudge turns more than distances.
_SPEED_MATCH, _TURN_MATCH = 1.15, 1.5
_STANDS = 5.0  # Wheels that turn this many times as far as the robot gets.


class Vague(str):
    """A fault as far as the drive has shown it. More of it may tell more."""

    __slots__ = ()


def its(kind: Kind) -> str:
    return "its " + QUANTITIES[kind].replace("_", " ")


class Looks:
    """Words for the faults of one input."""

    def __init__(self, key: Key, sensor: SensorSettings) -> None:
        self._kind, self._sensor, self._prefix = key[0], sensor, f"sensors.{key[1]}."
        self._its = its(key[0])

    def frozen(self, tally: Tally) -> str:
        never = not (tally.total.real if self._kind == Kind.HEADING else tally.peak)
        if never:
            what = "its twist" if QUANTITIES[self._kind] == "velocity" else self._its
            return f"{what} reads zero as the robot moves, as if never filled in: {self._omit()}"
        return f"{self._its} is frozen as the robot moves: check its driver, or {self._omit()}"

    def slip(self, factor: float) -> str:
        seen = "the robot stands" if factor > _STANDS else f"{1.0 / factor:.0%} of that travel"
        return (
            f"its wheels turn but the fixes show {seen}, which looks like slip or a stuck robot: "
            "no parameter mends that"
        )

    def speed_factor(self, factor: float) -> str:
        factor *= self._sensor.velocity_scale
        return self._scaled(factor, "velocity_scale", _SPEED_UNITS, _SPEED_MATCH)

    def turn_factor(self, factor: float) -> str:
        factor *= self._sensor.yaw_rate_scale
        return self._scaled(factor, "yaw_rate_scale", _TURN_UNITS, _TURN_MATCH)

    def turn_bias(self, bias: float) -> str:
        bias = self._sensor.yaw_rate_bias + bias * self._sensor.yaw_rate_scale
        return (
            f"its yaw rate shows a turn that the robot does not make, which looks like a bias: "
            f"if it reads so at rest, set {self._prefix}yaw_rate_bias: {bias:.2g}"
        )

    def deaf(self) -> str:
        return (
            "its yaw rate misses the robot's turns, which looks like the wrong axis: give its "
            f"mount's roll and pitch in {self._prefix}offset"
        )

    def frame(self, true_frame: str) -> str:
        return (
            f"its twist looks like one in the {true_frame} frame: "
            f"set {self._prefix}velocity_frame: {true_frame}"
        )

    def axes(self, turn: float) -> str:
        """`turn` takes the twist to the robot's true direction."""
        mount = self._sensor.offset or (0.0, 0.0)
        yaw = _tidy(turn + (mount[-1] if len(mount) > 2 else 0.0))
        values = [*(mount[:-1] if len(mount) > 2 else mount), round(yaw, 3)]
        return (
            f"its twist points {math.degrees(-turn):+.0f}° from the robot's travel, which looks "
            f"like swapped axes: set {self._prefix}offset: {values}"
        )

    def north_east(self) -> str:
        return (
            "its velocity looks like north and east on swapped axes (NED): "
            f"publish east as x, or {self._omit()}"
        )

    def heading(self, offset: float, *, mirrored: bool) -> str:
        """The heading, as corrected so far, reads `offset` plus the truth, or minus it."""
        sensor = self._sensor
        offset = _tidy(sensor.heading_offset + (-offset if sensor.heading_clockwise else offset))
        mend = f"{self._prefix}heading_offset: {offset:.3f}"
        clockwise = sensor.heading_clockwise != mirrored
        if mirrored:
            mend += f" and {self._prefix}heading_clockwise: {str(clockwise).lower()}"
        look = f"is {math.degrees(offset):+.0f}° off, which looks like a frame or a mount"
        if clockwise:
            ned = offset == math.pi / 2.0
            look = (
                f"runs clockwise, which looks like {'a compass (NED)' if ned else 'a wrong sign'}"
            )
        return f"its heading {look}: set {mend}"

    def unexplained(self) -> str:
        mend = f"check its frame and unit, or {self._omit()}"
        return Vague(f"{self._its} disagrees with the fixes: {mend}")

    def _scaled(self, factor: float, name: str, units: Mapping[str, float], match: float) -> str:
        looks, size = ["a wrong sign"] * (factor < 0.0), float(f"{abs(factor):.3g}")
        for unit, its_size in {"": 1.0, **units}.items():
            if 1.0 / match < size / its_size < match:
                looks, size = [*looks, unit] if unit else looks, its_size
                break
        else:
            wheel = ", such as rpm, or a wrong wheel radius" * (name == "velocity_scale")
            looks.append(f"another unit{wheel}")
        return (
            f"{self._its} reads {float(f'{factor:.3g}'):g} times the robot's, which looks like "
            f"{' and '.join(looks) or 'a stale scale'}: "
            f"set {self._prefix}{name}: {math.copysign(size, factor):.4g}"
        )

    def _omit(self) -> str:
        return f"leave {QUANTITIES[self._kind]} out of {self._prefix}use"


def _tidy(angle: float) -> float:
    """Within ±π, and a right angle if it is within what a short drive can tell of one."""
    square = round(angle / (math.pi / 2.0)) * math.pi / 2.0
    return cmath.phase(cmath.rect(1.0, angle)) if abs(angle - square) > 0.12 else _wrapped(square)


def _wrapped(square: float) -> float:
    return (0.0, math.pi / 2.0, math.pi, -math.pi / 2.0)[round(square / (math.pi / 2.0)) % 4]
