"""The launch files under the real `ros2 launch`, where this package is installed with it."""

import json
import os
import re
import shutil
import signal
import subprocess
from functools import partial

import pytest
from support.ros import PATIENCE, pose

# isort: split
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Bool

pytest.importorskip("launch_ros", reason="launch_ros is not installed")
PACKAGE = "nongauss_estimation"
if (
    not shutil.which("ros2")
    or subprocess.run(["ros2", "pkg", "prefix", PACKAGE], capture_output=True).returncode
):
    pytest.skip("build the package with colcon and source it", allow_module_level=True)


def launch(ros, name, *arguments):
    return ros.run(["ros2", "launch", "--noninteractive", PACKAGE, f"{name}.launch.py", *arguments])


def test_return_to_base_warns(ros):
    collisions = ros.listen(DiagnosticArray, "/fleet/collisions")
    launched = launch(ros, "return_to_base", "filter:=feedback_quadratic", "seed:=4")
    ros.wait(lambda: any(each.status for each in collisions))
    assert ros.status("/robot_a/estimator")["filter"] == "feedback_quadratic"
    launched.stop()
    assert launched.output.count("process has finished cleanly") == 4


def test_fleet_starts_that_many_robots(ros):
    warnings = ros.listen(Bool, "/robot_6/collision_warning")
    launch(ros, "fleet", "robots:=6")
    ros.wait(lambda: warnings and ros.status("/fleet_collision_monitor").get("robots") == "6")


def test_a_real_robots_estimator_and_the_monitor_find_each_other(ros):
    warnings, estimates = (
        ros.listen(Bool, "/r7/collision_warning"),
        ros.listen(Odometry, "/r7/odometry/filtered"),
    )
    launch(ros, "estimator", "namespace:=r7", "params_file:=amcl_odometry")
    launch(ros, "monitor")
    ros.connect(PoseWithCovarianceStamped, "/r7/amcl_pose")
    ros.repeat(
        lambda: ros.send("/r7/amcl_pose", pose(ros.now(), 1, 2)), lambda: warnings and estimates
    )
    assert estimates[-1].pose.pose.position.y == pytest.approx(2)


def test_a_bad_argument_stops_the_launch_with_the_reason(ros):
    launched = launch(ros, "fleet", "filter:=quadratic")
    assert launched.wait(PATIENCE) != 0 and "use feedback_quadratic" in launched.output


def test_rviz_that_is_not_installed_is_refused_before_any_node_starts(ros):
    if not subprocess.run(["ros2", "pkg", "prefix", "rviz2"], capture_output=True).returncode:
        pytest.skip("RViz is installed")
    launched = launch(ros, "return_to_base", "rviz:=true")
    assert launched.wait(PATIENCE) != 0 and "needs RViz" in launched.output
    assert "process started" not in launched.output


GROUPED = """
from launch import LaunchDescription
from launch.actions import GroupAction, IncludeLaunchDescription
from launch_ros.actions import PushRosNamespace, SetParameter
from launch_ros.substitutions import FindPackageShare

def generate_launch_description():
    file = [FindPackageShare("nongauss_estimation"), "/launch/estimator.launch.py"]
    robot = IncludeLaunchDescription(file, launch_arguments={"guard": "true"}.items())
    return LaunchDescription(
        [GroupAction([PushRosNamespace("r8"), SetParameter("stamped", True), robot])]
    )
"""


def guards_of(launched):
    return re.findall(r"guard_node-\d+\]: process started with pid \[(\d+)", launched.output)


def test_a_restarted_guard_keeps_the_namespace_and_parameters_of_its_group(ros, tmp_path):
    (file := tmp_path / "robot.launch.py").write_text(GROUPED)
    sent = ros.listen(TwistStamped, "/r8/cmd_vel")
    launched = ros.run(["ros2", "launch", "--noninteractive", file])
    for count in (1, 2):
        ros.wait(lambda: sent)
        os.kill(int(guards_of(launched)[-1]), signal.SIGKILL)
        ros.wait(lambda count=count: len(guards_of(launched)) > count)
        ros.pause(0.2)
        sent.clear()
    ros.wait(lambda: sent)


def test_an_argument_beats_every_section_of_the_file(ros, tmp_path):
    section = {"ros__parameters": {"stamped": False}}
    sections = dict.fromkeys(["/**", "/**/guard", "/r7/guard"], section)
    (file := tmp_path / "robot.yaml").write_text(json.dumps(sections))
    sent = ros.listen(TwistStamped, "/r7/cmd_vel")
    given = "namespace:=r7", "guard:=true", "stamped:=true", f"params_file:={file}"
    launched = launch(ros, "estimator", *given)
    ros.wait(lambda: sent)
    assert "does not match" not in launched.output


def test_a_fault_can_be_rehearsed(ros):
    launch(ros, "fleet", "scenario:=head_on", "robots:=2", "fault_input:=localiser")
    ros.wait(lambda: "its localiser does not show" in ros.status("/robot_1/guard")["message"])


def test_the_guard_is_wired_as_asked_and_comes_back_if_it_is_killed(ros):
    sent = ros.listen(TwistStamped, "/r7/cmd_vel_safe")
    wiring = "cmd_vel_in:=cmd_vel", "cmd_vel:=cmd_vel_safe", "stamped:=true"
    launched = launch(ros, "estimator", "namespace:=r7", "guard:=true", *wiring)

    guards = partial(guards_of, launched)
    ros.wait(lambda: sent and guards() and ros.node.count_subscribers("/r7/cmd_vel"))
    os.kill(int(guards()[0]), signal.SIGKILL)
    ros.wait(lambda: len(guards()) == 2)
    ros.pause(0.2)
    sent.clear()
    ros.wait(lambda: sent)
    launched.stop()
    assert len(guards()) == 2 and launched.output.count("process has finished cleanly") == 2


def test_one_command_guards_every_robot_on_the_roster(ros):
    sent = [ros.listen(Twist, f"/robot{each}/cmd_vel_safe") for each in (1, 2)]
    launch(ros, "nav2")
    ros.wait(lambda: all(sent) and ros.status("/fleet_collision_monitor").get("robots") == "2")
    assert ros.node.count_subscribers("/robot2/cmd_vel")
