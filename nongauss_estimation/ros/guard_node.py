"""The guard: `cmd_vel_in` to `cmd_vel`, no faster than the robot can stop in its free space."""

import time
from contextlib import suppress
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import PointCloud2

from nongauss_estimation.config.guard import GuardSettings
from nongauss_estimation.errors import InputError
from nongauss_estimation.fleet.guard_report import PERIOD, REPORT
from nongauss_estimation.guard.guard import Guard
from nongauss_estimation.guard.limits import Command
from nongauss_estimation.guard.readings import READINGS, Readings
from nongauss_estimation.messages.fields import stamp_of
from nongauss_estimation.ros.common.encoding import set_header
from nongauss_estimation.ros.common.parameters import Parameters
from nongauss_estimation.ros.common.qos import OverridableNode
from nongauss_estimation.ros.common.reporting import steady_timer
from nongauss_estimation.ros.guard.diagnostics import GuardDiagnostics
from nongauss_estimation.ros.guard.messages import read_command, read_motion
from nongauss_estimation.ros.record_cloud import RecordCloud
from nongauss_estimation.ros.region_cloud import CloudReader
from nongauss_estimation.ros.runtime import clock_of, listening
from nongauss_estimation.ros.space_cloud import read_space

_PERIOD = 0.05  # s. With the default input_timeout, a zero is out 0.4 s after an input dies.
_LAST_ZEROS = 3  # On exit: a base that listens best effort may miss one.


class GuardNode(OverridableNode):
    """With a `namespace` it is one of many in a process, and offers no parameter services."""

    _out: Any = None  # rclpy also destroys a node that refused to start.

    def __init__(self, namespace: str | None = None) -> None:
        super().__init__("guard", namespace=namespace, start_parameter_services=namespace is None)
        self._now = clock_of(self)
        settings = Parameters(self, GuardSettings).settings
        self._guard, self._stamped = Guard(settings), settings.stamped
        self._stamped_out = settings.stamped or settings.stamped_out
        if (topic := self.resolve_topic_name("cmd_vel")) == self.resolve_topic_name("cmd_vel_in"):
            raise InputError(f"cmd_vel_in and cmd_vel are both {topic}: give the base its own")
        kind = TwistStamped if settings.stamped else Twist
        self._frame, self._reader = "", CloudReader()
        self._readings, self._report = RecordCloud(READINGS), RecordCloud(REPORT)
        self._world_frame, self._reported_ns = "", 0
        self._out = self.create_publisher(
            TwistStamped if self._stamped_out else Twist, "cmd_vel", 1
        )
        self._report_out = self.create_publisher(PointCloud2, "guard_report", listening(1))
        commands = self.create_subscription(kind, "cmd_vel_in", self._on_command, listening(1))
        self.create_subscription(PointCloud2, "regions", self._on_regions, listening(1), raw=True)
        self.create_subscription(PointCloud2, "readings", self._on_readings, listening(1), raw=True)
        self.create_subscription(Odometry, "odometry/filtered", self._on_odometry, listening(1))
        self.create_subscription(PointCloud2, "free_space", self._on_space, listening(1))
        self._diagnostics = GuardDiagnostics(self, self._guard.commands, commands, self._out)
        self._timer = steady_timer(self, _PERIOD, self._answer)

    def destroy_node(self) -> None:
        for _ in range(0 if self._out is None else _LAST_ZEROS):
            self._send(Command())
            time.sleep(_PERIOD / _LAST_ZEROS)
        super().destroy_node()

    def _on_command(self, message: Any) -> None:
        twist, stamp_ns = message, 0
        if self._stamped:
            twist, stamp_ns, self._frame = message.twist, stamp_of(message), message.header.frame_id
        self._guard.hear_command(read_command(twist), self._now(), stamp_ns)
        self._answer()
        self._timer.reset()

    def _on_regions(self, serialized: bytes) -> None:
        try:
            regions, self._world_frame = self._reader.read(serialized)
            self._guard.hear_regions(regions, self._now())
        except InputError:
            self._guard.hear_malformed("regions", self._now())

    def _on_readings(self, serialized: bytes) -> None:
        with suppress(InputError):  # The guard then goes by the regions, as if none had come.
            stamp_ns, numbers, _ = self._readings.read(serialized)
            self._guard.hear_readings(Readings.of(stamp_ns, numbers), self._now())

    def _on_odometry(self, message: Any) -> None:
        self._guard.hear_motion(read_motion(message), self._now())

    def _on_space(self, message: Any) -> None:
        try:
            self._guard.hear_space(read_space(message), self._now())
        except InputError:
            self._guard.hear_malformed("free_space", self._now())

    def _answer(self) -> None:
        verdict = self._guard.judge(now_ns := self._now())
        self._send(verdict.command)
        self._diagnostics.note(verdict)
        is_due = abs(now_ns - self._reported_ns) > (PERIOD - _PERIOD / 2.0) * 1e9
        if is_due and (report := self._guard.report(now_ns)) is not None:
            self._report_out.publish(self._report.pack(*report, self._world_frame))
            self._reported_ns = now_ns

    def _send(self, command: Command) -> None:
        message = twist = Twist()
        twist.linear.x, twist.linear.y, twist.angular.z = command
        if self._stamped_out:
            message = TwistStamped(twist=twist)
            set_header(message, self._now(), self._frame)
        self._out.publish(message)
