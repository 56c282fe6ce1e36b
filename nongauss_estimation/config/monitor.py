"""The collision monitor's parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from nongauss_estimation.config.guard import GuardSettings
from nongauss_estimation.config.schema import Names, parameter


@dataclass(frozen=True)
class RobotSettings:
    radius: float = parameter(0.0, "This robot's size, added to `d_min`, m.", low=0.0, high=1e3)


@dataclass(frozen=True)
class MonitorSettings:
    d_min: float = parameter(
        0.2, "Clearance below which a pair is warned, m.", low=0.0, high=1e4, live=True
    )
    cycle_rate: float = parameter(20.0, "Checks per second, Hz.", low=0.1, high=1e3)
    world_frame: str = parameter("map", "The frame that all regions must be in.")
    max_speed: float = parameter(
        1.0, "How fast a lost robot's last good region grows, m/s.", low=1e-3, high=1e3, live=True
    )
    hold_time: float = parameter(
        0.5, "How long a warning outlasts its cause, s.", low=0.0, high=3600.0, live=True
    )
    region_timeout: float = parameter(
        1.0, "Age at which a robot's regions are stale, s.", low=0.01, high=3600.0, live=True
    )
    max_skew: float = parameter(
        0.25,
        "How far ahead of the monitor's clock a stamp may be, s.",
        low=0.0,
        high=60.0,
        live=True,
    )
    max_horizon: float = parameter(
        10.0, "Regions further ahead than this are not checked, s.", low=0.0, high=600.0, live=True
    )
    settle_time: float = parameter(
        2.0, "Time after start-up in which no robot is told clear, s.", low=0.0, high=600.0
    )
    roster: Names = parameter((), "Robots that must exist; any never heard from is flagged.")
    require_roster: bool = parameter(
        False, "Warn every robot while one on the roster has never been located.", live=True
    )
    forget_after: float = parameter(
        0.0,
        "Silence after which a robot leaves the fleet, unless the roster requires it, s; 0 for "
        "never.",
        low=0.0,
        live=True,
    )
    braking: float = parameter(
        GuardSettings.braking, "For the guards: the fleet's weakest, m/s².", low=0.01, high=100.0
    )
    base_delay: float = parameter(
        GuardSettings.base_delay, "For the guards: the fleet's longest, s.", low=0.0, high=10.0
    )
    base_timeout: float = parameter(
        0.5,
        "How long a guarded robot's base follows its last command: the fleet's longest, s.",
        low=0.0,
        high=1e6,
    )
    robots: Mapping[str, RobotSettings] = field(default_factory=dict)
