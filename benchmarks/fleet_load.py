"""One real monitor, and a process that stands for all its robots and their guards.

It must leave the monitor a core, so it sends ready-made bytes and takes its messages undecoded,
with no executor. Each robot publishes `regions` as an estimator does, reliable. As a guard does,
it publishes `guard_report` and subscribes to `free_space`, best effort; and it subscribes to its
`collision_warning` and `neighbours`. Its other topics exist but are idle, since the monitor has to
look through them to find new robots.
"""

import os
import struct
import time
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import psutil
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Bool
from support.ros import values

from nongauss_estimation.cli.children import children
from nongauss_estimation.fleet.guard_report import REPORT
from nongauss_estimation.graph import Process
from nongauss_estimation.ros.record_cloud import RecordCloud
from nongauss_estimation.ros.region_cloud import cloud_data, cloud_of
from nongauss_estimation.ros.runtime import listening, session

RATE = 10.0  # Hz, of each robot's regions.
_TURNS = 10  # The robots publish in this many groups, spread over their period.
_PATIENCE = 120.0  # s for the two processes to find each other's topics.
_IDLE = ["position", "velocity", "initialpose", "odometry/filtered", "region", "kalman_regions"]
_IDLE += ["markers", "cmd_vel_in", "cmd_vel", "readings"]
_DDS = "FASTDDS" if int(version("rclpy").split(".")[0]) >= 9 else "FASTRTPS"  # Renamed in Kilted.
_PROFILES = {f"{_DDS}_DEFAULT_PROFILES_FILE": str(Path(__file__).with_name("fleet_dds.xml"))}
_STAMP = struct.Struct("<iI")  # After the four bytes that name the encoding.


def drained(subscription):
    while (taken := subscription.handle.take_message(subscription.msg_type, True)) is not None:
        yield taken


class Robots:
    """They drive straight on whatever they are told, and re-enter the floor at its far side."""

    def __init__(self, node, forecasts, side):
        def listen(kind, topic):  # Deeper than a guard's queue, so that every message is counted.
            return node.create_subscription(kind, topic, lambda _: None, listening(20), raw=True)

        names = [f"/robot_{index}" for index in range(len(forecasts))]
        self._outputs = [node.create_publisher(PointCloud2, f"{n}/regions", 10) for n in names]
        self._reports = [
            node.create_publisher(PointCloud2, f"{name}/guard_report", listening(1))
            for name in names
        ]
        self._report = RecordCloud(REPORT)
        self._spaces = [listen(PointCloud2, f"{name}/free_space") for name in names]
        self._obstacles = [listen(PointCloud2, f"{name}/neighbours") for name in names]
        self._warnings = [listen(Bool, f"{name}/collision_warning") for name in names]
        for name, topic in product(names, _IDLE):
            node.create_publisher(Bool, f"{name}/{topic}", listening(1))
        self._pairs = listen(DiagnosticArray, "/fleet/collisions")
        self._diagnostics = listen(DiagnosticArray, "/diagnostics")

        data = [cloud_data(each) for each in forecasts]
        self._points = np.frombuffer(b"".join(data)).reshape(len(data), -1, 7)
        self._velocity = self._points[:, -1, 1:3] - self._points[:, 0, 1:3]
        self._velocity /= self._points[:, -1, :1]
        cloud = cloud_of(data[0])
        cloud.header.frame_id = "map"
        self._before, _, self._after = serialize_message(cloud).partition(data[0])
        self._side, self._began, self._turn = side, time.monotonic(), 0
        self._due, self.status = self._began, {}
        self.count_afresh()

    def count_afresh(self):
        self.sent, self.warned, self.delays = 0, 0, []
        self.spaces, self.warnings, self.obstacles = np.zeros((3, len(self._outputs)), int)
        self.statuses = []

    def run_until(self, done):
        while not done():
            # After a stall it catches up by one period at most, as real robots would not burst.
            self._due = max(self._due + 1.0 / RATE / _TURNS, time.monotonic() - 1.0 / RATE)
            time.sleep(max(0.0, self._due - time.monotonic()))
            self._turn = (self._turn + 1) % _TURNS
            group = range(self._turn, len(self._outputs), _TURNS)
            self._publish(group)
            self._listen(group)

    def _publish(self, group):
        points = self._points[group]
        start = points[:, 0, 1:3]
        place = (start + self._velocity[group] * (time.monotonic() - self._began)) % self._side
        points[:, :, 1:3] += (place - start)[:, None]
        stamp = _STAMP.pack(*divmod(time.time_ns(), 10**9))
        head = self._before[:4] + stamp + self._before[4 + _STAMP.size :]
        reports = np.zeros(len(group), REPORT)
        reports["places"] = place @ [[1], [1j]]
        reports["shape"] = points[:, 0, [3, 4, 4, 5]].reshape(-1, 2, 2)
        reports["velocity"], reports["input_timeout"] = self._velocity[group] @ [1, 1j], 0.3
        reports["speed"] = np.abs(reports["velocity"])
        reports["stop"] = reports["places"][:, 0] + 1.3 * reports["velocity"]  # From 1 m/s.
        for index, each, report in zip(group, points, reports, strict=True):
            self._outputs[index].publish(head + each.tobytes() + self._after)
            self._reports[index].publish(self._report.pack(time.time_ns(), report, "map"))
        self.sent += len(group)

    def _listen(self, group):
        for index in group:
            for message, info in drained(self._spaces[index]):
                seconds, nanoseconds = _STAMP.unpack_from(message, 4)
                self.delays.append(info["received_timestamp"] - seconds * 10**9 - nanoseconds)
                self.spaces[index] += 1
            self.obstacles[index] += len(list(drained(self._obstacles[index])))
            for message, _ in drained(self._warnings[index]):
                self.warned += message[4]
                self.warnings[index] += 1
        list(drained(self._pairs))
        for message, _ in drained(self._diagnostics):
            own = deserialize_message(message, DiagnosticArray).status[0]
            self.status = {"message": own.message, **values(own)}
            self.statuses.append(self.status)


