"""Guards between pilots and bases, with the real estimators and monitor on their defaults."""

import math
import signal
from functools import partial

import numpy as np
import pytest
from support.ros import PATIENCE, pose, seconds, stamped, twist

# isort: split
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import NavSatFix, PointCloud2

from nongauss_estimation.cli.children import command_of
from nongauss_estimation.graph import Process
from nongauss_estimation.guard.limits import Command
from nongauss_estimation.ros.runtime import listening
from nongauss_estimation.simulation.base import Base

STEP = 0.05
SHARED = {"use_sim_time": True, "d_min": 0.5, "stamped": True}


def forward(time, speed):
    message = stamped(TwistStamped(), time, "base_link")
    message.twist.linear.x = speed
    return message


class Floor:
    """Bases with no command timeout. Time waits for the nodes, so a busy machine does no harm."""

    def __init__(self, ros, **places):
        self.ros, self.time, self.closest = ros, 100.0, math.inf
        self.bases = {name: Base(complex(x), yaw, STEP) for name, (x, yaw) in places.items()}
        self.wanted = dict.fromkeys(places, 0.0)
        self.sent, self._answered = {name: [] for name in places}, dict.fromkeys(places, 0.0)
        self.frozen = {}  # The fix that each of these robots repeats.
        self.nodes, self._rng = {}, np.random.default_rng(0)
        self.start("collision_monitor_node")
        self._outputs = {}  # Of the nodes that feed the guards.
        for name in places:
            space, estimates = f"/{name}/free_space", f"/{name}/odometry/filtered"
            self._outputs["collision_monitor_node", ""] = ros.listen(
                PointCloud2, space, listening(9)
            )
            self._outputs["estimator_node", name] = ros.listen(Odometry, estimates)
            hear = partial(self._hear, name)
            ros.node.create_subscription(TwistStamped, f"/{name}/cmd_vel", hear, 100)
            self.start("estimator_node", name)
            self.start("guard_node", name)

    def _hear(self, name, message):
        self.sent[name].append(message.twist)
        self._answered[name] = seconds(message)

    def _guards_have_answered(self):
        return min(self._answered.values()) > self.time - STEP / 2.0

    def _others_have_kept_up(self):
        return all(
            self.nodes[key].poll() is not None or (heard and self.time - seconds(heard[-1]) < 0.15)
            for key, heard in self._outputs.items()
        )

    def start(self, executable, name=""):
        self.nodes[executable, name] = self.ros.start(executable, SHARED, namespace=name)

    def step(self):
        self.time += STEP
        clock = Clock(clock=forward(self.time, 0.0).header.stamp)
        self.ros.send("/clock", clock)
        for name, base in self.bases.items():
            base.step()
            x, y, speed = self._rng.normal((base.place.real, base.place.imag, base.speed), 0.01)
            x, y = self.frozen.get(name, (x, y))
            self.ros.send(f"/{name}/position", pose(self.time, x, y, variance=1e-4))
            self.ros.send(f"/{name}/velocity", twist(self.time, speed, frame="base_link"))
            if self.wanted[name] is not None:
                self.ros.send(f"/{name}/cmd_vel_in", forward(self.time, self.wanted[name]))
        self.ros.pause(STEP / 2.0)
        if not self._guards_have_answered():
            self.ros.repeat(lambda: self.ros.send("/clock", clock), self._guards_have_answered)
        self.ros.wait_at_most(self._others_have_kept_up, 0.5)  # One that is starting says nothing.
        for name, sent in self.sent.items():
            self.bases[name].command = Command(sent[-1].linear.x)
        places = [base.place for base in self.bases.values()]
        self.closest = min(self.closest, abs(places[0] - places[-1]))

    def run(self, duration):
        for _ in range(round(duration / STEP)):
            self.step()

    def run_until(self, done):
        for _ in range(round(2 * PATIENCE / STEP)):
            if done():
                return
            self.step()
        pytest.fail(str([each.output for each in self.ros.children]))


def test_two_robots_driven_head_on_stop_apart_and_then_back_away(ros):
    floor = Floor(ros, a=(0.0, 0.0), b=(4.0, math.pi))
    a, b = floor.bases.values()
    floor.wanted = {"a": 0.5, "b": 0.5}
    floor.run_until(
        lambda: (
            a.speed == b.speed == 0.0
            and ros.status("/a/guard")["message"] == "held: b is in the way"
            and ros.status("/b/guard")["message"] == "held: a is in the way"
        )
    )
    assert ros.status("/a/guard")["by"] == "b"
    assert any(each.linear.x == 0.5 for each in floor.sent["a"])
    assert any(0.0 < each.linear.x < 0.4 for each in floor.sent["a"])
    clouds = ros.listen(PointCloud2, "/a/neighbours")
    floor.run_until(lambda: "a and b hold each other" in ros.status("standoff of a")["message"])
    floor.run_until(lambda: "steer away from b" in ros.status("/a/guard")["message"])
    marks = np.frombuffer(bytes(clouds[-1].data), "<f4").reshape(-1, 3) @ [1, 1j, 0]
    marks = marks[np.abs(marks - a.place) < 6.0]
    assert abs(marks.mean() - b.place) < 0.5 and np.abs(marks - a.place).min() > 0.25
    assert 0.5 < floor.closest < 1.0 and floor.sent["a"][-1] == floor.sent["b"][-1] == Twist()

    floor.wanted = {"a": -0.3, "b": -0.3}
    floor.run_until(lambda: abs(a.place - b.place) > 2.0 and a.speed == b.speed == -0.3)
    assert floor.closest > 0.5


