"""The campaign's AMCL robots, under real estimator, guard and monitor nodes on simulated time.

The clock waits for the nodes at each step, so a busy machine changes no result.
"""

import math

import numpy as np

from support.ros import pose, seconds, stamped

# isort: split
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2

from nongauss_estimation.cli.children import command_of
from nongauss_estimation.graph import Process, packaged
from nongauss_estimation.guard.limits import Command
from nongauss_estimation.ros.runtime import listening
from support.campaign import EPOCH, RADIUS, SHARED, STEP, Robot

_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class LiveRobot(Robot):
    """`claim` is the next pose's variances, if unusual, and `offset` is added to every pose."""

    def __init__(self, ros, name, place, yaw, rng):
        super().__init__("amcl, odometry", place, yaw, rng)
        self.claim, self.offset, self.is_base_up = None, 0j, True
        self._amcl = ros.node.create_publisher(
            PoseWithCovarianceStamped, f"/{name}/amcl_pose", _LATCHED
        )
        self._wheels = ros.connect(Odometry, f"/{name}/odom")
        self._commands = ros.connect(Twist, f"/{name}/cmd_vel_in")
        self.passed = ros.listen(Twist, f"/{name}/cmd_vel")
        self.spaces = ros.listen(PointCloud2, f"/{name}/free_space", listening(10))
        self.estimates = ros.listen(Odometry, f"/{name}/odometry/filtered")

    def publish(self, clock, speed):
        odometry = self.odometry(0)
        if self.is_base_up:
            message = stamped(Odometry(child_frame_id="base_link"), clock, "odom")
            twist = message.twist.twist
            twist.linear.x, twist.angular.z = (float(each.value[0]) for each in odometry[0])
            self._wheels.publish(message)
        for fix, heading in self.fixes(0, odometry):
            place, yaw = complex(*fix.value) + self.offset, heading.value[0]
            message = pose(clock, place.real, place.imag)
            turn = message.pose.pose.orientation
            turn.z, turn.w = math.sin(yaw / 2), math.cos(yaw / 2)
            if self.claim is not None:
                message.pose.covariance[[0, 7, 35]], self.claim = self.claim, None
            self._amcl.publish(message)
        if speed is not None:
            command = Twist()
            command.linear.x = speed
            self._commands.publish(command)

    def follow(self, time):
        self.drive(time, [Command(m.linear.x, 0.0, m.angular.z) for m in self.passed[-1:]])
        self.passed.clear()


class LiveFloor:
    """Robots named in `apart` have processes of their own, in `computers`."""

    def __init__(self, ros, starts, apart=()):
        self._ros, self.clock, self.time, self.closest = ros, EPOCH, 0.0, math.inf
        sizes = {f"robots.{name}.radius": RADIUS for name in starts}
        parameters = [packaged("amcl_odometry.yaml"), {**SHARED, **sizes, "use_sim_time": True}]
        shared = tuple(name for name in starts if name not in apart)
        self.computers = {
            names[0]: [
                ros.run(command_of(Process(node, parameters, arguments=("--namespaces", *names))))
                for node in ("estimator_node", "guard_node")
            ]
            for names in (shared, *((name,) for name in apart))
        }
        ros.start("collision_monitor_node", *parameters)
        rng = np.random.default_rng(0)
        self.robots = {name: LiveRobot(ros, name, *starts[name], rng) for name in starts}
        self._running = dict(self.robots)
        self._ticks = ros.connect(Clock, "/clock")
        ros.wait(lambda: self._ticks.get_subscription_count() > 2 * len(starts))
        ros.pause(0.5)

    def place(self, name):
        return self.robots[name].base.place

    def switch_off(self, name):
        for each in self.computers[name]:
            each.kill()
        del self._running[name]

    def drive(self, duration, every=1, **speeds):
        """`every` is the number of steps from one command to the next."""
        for step in range(round(duration / STEP)):
            self.time, self.clock = self.time + STEP, round(self.clock + STEP, 6)
            tick = Clock()
            tick.clock.sec, tick.clock.nanosec = divmod(round(self.clock * 1e9), 10**9)
            self._ticks.publish(tick)
            self._ros.pause(0.005)
            for name, robot in self._running.items():
                robot.publish(self.clock, None if step % every else speeds.get(name, 0.0))
            self._ros.wait_at_most(self._has_caught_up, 0.5)
            for robot in self.robots.values():
                robot.follow(self.time)
            places = [robot.base.place for robot in self.robots.values()]
            apart = [abs(a - b) for index, a in enumerate(places) for b in places[:index]]
            self.closest = min([self.closest, *apart])

    def _has_caught_up(self):
        return all(
            robot.passed
            and all(
                heard and abs(self.clock - seconds(heard[-1])) < 1.5 * STEP
                for heard in (robot.spaces, robot.estimates)
            )
            for robot in self._running.values()
        )
