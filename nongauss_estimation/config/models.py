"""The parameters of each motion model."""

from dataclasses import dataclass

from nongauss_estimation.config.learned import Guess
from nongauss_estimation.config.schema import Floats, parameter


@dataclass(frozen=True)
class ConstantVelocitySettings:
    acceleration_noise: float = parameter(
        Guess(0.4), "How much the velocity changes in a second, m/s per √s.", low=1e-6, high=1e3
    )


@dataclass(frozen=True)
class DifferentialDriveSettings:
    position_noise: float = parameter(
        Guess(0.02), "Slip that odometry misses, m per √s.", low=1e-6, high=1e3
    )
    heading_noise: float = parameter(
        Guess(0.05), "Turning that odometry misses, rad per √s.", low=1e-6, high=10.0
    )
    acceleration_noise: float = parameter(
        Guess(0.4),
        "How much the speed changes after the last odometry, m/s per √s.",
        low=1e-6,
        high=1e3,
    )
    turn_noise: float = parameter(
        Guess(0.5), "The same for the yaw rate, rad/s per √s.", low=1e-6, high=1e3
    )


@dataclass(frozen=True)
class ReturnToBaseSettings:
    base: Floats = parameter((0.0, 0.0), "Where the robot is driving, m.", lengths=(2,))
    start: Floats = parameter(
        (),
        "Where it stands at rest at the first measurement, m; the first fix if empty.",
        lengths=(2,),
    )
    position_gain: float = parameter(5.0, "The controller's K_p, 1/s².", low=1e-6, high=1e6)
    velocity_gain: float = parameter(5.0, "The controller's K_u, 1/s.", low=1e-6, high=1e6)
    period: float = parameter(0.05, "The controller's step Δ, s.", low=1e-4, high=10.0)
    noise: Floats = parameter(
        (0.01, 0.01, 0.04, 0.04),
        "Standard deviations of v for x, y, vx, vy; each step adds v·Δ.",
        lengths=(4,),
        low=0.0,
        high=1e3,
    )


@dataclass(frozen=True)
class LinearSettings:
    a: Floats = parameter(
        (),
        "The n×n matrix, row by row: dx/dt = A x + u, or x' = A x + u if `period` is set. "
        "n is from 2 to 32.",
    )
    period: float = parameter(
        0.0, "The step that `a`, `q` and `u` describe, s; 0 for continuous time.", low=0.0, high=1e3
    )
    q: Floats = parameter((), "The n×n process noise: density, or covariance per step.")
    u: Floats = parameter((), "A constant input, n values; zero if empty.")
    position: Floats = parameter(
        (), "The 2×n matrix that gives x, y; the first two states if empty."
    )
    velocity: Floats = parameter((), "The 2×n matrix that gives vx, vy; position·A if empty.")
    initial_state: Floats = parameter(
        (), "The mean state at the first measurement, n values; from the first fix if empty."
    )
    initial_covariance: Floats = parameter(
        (), "Its n×n covariance; if empty, 0 with an initial state and 100·I without."
    )
