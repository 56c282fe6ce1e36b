"""What the monitor says of each untrusted robot and of its own timing, and what it logs."""

import time
from collections import deque
from collections.abc import Hashable, Mapping
from typing import Any

from nongauss_estimation.fleet.monitor import (
    FleetMonitor,
    Report,
)
from nongauss_estimation.ros.common.reporting import ERROR, OK, WARN, Reporter, status
from nongauss_estimation.ros.monitor.pairs import COLLISIONS, probabilities

_IN_A_LINE = 20  # Complaints. When a network fails there are thousands, all on the topics too.
# DDS goes on listing a killed process for a while, so this is no ground for stopping the fleet.
_RIVAL = (
    "another monitor is in this ROS domain, unless it was just killed, and one's clear can "
    "override the other's stop: end it, or give it and its robots their own ROS_DOMAIN_ID"
)


class _Log:
    """Complaints of one kind. Those that come together share a line, since each line is slow."""

    def __init__(self, node: Any, quiet: float) -> None:
        self._node, self._quiet = node, quiet  # Seconds before one is logged again.
        self._logged: dict[Hashable, float] = {}

    def warn(self, complaints: Mapping[Any, str]) -> None:
        if complaints:
            now = time.monotonic()
            self._logged = {key: at for key, at in self._logged.items() if now - at < self._quiet}
            new = {key: text for key, text in complaints.items() if key not in self._logged}
            self._logged.update(dict.fromkeys(new, now))
            if new:
                more = [f"and {len(new) - _IN_A_LINE} more"] if len(new) > _IN_A_LINE else []
                self._node.get_logger().warning("; ".join([*new.values()][:_IN_A_LINE] + more))


class MonitorDiagnostics:
    def __init__(self, node: Any, monitor: FleetMonitor) -> None:
        self._node, self._monitor = node, monitor
        self.reporter = Reporter(node, self._collect)
        self._report = Report({}, {}, {}, settled=False)  # The latest.
        self._cycles: deque[tuple[float, float]] = deque(maxlen=100)  # Start and length of each.
        self._overruns = self._received = 0
        self.standoffs: list[list[str]] = []
        self._pair_log, self._fault_log = _Log(node, quiet=5.0), _Log(node, quiet=30.0)

    def note_cycle(self, began: float, report: Report, received: int) -> None:
        """A cycle overruns if it takes longer than its period, or starts half a period late."""
        self._pair_log.warn(
            {
                (a, b): f"{a} and {b} may collide in {report.pairs[a, b].time_to_collision:.2f} s"
                for a, b in report.pairs.keys() - self._report.pairs.keys()
            }
        )
        period, length = 1.0 / self._monitor.settings.cycle_rate, time.monotonic() - began
        late = bool(self._cycles) and began - self._cycles[-1][0] > 1.5 * period
        self._overruns += length > period or (
            late and not self._node.get_clock().ros_time_is_active
        )
        self._cycles.append((began, length))
        self._report, self._received = report, self._received + received

    def _collect(self) -> list[Any]:
        name, members, report = (
            self._node.get_fully_qualified_name(),
            self._monitor.members,
            self._report,
        )
        lengths = [length for _, length in self._cycles] or [0.0]
        span = time.monotonic() - self._cycles[0][0] if self._cycles else 0.0
        confidences = sorted(each.forecast.confidence for each in members.values() if each.forecast)
        values: dict[str, Any] = {
            "robots": len(members),
            "guards_reporting": len(self._monitor.guard_reports()),
            "warned_pairs": len(report.pairs),
            "regions_received": self._received,
            "cycle_rate": len(self._cycles) / span if span else 0.0,
            "cycle_time": sum(lengths) / len(lengths),
            "cycle_time_max": max(lengths),
            "overruns": self._overruns,
            "clock_offset_max": max(
                (each.offset for each in members.values()), key=abs, default=0.0
            ),
            **(probabilities(*confidences[:2]) if len(confidences) > 1 else {}),
        }
        doubted = f", not trusted: {', '.join(sorted(report.faults))}" if report.faults else ""
        message = f"{len(members)} robots{doubted}" if report.settled else "starting"
        statuses = [status(OK if report.settled and not doubted else WARN, name, message, values)]
        complaints = {}
        for robot, (cause, detail) in sorted(report.faults.items()):
            text, warned = (
                f"{robot}: {cause.replace('_', ' ')}: {detail}",
                report.warnings.get(robot),
            )
            offset = members[robot].offset if robot in members else 0.0
            values = {"robot": robot, "cause": cause, "clock_offset": offset}
            statuses.append(
                status(ERROR if warned else WARN, f"{name}: {robot}", text, values, robot)
            )
            if warned:
                complaints[robot, cause] = text
        self._fault_log.warn(complaints)
        for group in self.standoffs:
            text = (
                f"{' and '.join(group)} hold each other: check that each planner reads its "
                f"`neighbours`, or give {group[-1]} a goal behind it"
            )
            statuses.append(status(WARN, f"{name}: standoff of {group[0]}", text, {}))
            self.reporter.warn(text, text, quiet=30.0)
        if (unsized := self._monitor.unsized()) and len(members) > 1:
            text = (
                f"{', '.join(unsized[:_IN_A_LINE])}: no size is given, so only the centres are "
                f"kept {self._monitor.settings.d_min:g} m apart: set robots.<name>.radius, or "
                "make d_min the robots' diameter"
            )
            statuses.append(status(WARN, f"{name}: robot sizes", text, {}))
            self.reporter.warn("robot sizes", text, quiet=600.0)
        if self._node.count_publishers(COLLISIONS) > 1:
            statuses.append(status(ERROR, f"{name}: another monitor", _RIVAL, {}))
            self.reporter.warn(_RIVAL, _RIVAL, quiet=600.0)
        return statuses
