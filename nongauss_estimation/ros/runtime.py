"""Starting rclpy, spinning nodes and stopping cleanly."""

import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from nongauss_estimation.config import is_owned_by_ros
from nongauss_estimation.config.sections import matches, missed
from nongauss_estimation.errors import InputError
from nongauss_estimation.garbage import collecting_every
from nongauss_estimation.ros.common.arguments import ParameterFile, rewritten

# New objects before Python looks for cycles. At its usual 700 it keeps stopping, for milliseconds,
# to walk the recent measurements, which hold none and go by themselves.
_GARBAGE = 20_000


def listening(depth: int) -> Any:
    """Best effort, which connects to both kinds of publisher."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def clock_of(node: Any) -> Callable[[], int]:
    """Reads the node's time in nanoseconds, without building a Time where it can."""
    clock = node.get_clock()
    return lambda: clock.now().nanoseconds if clock.ros_time_is_active else time.time_ns()


def _executor() -> Any:
    """The executor whose cost per message does not grow with the subscriptions, if there is one."""
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:  # Humble
        return SingleThreadedExecutor()
    return EventsExecutor()


class Session:
    def __init__(self, files: list[ParameterFile]) -> None:
        self.executor, self._files = _executor(), files
        self.nodes: list[Any] = []

    def add(self, build: Callable[[], Sequence[Any]]) -> None:
        """Build nodes and spin them from now on. A refusal names the parameter files."""
        try:
            nodes = build()
        except InputError as error:
            first = [file.path for file in self._files[:1]]
            raise InputError(": ".join([*first, str(error)])) from error
        except Exception as error:
            if not type(error).__name__.startswith("Invalid"):  # rclpy's refusals of a name
                raise
            raise InputError(" ".join(str(error).replace("^", "").split())) from error
        for node in nodes:
            self.nodes.append(node)
            self.executor.add_node(node)
        for file in self._files if nodes else ():
            for line in file.notes + self._unmatched(file, nodes[0]):
                nodes[0].get_logger().warning(line)

    def _unmatched(self, file: ParameterFile, node: Any) -> list[str]:
        """rcl passes over such a section in silence, and the node runs on defaults."""
        names = [each.get_fully_qualified_name() for each in self.nodes]
        name = node.get_name()

        def takes(key: str) -> bool:  # A sensor that was never named has declared nothing.
            head = key.partition(".")[0]
            declared = node.has_parameter(key) or node.get_parameters_by_prefix(head)
            return bool(declared) and not is_owned_by_ros(key)

        return [
            f"{file.path}: the section {section} does not match {names[0]}, so its parameters are "
            f"not used: name it /**/{name}, or '**/{name}' in a file that Nav2 loads too"
            for section in missed(file.sections, names[0], takes)
            if not any(matches(section, each) for each in names)
        ]

    def spin_until(self, done: Callable[[], bool], timeout: float = float("inf")) -> bool:
        # The events executor's own spin() runs no callback and ignores signals.
        deadline = time.monotonic() + timeout
        while not done():
            left = deadline - time.monotonic()
            if left <= 0.0:
                return False
            self.executor.spin_once(timeout_sec=min(0.1, left))
        return True


@contextmanager
def session(ros_arguments: list[str]) -> Iterator[Session]:
    """rclpy, without its signal handlers: they would shut it down under a running callback."""
    with tempfile.TemporaryDirectory() as folder:
        arguments, files = rewritten(ros_arguments, Path(folder))
        try:
            rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
        except Exception as error:
            raise InputError(f"ROS refused to start: {' '.join(str(error).split())}") from error
    running = Session(files)
    try:
        with collecting_every(_GARBAGE):
            yield running
    finally:
        running.executor.shutdown()
        for node in running.nodes:
            node.destroy_node()
        rclpy.shutdown()