def test_a_robot_whose_fix_freezes_is_held_says_why_and_drives_on_once_it_thaws(ros):
    floor = Floor(ros, a=(0.0, 0.0), b=(5.0, math.pi))
    a, floor.wanted["a"] = floor.bases["a"], 0.5
    floor.run_until(lambda: a.place.real > 1.0)
    floor.frozen["a"] = a.place.real, 0.0
    floor.run_until(lambda: ros.status("/a/guard").get("cause") == "unconfirmed" and not a.speed)
    assert "its localiser does not show" in ros.status("/a/guard")["message"]
    assert ros.status("/fleet_collision_monitor")["guards_reporting"] == "2" and a.place.real < 2.5
    floor.frozen.clear()
    floor.run_until(lambda: ros.status("/a/guard")["message"] == "held: b is in the way")
    assert 0.5 < floor.closest < 1.5


def test_gnss_robots_with_no_common_datum_are_not_trusted_and_those_with_no_size_are_named(ros):
    gnss = {"sensors.gnss.topic": "fix", "sensors.gnss.type": "NavSatFix"}
    ros.start("collision_monitor_node")
    nodes = [ros.start("estimator_node", gnss, namespace=name) for name in "ab"]

    def send():
        for name, north in (("a", 0.0), ("b", 1e-4)):
            fix = NavSatFix(latitude=48.0 + north, longitude=11.0)
            fix.status.status = 0
            ros.send(f"/{name}/fix", stamped(fix, ros.now(), "base_link"))

    for name in "ab":
        ros.connect(NavSatFix, f"/{name}/fix")
    ros.repeat(send, lambda: "the same datum" in ros.status("monitor: a")["message"], 0.2)
    assert "a, b: no size is given" in ros.status("monitor: robot sizes")["message"]
    nodes[1].stop()
    ros.start("estimator_node", {**gnss, "datum": [48.0, 11.0]}, namespace="b")
    ros.repeat(send, lambda: ros.status("/fleet_collision_monitor")["message"] == "2 robots", 0.2)


def test_whatever_dies_the_base_gets_zeros_within_half_a_second(ros):
    floor = Floor(ros, a=(0.0, 0.0))
    base, sent = floor.bases["a"], floor.sent["a"]

    def stops_for(cause, fault):
        floor.wanted["a"] = 0.3
        floor.run_until(lambda: base.speed == 0.3 and sent[-1].linear.x == 0.3)
        fault()
        floor.run(0.5)
        count = len(sent)
        floor.run_until(lambda: ros.status("/a/guard").get("cause") == cause and not base.speed)
        floor.run_until(lambda: len(sent) > count + 2)  # The zero is repeated.
        assert all(each == Twist() for each in sent[count - 1 :])

    stops_for("no_command", lambda: floor.wanted.update(a=None))
    stops_for("bad_command", lambda: floor.wanted.update(a=math.nan))
    stops_for("no_monitor", floor.nodes["collision_monitor_node", ""].kill)
    floor.start("collision_monitor_node")
    stops_for("no_estimator", floor.nodes["estimator_node", "a"].kill)
    floor.start("estimator_node", "a")

    floor.run_until(lambda: sent[-1].linear.x == 0.3)
    guard = floor.nodes["guard_node", "a"]
    guard.send_signal(signal.SIGTERM)
    ros.wait(
        lambda: guard.poll() is not None and sent[-1] == Twist()
    )  # Time stands: none is stale.
    assert guard.returncode == 0


def test_a_stamped_guard_sends_stamped_zeros_and_names_what_is_miswired(ros):
    sent = ros.listen(TwistStamped, "/a/cmd_vel")
    ros.node.create_publisher(Twist, "/a/cmd_vel_in", 1)
    ros.node.create_publisher(TwistStamped, "/a/cmd_vel", 1)
    began = ros.now()
    ros.start("guard_node", {"stamped": True}, namespace="a")
    faults = "no `regions` has come", "check `stamped`", "past the guard"
    ros.wait(lambda: sent and all(each in ros.status("/a/guard")["message"] for each in faults))
    assert sent[-1].twist == Twist() and began < seconds(sent[-1]) <= ros.now()


def test_a_base_that_takes_only_stamped_commands_gets_them_from_unstamped_ones(ros):
    sent = ros.listen(TwistStamped, "/a/cmd_vel")
    ros.node.create_publisher(Twist, "/a/cmd_vel_in", 1)
    ros.start("guard_node", {"stamped_out": True}, namespace="a")
    ros.wait(lambda: sent and ros.status("/a/guard")["message"])
    assert "check" not in ros.status("/a/guard")["message"]


def test_a_guard_that_would_hear_itself_is_refused(ros):
    guard = ros.run([*command_of(Process("guard_node", [])), "-r", "cmd_vel_in:=cmd_vel"])
    assert guard.wait(PATIENCE) == 2 and "are both /cmd_vel" in guard.output
