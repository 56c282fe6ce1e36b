"""Each robot's topics and service: finding them, reading what they send, and answering."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import NavSatFix, PointCloud2
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from nongauss_estimation.errors import InputError
from nongauss_estimation.fleet.free_space import FreeSpace, Points
from nongauss_estimation.fleet.guard_report import REPORT, GuardReport
from nongauss_estimation.fleet.monitor import Delivery
from nongauss_estimation.ros.common.inbox import Inbox, InboxNode
from nongauss_estimation.ros.common.reporting import Reporter
from nongauss_estimation.ros.monitor.obstacles import ObstaclePacker
from nongauss_estimation.ros.record_cloud import RecordCloud
from nongauss_estimation.ros.region_cloud import CloudReader, read_all
from nongauss_estimation.ros.runtime import listening
from nongauss_estimation.ros.space_cloud import SpacePacker

_DEPTH = 10  # Messages kept between cycles, so that a bad one is not hidden by the next.
_CLOUD = "sensor_msgs/msg/PointCloud2"
_BOOLS = {flag: serialize_message(Bool(data=flag)) for flag in (False, True)}


def _topic(robot: str, name: str) -> str:
    return f"/{robot}/{name}" if robot else f"/{name}"


class RobotLinks:
    def __init__(self, node: InboxNode, frame: str, reporter: Reporter) -> None:
        self._node, self._packer, self._reporter = node, SpacePacker(frame), reporter
        self._inputs: dict[str, tuple[Inbox, CloudReader]] = {}
        self._reports: dict[str, tuple[Inbox, RecordCloud]] = {}
        self._datums: dict[str, Inbox] = {}
        self._frame = frame.lstrip("/")
        self._obstacles = ObstaclePacker(self._frame)
        self._warnings_out: dict[str, Any] = {}
        self._spaces_out: dict[str, Any] = {}
        self._neighbours_out: dict[str, Any] = {}
        self.planning: list[str] = []  # The robots whose neighbours has a subscriber.
        self._exits: dict[str, Any] = {}  # The leave_fleet service of each robot once lost.
        self.guarded: set[str] = set()  # The robots whose free_space has a subscriber.

    def open_outputs(self, robot: str) -> None:
        if robot not in self._warnings_out:
            create = self._node.create_outlet
            self._warnings_out[robot] = create(Bool, _topic(robot, "collision_warning"), 1)
            # Best effort: a resent old one would only hold up the next.
            self._spaces_out[robot] = create(PointCloud2, _topic(robot, "free_space"), listening(1))
            self._neighbours_out[robot] = create(PointCloud2, _topic(robot, "neighbours"), 1)

    def discover(self) -> list[str]:
        """Link up the robots that have begun to publish `regions`, and name them."""
        node, found = self._node, []
        topics = dict(node.get_topic_names_and_types())
        for topic, types in topics.items():
            if not topic.endswith("/regions"):
                continue
            robot = topic.removesuffix("/regions")[1:]
            if robot in self._inputs or not node.count_publishers(topic):
                continue
            if _CLOUD not in types:
                text = f"{topic} carries {types[0]}, not regions: ignored"
                self._reporter.warn(topic, text, quiet=600.0)
                continue
            self.open_outputs(robot)
            self._inputs[robot] = node.create_inbox(PointCloud2, topic, _DEPTH), CloudReader()
            found.append(robot)
        for robot in self._inputs.keys() - self._reports.keys():
            if _CLOUD in topics.get(topic := _topic(robot, "guard_report"), ()):
                self._reports[robot] = node.create_inbox(PointCloud2, topic, 1), RecordCloud(REPORT)
        for robot in self._inputs.keys() - self._datums.keys():
            if "sensor_msgs/msg/NavSatFix" in topics.get(topic := _topic(robot, "datum"), ()):
                self._datums[robot] = node.create_inbox(NavSatFix, topic, 1)
        outputs = self._spaces_out.items()
        self.guarded = {robot for robot, out in outputs if out.get_subscription_count()}
        outputs = self._neighbours_out.items()
        self.planning = [robot for robot, out in outputs if out.get_subscription_count()]
        return found

    def offer_exits(self, robots: list[str], leave: Callable[[str], None], seconds: float) -> None:
        """Give these robots a leave_fleet service. Those left after `seconds` must wait."""
        deadline = time.monotonic() + seconds
        for robot in robots:
            if robot not in self._exits:
                self._exits[robot] = self._node.create_service(
                    Trigger, _topic(robot, "leave_fleet"), partial(self._on_leave, robot, leave)
                )
                if time.monotonic() > deadline:
                    return

    def _on_leave(self, robot: str, leave: Callable[[str], None], _: Any, response: Any) -> Any:
        leave(robot)
        response.success = True
        response.message = f"{robot} has left; it rejoins if it sends regions"
        self._node.get_logger().info(response.message)
        return response

    def take(self) -> list[Delivery]:
        """All `regions` that have come since the last call."""
        taken = [
            (robot, arrived_ns, (reader, serialized))
            for robot, (inbox, reader) in self._inputs.items()
            for serialized, arrived_ns in inbox.take()
        ]
        readings = read_all([message for _, _, message in taken])
        return [
            Delivery(robot, arrived_ns, reading)
            for (robot, arrived_ns, _), reading in zip(taken, readings, strict=True)
        ]

    def take_reports(self) -> list[tuple[str, int, GuardReport]]:
        """Whose each is, and when it came. One that cannot be used is as one that was lost."""
        reports = []
        for robot, (inbox, cloud) in self._reports.items():
            for serialized, arrived_ns in inbox.take():
                with suppress(InputError):
                    stamp_ns, numbers, frame = cloud.read(serialized)
                    if frame.lstrip("/") == self._frame:
                        reports.append((robot, arrived_ns, GuardReport(stamp_ns, numbers)))
        return reports

    def take_datums(self) -> dict[str, tuple[float, float]]:
        fixes = (
            (robot, deserialize_message(serialized, NavSatFix))
            for robot, inbox in self._datums.items()
            for serialized, _ in inbox.take()
        )
        return {robot: (fix.latitude, fix.longitude) for robot, fix in fixes}

    def send_warnings(self, warnings: Mapping[str, bool]) -> None:
        for robot, warned in warnings.items():
            self._warnings_out[robot].publish(_BOOLS[warned])

    def send_neighbours(self, robot: str, points: Points, stamp_ns: int) -> None:
        self._neighbours_out[robot].publish(self._obstacles.obstacles(points, stamp_ns))

    def send_spaces(self, spaces: Mapping[str, FreeSpace]) -> None:
        for robot, space in spaces.items():
            self._spaces_out[robot].publish(self._packer.space(space))
