"""The guard's parameters."""

from dataclasses import dataclass

from nongauss_estimation.config.schema import parameter


@dataclass(frozen=True)
class GuardSettings:
    stamped: bool = parameter(False, "Commands in and out are `TwistStamped`, not `Twist`.")
    stamped_out: bool = parameter(False, "Send `TwistStamped` even if commands come as `Twist`.")
    braking: float = parameter(
        0.5, "Deceleration that the base is sure to reach, m/s².", low=0.01, high=100.0
    )
    base_delay: float = parameter(
        0.2, "Time from a command until the base acts on it, s.", low=0.0, high=10.0
    )
    input_timeout: float = parameter(
        0.35,
        "Age at which a command, an estimate or the monitor's word means stop, s.",
        low=0.1,
        high=10.0,
    )
    command_timeout: float = parameter(
        0.0,
        "For commands that come seldom, as from a keyboard, s; 0 for `input_timeout`.",
        low=0.0,
        high=60.0,
    )
    turn_when_held: bool = parameter(
        False, "Pass the turn of a command that is refused. For a round robot that turns in place."
    )
    max_unconfirmed: float = parameter(
        0.6,
        "Travel that may be passed without a sensor showing it, before the robot is held, m.",
        low=0.1,
        high=1e3,
    )