class Outcome(NamedTuple):
    found_after: float  # s from the monitor's start until every robot was trusted and answered.
    span: float
    sent: float  # Hz for each robot, as are the next four.
    read: float  # By the monitor's own count.
    spaces: float  # Those that reached the robot that got the fewest.
    warnings: float
    obstacles: float
    pairs: float
    warned: float  # The share of warnings that were true.
    cycles: int
    distrusted: int  # Reports in which the monitor did not trust every robot.
    cycle: float  # s
    longest: float
    delay: float  # s from a cycle's start until a free_space has arrived: the 99th percentile.
    overruns: int
    monitor_load: float  # Cores, over all threads.
    own_load: float
    memory: float  # Bytes


def measure(forecasts, side, parameters, seconds):
    count = len(forecasts)
    with patch.dict(os.environ, _PROFILES), session([]), open(os.devnull, "w") as nowhere:
        node = Node("robots", start_parameter_services=False, enable_rosout=False)
        robots, began = Robots(node, forecasts, side), time.monotonic()
        with children([Process("collision_monitor_node", [parameters])], nowhere) as [child]:

            def run_until(done):
                deadline = time.monotonic() + seconds + _PATIENCE
                robots.run_until(
                    lambda: done() or child.poll() is not None or time.monotonic() > deadline
                )
                if not done():
                    raise SystemExit(f"{count} robots: the monitor got no further: {robots.status}")

            run_until(
                lambda: (
                    robots.status.get("message") == f"{count} robots"
                    and robots.status["guards_reporting"] == str(count)
                    and robots.spaces.all()
                    and robots.warnings.all()
                )
            )
            found_after = time.monotonic() - began
            # `cycle_time_max` looks back 100 cycles, which must not reach to the start-up.
            robots.count_afresh()
            run_until(lambda: robots.spaces.max() > 100)
            robots.count_afresh()
            run_until(lambda: robots.statuses)

            monitor, own = psutil.Process(child.pid), psutil.Process()
            first, used, began = robots.status, _used(monitor, own), time.monotonic()
            robots.count_afresh()
            run_until(lambda: len(robots.statuses) >= seconds)
            span, used = time.monotonic() - began, _used(monitor, own) - used
            memory = monitor.memory_info().rss
        node.destroy_node()

    def reported(key):
        return np.array([float(each.get(key, 0)) for each in robots.statuses])

    def counted(key):
        return int(robots.status.get(key, 0)) - int(first.get(key, 0))

    return Outcome(
        found_after,
        span,
        robots.sent / count / span,
        counted("regions_received") / count / span,
        robots.spaces.min() / span,
        robots.warnings.min() / span,
        robots.obstacles.min() / span,
        reported("warned_pairs").mean(),
        robots.warned / robots.warnings.sum(),
        robots.spaces.max(),
        sum(each["message"] != f"{count} robots" for each in robots.statuses),
        reported("cycle_time").mean(),
        reported("cycle_time_max").max(),
        1e-9 * np.quantile(robots.delays, 0.99),
        counted("overruns"),
        *used / span,
        memory,
    )


def _used(*processes):
    return np.array([sum(each.cpu_times()[:2]) for each in processes])
