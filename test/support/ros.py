"""Real nodes as separate processes, and a real node in the test to talk to them."""

import fcntl
import importlib.util
import itertools
import os
import signal
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest

if importlib.util.find_spec("rclpy") is None:
    pytest.skip("rclpy is not installed", allow_module_level=True)

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import (
    PoseWithCovarianceStamped,
    TransformStamped,
    TwistWithCovarianceStamped,
)
from rclpy.node import Node

from nongauss_estimation.cli.children import command_of
from nongauss_estimation.graph import Process
from nongauss_estimation.ros.runtime import listening, session

PATIENCE = 60.0  # Seconds for anything that must happen. No test depends on how fast it does.
_DOMAINS = itertools.count(25 * os.getpid())  # Workers begin far apart.


def values(status):
    return {each.key: each.value for each in status.values}


def seconds(message):
    return message.header.stamp.sec + message.header.stamp.nanosec * 1e-9


def stamped(message, time, frame="map"):
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(round(time * 1e9), 10**9)
    message.header.frame_id = frame
    return message


def pose(time, x, y, frame="map", variance=0.01):
    message = stamped(PoseWithCovarianceStamped(), time, frame)
    message.pose.pose.position.x, message.pose.pose.position.y = float(x), float(y)
    message.pose.covariance[[0, 7, 35]] = variance
    return message


def twist(time, x, y=0.0, turn=0.0, frame="map"):
    message = stamped(TwistWithCovarianceStamped(), time, frame)
    message.twist.twist.linear.x, message.twist.twist.linear.y = float(x), float(y)
    message.twist.twist.angular.z, message.twist.covariance[[0, 7, 35]] = float(turn), 1e-4
    return message


def link(time, parent, child, x, y, yaw):
    message = stamped(TransformStamped(child_frame_id=child), time, parent)
    message.transform.translation.x, message.transform.translation.y = float(x), float(y)
    message.transform.rotation.z, message.transform.rotation.w = (
        float(np.sin(yaw / 2)),
        float(np.cos(yaw / 2)),
    )
    return message


def planar(translation, rotation):
    return translation.x, translation.y, 2 * np.arctan2(rotation.z, rotation.w)


class Child(subprocess.Popen):
    def __init__(self, command):
        self._log = tempfile.NamedTemporaryFile("a")  # noqa: SIM115
        super().__init__(command, stdout=self._log, stderr=subprocess.STDOUT)

    @property
    def output(self):
        with open(self._log.name) as log:
            return log.read()

    def stop(self):
        self.send_signal(signal.SIGINT)
        try:
            self.wait(PATIENCE)
        finally:
            self.kill()


class Bench:
    def __init__(self, running, stack):
        self._running, self._stack, self._publishers = running, stack, {}
        running.add(lambda: [Node("bench", start_parameter_services=False)])
        self.node, self.children = running.nodes[0], []
        self.diagnostics = self.listen(DiagnosticArray, "/diagnostics")

    def run(self, command):
        self.children.append(Child([str(each) for each in command]))
        self._stack.callback(self.children[-1].stop)
        return self.children[-1]

    def start(self, executable, *parameters, namespace=""):
        return self.run(command_of(Process(executable, list(parameters), namespace)))

    def now(self):
        return self.node.get_clock().now().nanoseconds * 1e-9

    def listen(self, kind, topic, qos=1000):
        heard = []
        self.node.create_subscription(kind, topic, heard.append, qos)
        return heard

    def wait(self, done, timeout=PATIENCE):
        assert self._running.spin_until(done, timeout), [each.output for each in self.children]

    def wait_at_most(self, done, timeout):
        self._running.spin_until(done, timeout)

    def pause(self, duration):
        self._running.spin_until(lambda: False, duration)

    def connect(self, kind, topic):
        """A best-effort publisher, once something subscribes to it."""
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(kind, topic, listening(100))
            self.wait(self._publishers[topic].get_subscription_count)
            self.pause(0.3)  # For the other side to learn of it too.
        return self._publishers[topic]

    def send(self, topic, message):
        self.connect(type(message), topic).publish(message)

    def repeat(self, action, until, period=0.05):
        """Do `action` every period until the condition holds."""
        timer = self.node.create_timer(period, action)
        try:
            self.wait(until)
        finally:
            timer.cancel()
            self.node.destroy_timer(timer)

    def status(self, ending):
        """The latest diagnostic whose name ends so: its message, level and values."""
        for array in reversed(self.diagnostics):
            for each in array.status:
                if each.name.endswith(ending):
                    return {"message": each.message, "level": each.level, **values(each)}
        return {"message": ""}

    def call(self, kind, name, **fields):
        client = self.node.create_client(kind, name)
        self.wait(client.service_is_ready)
        self.pause(0.3)
        futures = []  # A server that has yet to find this client drops its answer, so ask again.

        def ask():
            futures.append(client.call_async(kind.Request(**fields)))

        ask()
        self.repeat(ask, lambda: any(each.done() for each in futures), period=5.0)
        return next(each.result() for each in futures if each.done())


@contextmanager
def private_domain():
    """A domain that no other worker, and no other run of the tests on this machine, is using."""
    for count in _DOMAINS:
        domain = 1 + count % 100
        lock = os.open(f"{tempfile.gettempdir()}/nongauss-domain-{domain}", os.O_CREAT, 0o444)
        with os.fdopen(lock):
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            os.environ["ROS_DOMAIN_ID"] = str(domain)
            yield
            return


@contextmanager
def bench():
    with private_domain(), session([]) as running, ExitStack() as stack:
        made = Bench(running, stack)
        yield made
    for child in made.children:
        assert "Traceback" not in child.output, child.output
