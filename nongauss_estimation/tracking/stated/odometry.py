"""The latest body-frame speeds and yaw rates, merged into one drive."""

from collections.abc import Mapping
from typing import NamedTuple

from nongauss_estimation.config.models import DifferentialDriveSettings
from nongauss_estimation.models.motion import Drive
from nongauss_estimation.tracking.measurement import Kind

# Holding samples that come this often only delays the motion: the errors do not add up.
_GRACE = 0.2  # s


class Held(NamedTuple):
    stamp_ns: int
    value: complex  # forward + i·left, a yaw rate or a heading
    variance: float


Odometry = Mapping[tuple[Kind, str], Held]  # The latest sample of each kind from each sensor.


def merged(
    odometry: Odometry, kind: Kind, stamp_ns: int, change: float
) -> tuple[complex, float, float]:
    """Value, variance and age. A sample counts for less as it ages; with none, the age is inf."""
    total = variance = age = 0.0
    value = 0j
    for (held_kind, _), held in odometry.items():
        if held_kind == kind:
            seconds = (stamp_ns - held.stamp_ns) * 1e-9
            weight = 1.0 / (held.variance + change**2 * seconds)
            total, value, age = total + weight, value + weight * held.value, age + weight * seconds
            variance += weight**2 * held.variance
    return (value / total, variance / total**2, age / total) if total else (0j, 0.0, float("inf"))


def drive_at(
    odometry: Odometry, stamp_ns: int, oldest: float, settings: DifferentialDriveSettings
) -> Drive:
    """The drive from `stamp_ns` on. No age counts as more than `oldest`."""
    speed, speed_variance, speed_age = merged(
        odometry, Kind.BODY_VELOCITY, stamp_ns, settings.acceleration_noise
    )
    turn, turn_variance, turn_age = merged(odometry, Kind.YAW_RATE, stamp_ns, settings.turn_noise)
    ages = min(speed_age, oldest), min(turn_age, oldest)
    return Drive(speed.real, speed.imag, turn.real, speed_variance, turn_variance, *ages, _GRACE)
