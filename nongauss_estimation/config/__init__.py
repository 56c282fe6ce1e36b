"""The one configuration format: a ROS 2 parameter file, declared once and checked on reading."""

from collections.abc import Mapping
from typing import Any, TypeVar

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.guard import GuardSettings
from nongauss_estimation.config.monitor import MonitorSettings
from nongauss_estimation.config.schema import build, refuse_unknown
from nongauss_estimation.config.simulator import SimulatorSettings

T = TypeVar("T")

NODES = (EstimatorSettings, MonitorSettings, GuardSettings, SimulatorSettings)
_OWNED_BY_ROS = ("use_sim_time", "start_type_description_service", "qos_overrides")


def is_owned_by_ros(name: str) -> bool:
    return name.split(".")[0] in _OWNED_BY_ROS


def parse(group: type[T], values: Mapping[str, Any]) -> T:
    """One node's settings from dotted names. One file may also hold the other nodes' keys."""
    refuse_unknown([name for name in values if not is_owned_by_ros(name)], NODES)
    return build(group, values)
