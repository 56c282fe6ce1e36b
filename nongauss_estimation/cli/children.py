"""Running a graph's nodes as child processes, with no `ros2 launch`."""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from nongauss_estimation.graph import Process


def keep_dds_local() -> None:
    """For this process and its children: no multicast, and a private domain unless one is set."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.pop("ROS_STATIC_PEERS", None)
    os.environ.setdefault("ROS_DOMAIN_ID", str(1 + os.getpid() % 100))
    if os.environ.get("ROS_DISTRO") == "humble":  # It predates the discovery range.
        os.environ["ROS_LOCALHOST_ONLY"] = "1"


def command_of(process: Process) -> list[str]:
    command = [sys.executable, "-m", "nongauss_estimation.cli.nodes", process.executable]
    command += [*process.arguments, "--ros-args"]
    if process.namespace:
        command += ["-r", f"__ns:=/{process.namespace}"]
    for each in process.parameters:
        if isinstance(each, dict):
            command += [
                word
                for name, value in each.items()
                for word in ("-p", f"{name}:={json.dumps(value)}")
            ]
        else:
            command += ["--params-file", str(each)]
    return command


@contextmanager
def children(
    processes: Sequence[Process], output: Any = None
) -> Iterator[list["subprocess.Popen[bytes]"]]:
    """The running nodes. They are stopped on the way out, whatever happens."""
    started = []
    try:
        for process in processes:
            started.append(subprocess.Popen(command_of(process), stdout=output, stderr=output))
        yield started
    finally:
        for child in started:
            child.send_signal(signal.SIGINT)
        for child in started:
            try:
                child.wait(10.0)
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()
