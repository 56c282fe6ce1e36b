"""What the estimator says of its sensors and of its own promise."""

import time
from collections.abc import Callable
from typing import Any

from nongauss_estimation.messages.reader import full_type
from nongauss_estimation.ros.common.reporting import OK, WARN, Reporter, status
from nongauss_estimation.tracking.health import MISFIT
from nongauss_estimation.tracking.live import LiveTracker

_RECENT_NS = 3 * 10**9  # For how long a drop or a notice colours a status.
_ONCE = (
    "no_covariance",
    "mount",
    "no_status",
    "latched",
    "off_plan",
)  # Notices that call for no action.
_FAULTS = "distrusted", "suspected", "trusted"  # These are shown while the fault lasts.
_IN_WORDS = {"moment_bound": "a moment bound", "path": "along the path"}


class EstimatorDiagnostics:
    """`catch_up` brings the tracker and its counts up to date."""

    def __init__(self, node: Any, live: LiveTracker, catch_up: Callable[[], None]) -> None:
        self._catch_up = catch_up
        self._node, self._live, self._tracker = node, live, live.tracker
        self.reporter = Reporter(node, self._collect)
        self.topics: dict[str, str] = {}  # Each sensor's resolved topic.
        self.notes: dict[str, Any] = {}  # More values for the estimator's own status.
        self._started_ns = time.monotonic_ns()
        self._complaints: dict[str, tuple[int, str]] = {}
        live.tracker.health.listener = self.complain

    def complain(self, sensor: str, cause: str, detail: str) -> None:
        """Log it, throttled, and show it for a while; an empty `sensor` is the estimator itself."""
        text = f"{self.topics[sensor]}: {detail}" if sensor else detail
        self.reporter.warn((sensor, cause), text)
        if cause not in (*_ONCE, *_FAULTS):
            self._complaints[sensor] = time.monotonic_ns(), text

    def _recent(self, sensor: str, now_ns: int) -> list[str]:
        when, text = self._complaints.get(sensor, (0, ""))
        return [text] if text and now_ns - when < _RECENT_NS else []

    def _collect(self) -> list[Any]:
        self._catch_up()
        now_ns, settings = time.monotonic_ns(), self._tracker.settings
        name, estimate = self._node.get_fully_qualified_name(), self._tracker.estimate()
        troubles = self._recent("", now_ns)
        if estimate is None:
            troubles.append("waiting for the first fix")
        for sensor, health in self._tracker.health.sensors.items():
            if health.innovation_level > MISFIT * settings.region.innovation_level:
                troubles.append(
                    f"the innovations of {self.topics[sensor]} do not fit the model: recalibrate"
                )
                self.reporter.warn((sensor, "misfit"), troubles[-1], quiet=30.0)
        if self._live.guard.offset_ns:
            troubles.append(
                f"the data's clock is {self._live.guard.offset_ns * 1e-9:+.3f} s from the node's"
            )
        basis = "learned" if settings.learns else settings.region.basis
        basis, findings = basis if estimate is None else estimate.basis, self._tracker.findings()
        if basis == "off_plan":
            troubles.append("the robot is not moving as its plan says: the regions do without it")
        values = {
            "region_basis": basis,
            "confidence": settings.confidence,
            "filter": settings.filter,
            "model": settings.model,
            "restarts": self._tracker.health.restarts,
            "learned": findings.get("", ""),
            **self.notes,
        }
        message = "; ".join(troubles) or f"regions are {_IN_WORDS.get(basis, basis)}"
        own = status(WARN if troubles else OK, name, message, values, self._node.get_namespace())
        return [
            own,
            *(
                self._sensor_status(name, sensor, findings.get(sensor, ""), now_ns)
                for sensor in self.topics
            ),
        ]

    def _sensor_status(self, node_name: str, sensor: str, learned: str, now_ns: int) -> Any:
        health, topic = self._tracker.health.sensors[sensor], self.topics[sensor]
        settings = self._tracker.settings.sensors[sensor]
        age = (now_ns - (health.arrivals_ns[-1] if health.arrivals_ns else self._started_ns)) * 1e-9
        troubles = self._recent(sensor, now_ns)
        fault = self._tracker.faults(localisers=True).get(sensor, "")
        if fault:
            troubles.append(f"{topic} is distrusted: {fault}")
        if age > settings.timeout:
            found = {each.topic_type for each in self._node.get_publishers_info_by_topic(topic)}
            others = ", ".join(sorted(found - {full_type(settings.type)}))
            why = (
                f": it carries {others}, not {settings.type}; set sensors.{sensor}.type"
                if others
                else ""
            )
            troubles.append(f"no input on {topic} for {age:.0f} s{why}")
            self.reporter.warn((sensor, "silent", others), troubles[-1], quiet=30.0)
        values = {
            "topic": topic,
            "publishers": self._node.count_publishers(topic),
            "rate": health.rate(now_ns),
            "age": age,
            "received": health.received,
            "dropped": health.drops.total(),
            **{f"dropped_{cause}": count for cause, count in health.drops.items()},
            "last_drop": health.last_drop,
            "fault": fault,
            "learned": learned,
            "innovation_level": health.innovation_level,
        }
        message = "; ".join(troubles) or "ok"
        return status(
            WARN if troubles else OK,
            f"{node_name}: {sensor}",
            message,
            values,
            self._node.get_namespace(),
        )
