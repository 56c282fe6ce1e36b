"""Body-frame speeds and yaw rates: each sensor's latest is held, and they merge into one drive."""

from collections.abc import Mapping
from typing import NamedTuple

from nongauss_estimation.config.models import DifferentialDriveSettings
from nongauss_estimation.models.motion import Drive
from nongauss_estimation.tracking.measurement import Kind

# Holding samples that come this often only delays the motion: the errors do not add up.
GRACE = 0.2  # s


class Held(NamedTuple):
    stamp_ns: int
    value: complex  # forward + i·left, a yaw rate or a heading
    variance: float
    zero_until_ns: int | None = None  # For a rate that read exactly zero: how long that is fresh.


Odometry = Mapping[tuple[Kind, str], Held]  # The latest sample of each kind from each sensor.


def is_parked(odometry: Odometry, stamp_ns: int) -> bool:
    """Whether every speed is freshly zero, and a yaw rate from the same wheels is too.

    Encoders that do not tick read exactly zero. A gyro never does, so it has no say.
    """

    def is_zero(kind: Kind, name: str) -> bool:
        sample = odometry.get((kind, name))
        return bool(sample and sample.zero_until_ns and stamp_ns <= sample.zero_until_ns)

    wheels = [name for kind, name in odometry if kind == Kind.BODY_VELOCITY]
    still = all(is_zero(Kind.BODY_VELOCITY, name) for name in wheels)
    return still and any(is_zero(Kind.YAW_RATE, name) for name in wheels)


def merged(
    odometry: Odometry, kind: Kind, stamp_ns: int, change: float
) -> tuple[complex, float, float]:
    """Value, variance and age. A sample counts for less as it ages; with none, the age is inf."""
    total = variance = age = 0.0
    value = 0j
    for (its_kind, _), each in odometry.items():
        if its_kind == kind:
            seconds = (stamp_ns - each.stamp_ns) * 1e-9
            weight = 1.0 / (each.variance + change**2 * seconds)
            total, value, age = total + weight, value + weight * each.value, age + weight * seconds
            variance += weight**2 * each.variance
    return (value / total, variance / total**2, age / total) if total else (0j, 0.0, float("inf"))


def drive_at(
    odometry: Odometry, stamp_ns: int, oldest: float, settings: DifferentialDriveSettings
) -> Drive:
    """The drive from `stamp_ns` on. No age counts as more than `oldest`."""
    speed, variance, speed_age = merged(
        odometry, Kind.BODY_VELOCITY, stamp_ns, settings.acceleration_noise
    )
    turn, turn_variance, turn_age = merged(odometry, Kind.YAW_RATE, stamp_ns, settings.turn_noise)
    ages = min(speed_age, oldest), min(turn_age, oldest)
    return Drive(speed.real, speed.imag, turn.real, variance, turn_variance, *ages, GRACE)
