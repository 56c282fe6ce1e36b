"""Two robots' TF, with the real tf2_msgs; under `ros2 launch` too, where that is installed."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
from support.ros import link, planar, pose, seconds, stamped

# isort: split
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Bool

TFMessage = pytest.importorskip("tf2_msgs.msg", reason="tf2_msgs is not installed").TFMessage
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
PACKAGE = "nongauss_estimation"
PARAMETERS = """/**:
  ros__parameters:
    model: differential_drive
    publish_tf: %s
    sensors:
      gnss: {type: Odometry, use: [position, heading]}
      wheels: {topic: odom, type: Odometry}
"""


def start(ros, folder, name, publish_tf="odom", launched=False):
    file = folder / "robot.yaml"
    file.write_text(PARAMETERS % publish_tf)
    if not launched:
        return ros.start("estimator_node", file, namespace=name)
    return launch(ros, "estimator.launch.py", f"namespace:={name}", f"params_file:={file}")


def launch(ros, *arguments):
    if not shutil.which("ros2") or subprocess.run(["ros2", "pkg", "prefix", PACKAGE]).returncode:
        pytest.skip("build the package with colcon and source it")
    return ros.run(["ros2", "launch", "--noninteractive", PACKAGE, *arguments])


class Robot:
    """It stands at (x, 5) facing east, with its antenna `lever` ahead; odometry says (1, 2)."""

    def __init__(self, ros, name, x, lever, tf, prefix=""):
        self.ros, self.x, self.prefix = ros, x, prefix
        self.mount = link(0, f"{prefix}base_link", f"{prefix}gps", lever, 0, 0)
        self.estimates = ros.listen(Odometry, f"/{name}/odometry/filtered")
        self.heard, self.extra = ros.listen(TFMessage, tf), []
        self._tf = ros.node.create_publisher(TFMessage, tf, 10)
        self._static = ros.node.create_publisher(TFMessage, f"{tf}_static", LATCHED)
        self._gnss = ros.node.create_publisher(Odometry, f"/{name}/gnss", 10)
        self._wheels = ros.node.create_publisher(Odometry, f"/{name}/odom", 10)

    def latch_mount(self):
        self._static.publish(TFMessage(transforms=[self.mount]))

    def stand(self):
        now, odom, base = self.ros.now(), f"{self.prefix}odom", f"{self.prefix}base_link"
        self._tf.publish(TFMessage(transforms=[link(now, odom, base, 1, 2, 0), *self.extra]))
        self._wheels.publish(stamped(Odometry(child_frame_id=base), now, odom))
        fix = stamped(Odometry(child_frame_id=f"{self.prefix}gps"), now)
        place = fix.pose.pose.position
        place.x, place.y = self.x + self.mount.transform.translation.x, 5.0
        fix.pose.covariance[[0, 7, 35]] = 1e-4
        self._gnss.publish(fix)

    def is_placed(self):
        return self.estimates and abs(self.estimates[-1].pose.pose.position.x - self.x) < 0.01

    def corrections(self):
        links = [each for message in self.heard for each in message.transforms]
        return [each for each in links if each.child_frame_id == f"{self.prefix}odom"]

    def is_corrected(self):
        last = [each.transform for each in self.corrections()[-1:]]
        expected = pytest.approx((self.x - 1, 3, 0), abs=0.01)
        return last and planar(last[0].translation, last[0].rotation) == expected


@pytest.mark.parametrize(
    ("layout", "launched"), [("namespaced", False), ("namespaced", True), ("prefixed", True)]
)
def test_each_robot_finds_its_mount_and_corrects_its_own_odometry(ros, tmp_path, layout, launched):
    on_global, robots = ros.listen(TFMessage, "/tf"), []
    for name, x, lever in (("r1", 4.0, 0.6), ("r2", 9.0, -0.3)):
        start(ros, tmp_path, name, launched=launched)
        where = (f"/{name}/tf",) if layout == "namespaced" else ("/tf", f"{name}/")
        robots.append(Robot(ros, name, x, lever, *where))
    robots[0].latch_mount()
    robots[1].extra = [robots[1].mount]  # Sent on tf, and not on tf_static.

    def stand():
        for each in robots:
            each.stand()

    ros.repeat(stand, lambda: all(each.is_placed() and each.is_corrected() for each in robots))
    for each in robots:  # A lookup at the present needs a transform dated later than that.
        ros.repeat(stand, lambda robot=each: seconds(robot.corrections()[-1]) > ros.now() + 0.5)
    assert bool(on_global) == (layout == "prefixed")


def test_a_namespaced_robot_on_the_global_tf_is_served_there_and_told_of_a_rival(ros, tmp_path):
    start(ros, tmp_path, "r1")
    robot, on_own = Robot(ros, "r1", 4.0, 0.6, "/tf"), ros.listen(TFMessage, "/r1/tf")
    robot.latch_mount()
    ros.repeat(robot.stand, lambda: robot.is_corrected() and ros.status(": TF")["message"] == "ok")
    assert ros.status(": TF")["broadcast_on"] == "/tf" and len(on_own) < len(robot.heard)
    ros.connect(TFMessage, "/tf")
    ros.repeat(
        lambda: ros.send("/tf", TFMessage(transforms=[link(ros.now(), "map", "odom", 0, 0, 0)])),
        lambda: "tf_broadcast" in ros.status(": TF")["message"],
    )


@pytest.mark.parametrize("topic", ["tf", "tf_static"])
def test_a_missing_mount_is_named_until_it_comes(ros, tmp_path, topic):
    node, robot = start(ros, tmp_path, "r1", "none"), Robot(ros, "r1", 4.0, 0.6, "/r1/tf")
    ros.repeat(robot.stand, lambda: "'gps' to 'base_link'" in ros.status(": TF")["message"])
    assert "sensors.gnss.offset" in node.output and "/r1/tf_static" in node.output
    if topic == "tf":
        robot.extra = [robot.mount]
    else:
        robot.latch_mount()
    ros.repeat(robot.stand, lambda: robot.is_placed() and ros.status(": TF")["message"] == "ok")
    if topic == "tf_static":  # Then the busy topic is dropped: only this test still hears it.
        ros.repeat(robot.stand, lambda: ros.node.count_subscribers("/r1/tf") == 1)


def test_the_guide_clears_two_parked_nav2_robots(ros, tmp_path, monkeypatch):
    """Its own file and commands, beside what AMCL and a TurtleBot's drivers publish."""
    docs = Path(__file__).resolve().parents[2] / "docs"
    guide = (docs / "your-robot.md").read_text("utf-8")
    shutil.copy(docs / re.search(r"Copy \[.*?\]\((.*?)\)", guide)[1], tmp_path / "fleet.yaml")
    monkeypatch.chdir(tmp_path)
    wheels, warnings, estimates = [], [], []
    for name, x in (("robot1", 0), ("robot2", 3)):
        amcl = ros.node.create_publisher(PoseWithCovarianceStamped, f"/{name}/amcl_pose", LATCHED)
        amcl.publish(pose(ros.now() - 600, x, 1))
        body = TFMessage(transforms=[link(0, "base_footprint", "base_link", 0, 0, 0)])
        ros.node.create_publisher(TFMessage, f"/{name}/tf_static", LATCHED).publish(body)
        wheels.append(ros.node.create_publisher(Odometry, f"/{name}/odom", 10))
        warnings.append(ros.listen(Bool, f"/{name}/collision_warning"))
        estimates.append(ros.listen(Odometry, f"/{name}/odometry/filtered"))
    commands = re.findall(f"^ros2 launch {PACKAGE} (.*fleet.yaml)$", guide, re.M)
    launched = [launch(ros, *each.split()) for each in commands]

    def stand():
        for each in wheels:
            each.publish(stamped(Odometry(child_frame_id="base_footprint"), ros.now(), "odom"))

    ros.repeat(stand, lambda: all(estimates) and all(w and not w[-1].data for w in warnings))
    assert [each[-1].pose.pose.position.x for each in estimates] == pytest.approx([0, 3], abs=0.01)
    assert not any("does not match" in each.output for each in launched)
