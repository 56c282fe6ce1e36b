"""Diagnostics and throttled logs."""

import time
from collections.abc import Callable, Hashable, Mapping
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
_QUIET = 5.0  # Seconds before the same complaint is logged again.


def status(
    level: bytes, name: str, message: str, values: Mapping[str, Any], hardware_id: str = ""
) -> Any:
    pairs = [
        KeyValue(key=key, value=f"{value:.6g}" if isinstance(value, float) else str(value))
        for key, value in values.items()
    ]
    return DiagnosticStatus(
        level=level, name=name, message=message, hardware_id=hardware_id, values=pairs
    )


def values_of(each: Any) -> dict[str, str]:
    """A status's values, by key."""
    return {pair.key: pair.value for pair in each.values}


def steady_timer(node: Any, period: float, callback: Callable[[], None]) -> Any:
    """A timer that runs even when simulated time stands still."""
    return node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


class Reporter:
    """Publishes `collect()` on /diagnostics once a second."""

    def __init__(self, node: Any, collect: Callable[[], list[Any]]) -> None:
        self._node, self._sources = node, [collect]
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._logged: dict[Hashable, float] = {}
        steady_timer(node, 1.0, self._publish)

    def include(self, collect: Callable[[], list[Any]]) -> None:
        """Publish these statuses too."""
        self._sources.append(collect)

    def warn(self, key: Hashable, text: str, quiet: float = _QUIET) -> None:
        now = time.monotonic()
        if key not in self._logged or now - self._logged[key] >= quiet:
            self._logged[key] = now
            self._node.get_logger().warning(text)

    def _publish(self) -> None:
        message = DiagnosticArray(status=[each for source in self._sources for each in source()])
        for each in message.status:  # Aggregators group by it: the robot, or else the node.
            namespace = self._node.get_namespace()
            each.hardware_id = each.hardware_id or (
                namespace if namespace != "/" else self._node.get_name()
            )
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)
