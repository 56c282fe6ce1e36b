"""One sensor's twists or gyro readings as the base's velocity and yaw rate.

Each is a weighted sum of the message's axes. The weights and the covariance seldom change, so they
are worked out as a `_Rule`, which serves until the frame, the mount or the covariance does change.
"""

import math
import struct
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.linalg import Array
from nongauss_estimation.messages.fields import USED, frame_name
from nongauss_estimation.messages.frames import Frames
from nongauss_estimation.messages.mount import Mount
from nongauss_estimation.messages.rates import Rates
from nongauss_estimation.messages.screen import Screen
from nongauss_estimation.tracking.measurement import Kind, Measurement, Unusable

NOT_MEASURED = 1e100  # A twist with a variance of this or more leaves that axis out.
_LINEAR, _ANGULAR = 0, 3  # Where each begins among the axes.
_X, _Y, _YAW = 0, 1, 5

Sum = list[tuple[int, float]]  # Axes and their weights. Those left out may hold anything.
Vector = Sequence[float]


class _Rule(NamedTuple):
    kind: Kind
    sums: list[Sum]  # One for each number of the value.
    covariance: Array | None


class RateReader:
    def __init__(
        self, name: str, settings: EstimatorSettings, frames: Frames, mount: Mount, screen: Screen
    ) -> None:
        self._name, self._settings, self._sensor = name, settings, settings.sensors[name]
        self._frames, self._mount, self._screen = frames, mount, screen
        self._is_imu = self._sensor.type == "Imu"
        parts = {"velocity": self._velocity, "yaw_rate": self._gyro if self._is_imu else self._turn}
        self._parts: list[Callable[[Vector, Vector], _Rule | None]] = [
            part for quantity, part in parts.items() if quantity in self._sensor.use
        ]
        self._force: Vector | None = None  # The mean specific force in an Imu's frame,
        self._up: Vector | None = None  # and its direction, where that has to serve as the mount.
        self._placed_for: object = None
        self._ruled_for: object = None
        self._rules: list[_Rule | Unusable] = []

    def read(self, rates: Rates) -> list[Measurement]:
        stamp_ns, frame, axes, covariance, _ = rates
        if (frame, self._frames.version) != self._placed_for:
            self._place(frame_name(frame))
            self._placed_for, self._ruled_for = (frame, self._frames.version), None
        if self._is_imu:
            self._frames.attitude = rates, self._transform
            self._up = self._upward(axes[:3]) if self._transform is None else None
        case = covariance, self._up, math.isfinite(axes[_Y]), math.isfinite(axes[_YAW])
        if case != self._ruled_for:
            self._rules, self._ruled_for = self._rules_for(rates), case
        found = []
        for rule in self._rules:
            if isinstance(rule, Unusable):
                self._screen.drop(rule)
                continue
            value = []
            for terms in rule.sums:
                total = 0.0
                for axis, weight in terms:
                    total += weight * axes[axis]
                value.append(total)
            found.append(
                Measurement(stamp_ns, self._name, rule.kind, tuple(value), rule.covariance)
            )
        return found

    def _place(self, frame: str) -> None:
        """Find whether the axes are fixed ones, and their transform to the world or the base."""
        settings, choice = self._settings, self._sensor.velocity_frame
        fixed, self._stray_frame = self._frames.is_fixed(frame), ""
        if self._is_imu:
            self._in_world, self._transform = False, self._mount.of(frame)
        elif choice == "auto" and not frame:
            wheeled = self._sensor.type == "Odometry" or settings.model == "differential_drive"
            self._in_world, self._transform = not wheeled, self._mount.given
        elif choice == "body" or (choice == "auto" and not fixed):
            self._in_world, self._transform = False, self._mount.of("" if fixed else frame)
        elif not fixed or frame == settings.world_frame:
            self._in_world, self._transform = True, None
        else:
            self._in_world, self._transform = True, self._frames.from_fixed(frame)
            self._stray_frame = frame if self._transform is None and choice == "auto" else ""

    def _rules_for(self, rates: Rates) -> list[_Rule | Unusable]:
        covariance = struct.unpack(f"<{len(rates.covariance) // 8}d", rates.covariance)
        rules: list[_Rule | Unusable] = []
        for part in self._parts:
            try:
                rules += filter(None, [part(rates.axes, covariance)])
            except Unusable as fault:
                rules.append(fault.with_traceback(None))
        return rules

    def _velocity(self, axes: Vector, covariance: Vector) -> _Rule | None:
        if _is_left_out(covariance, _X):
            return None
        if self._stray_frame:
            world, mend = self._settings.world_frame, "set velocity_frame to body or world"
            raise Unusable("frame", f"its twist is in '{self._stray_frame}', not '{world}': {mend}")
        forward, left = self._sum(_LINEAR, 0), self._sum(_LINEAR, 1)
        if self._in_world:
            spread = self._spread([forward, left], covariance)
            return _Rule(Kind.WORLD_VELOCITY, [forward, left], spread)
        spread = self._spread([forward], covariance)
        if self._transform is not None:  # v_base = v_sensor − ω × r
            turn, (x, y) = self._sum(_ANGULAR, 2), self._transform[:2, 3].tolist()
            forward += [(axis, weight * y) for axis, weight in turn if y]
            left += [(axis, -weight * x) for axis, weight in turn if x]
        elif not math.isfinite(axes[_Y]) or (covariance and not covariance[7 * _Y] < 1e3):
            left = []  # Most wheels measure no sideways speed, and fill that axis with anything.
        return _Rule(Kind.BODY_VELOCITY, [forward, left], spread)

    def _turn(self, axes: Vector, covariance: Vector) -> _Rule | None:
        if _is_left_out(covariance, _YAW):
            return None
        # Beside a world-frame velocity, a yaw rate counts only if the message vouches for it.
        vouched = not covariance or 0.0 < covariance[7 * _YAW] < math.inf
        beside = self._in_world and "velocity" in self._sensor.use
        if beside and not (vouched and math.isfinite(axes[_YAW])):
            return None
        turn = [self._sum(_ANGULAR, 2)]
        return _Rule(Kind.YAW_RATE, turn, self._spread(turn, covariance))

    def _gyro(self, axes: Vector, covariance: Vector) -> _Rule:
        if covariance[0] == -1.0:
            raise Unusable("no_rate", "the Imu says it has no angular velocity")
        turn = [self._sum(_ANGULAR, 2)]
        if self._transform is None and self._up:
            words = "its mount is unknown and not level, so gravity gives the yaw axis"
            self._screen.note("mount", words)
            turn = [_terms(_ANGULAR, self._up)]
        return _Rule(Kind.YAW_RATE, turn, self._spread(turn, covariance))

    def _upward(self, force: Vector) -> Vector | None:
        """The axis that gravity shows to be up; None if that is z."""
        if 7.0 < math.hypot(*force) < 13.0:
            (x, y, z), (old_x, old_y, old_z) = force, self._force or force
            self._force = (
                old_x + 0.01 * (x - old_x),
                old_y + 0.01 * (y - old_y),
                old_z + 0.01 * (z - old_z),
            )
        if self._force is None or self._force[2] > 0.9 * (size := math.hypot(*self._force)):
            return None
        return [each / size for each in self._force]

    def _sum(self, first: int, row: int) -> Sum:
        """One component, in the base or the world, of the three axes from `first` on."""
        if self._transform is None:
            return [(first + row, 1.0)]
        return _terms(first, self._transform[row, :3].tolist())

    def _spread(self, sums: list[Sum], covariance: Vector) -> Array | None:
        """The covariance of these sums, if the message has a usable one."""
        if not covariance:
            return None
        size = math.isqrt(len(covariance))  # An Imu's is of the last three axes alone.

        def between(one: Sum, other: Sum) -> float:
            pairs = ((i % size, j % size, u * v) for i, u in one for j, v in other)
            return sum(weight * covariance[size * i + j] for i, j, weight in pairs)

        unknown = any(covariance[axis % size * (size + 1)] == -1.0 for s in sums for axis, _ in s)
        block = [[0.0 if unknown else between(one, other) for other in sums] for one in sums]
        return self._screen.covariance(np.array(block))


def _terms(first: int, weights: Vector) -> Sum:
    return [(first + axis, each) for axis, each in enumerate(weights) if abs(each) > USED]


def _is_left_out(covariance: Vector, axis: int) -> bool:
    return bool(covariance) and NOT_MEASURED <= covariance[7 * axis] < math.inf
