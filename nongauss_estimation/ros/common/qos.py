"""ROS 2's `qos_overrides.<topic>.<publisher or subscription>.<policy>` parameters."""

from copy import copy
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSPolicyKind, QoSProfile
from rclpy.qos_overriding_options import QoSOverridingOptions

from nongauss_estimation.errors import InputError

_CHOICES = {
    "reliability": ("reliable", "best_effort", "system_default"),
    "durability": ("volatile", "transient_local", "system_default"),
    "history": ("keep_last", "keep_all", "system_default"),
}
_OPTIONS = QoSOverridingOptions([QoSPolicyKind[each.upper()] for each in (*_CHOICES, "depth")])


def _ends_named(node: Node) -> set[str]:
    """Checked at the start, since the monitor makes most of its topics later."""
    ends = set()
    for name, parameter in node.get_parameters_by_prefix("qos_overrides").items():
        (end, _, policy), value = name.rpartition("."), parameter.value
        is_depth = policy == "depth" and isinstance(value, int) and 0 < value < 2**31
        if not (end.startswith("/") and end.endswith((".publisher", ".subscription"))):
            raise InputError(f"qos_overrides.{name}: name /<topic>.publisher or .subscription")
        if not (is_depth or value in _CHOICES.get(policy, ())):
            allowed = "; ".join(f"{key}: {' or '.join(each)}" for key, each in _CHOICES.items())
            raise InputError(f"qos_overrides.{name} is {value!r}: give depth: a count; {allowed}")
        ends.add(end)
    return ends


class OverridableNode(Node):
    """Declares those parameters only for the topics that they name, as a monitor has thousands."""

    _ends: frozenset[str] = frozenset()  # None while rclpy makes its own.

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, automatically_declare_parameters_from_overrides=True, **options)
        self._ends = frozenset(_ends_named(self))

    def create_publisher(self, kind: Any, topic: str, qos: Any, **options: Any) -> Any:
        if self._is_named(topic, "publisher"):
            qos, options["qos_overriding_options"] = _profile(qos), _OPTIONS
        return super().create_publisher(kind, topic, qos, **options)

    def create_subscription(
        self, kind: Any, topic: str, then: Any, qos: Any, **options: Any
    ) -> Any:
        """One that fetches a latched message keeps the QoS which that takes."""
        is_latched = _profile(qos).durability == DurabilityPolicy.TRANSIENT_LOCAL
        if self._is_named(topic, "subscription") and not is_latched:
            qos, options["qos_overriding_options"] = _profile(qos), _OPTIONS
        return super().create_subscription(kind, topic, then, qos, **options)

    def _is_named(self, topic: str, end: str) -> bool:
        return bool(self._ends) and f"{self.resolve_topic_name(topic)}.{end}" in self._ends


def _profile(qos: Any) -> Any:
    return QoSProfile(depth=qos) if isinstance(qos, int) else copy(qos)
