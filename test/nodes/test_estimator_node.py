"""What real robots send, over real topics."""

import importlib.util
import sys

import numpy as np
import pytest
from support.ros import PATIENCE, pose, seconds, stamped, twist
from support.synthetic import every, wheeled, write_csv
from support.tracking import UTM

# isort: split
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PointStamped, PoseStamped, PoseWithCovarianceStamped, TwistStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import DescribeParameters, GetParameters, SetParameters
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, NavSatFix, PointCloud2
from std_srvs.srv import Trigger

from nongauss_estimation.cli.children import command_of
from nongauss_estimation.graph import Process, packaged
from nongauss_estimation.ros.region_cloud import read_cloud


class Robot:
    """An estimator in the namespace /r1, and what it has published."""

    def __init__(self, ros, *parameters):
        self.ros, self.estimates = ros, ros.listen(Odometry, "/r1/odometry/filtered")
        self.regions = ros.listen(PointCloud2, "/r1/regions")
        self.process = ros.start("estimator_node", *parameters, namespace="r1")

    @property
    def place(self):
        point = self.estimates[-1].pose.pose.position if self.estimates else None
        return np.full(2, np.nan) if point is None else np.array([point.x, point.y])

    def is_at(self, x, y, within=0.05):
        return np.hypot(*self.place - [x, y]) < within

    def connect(self):
        """Until the estimator has found the fixes' publisher, and any made before it."""
        self.ros.connect(PoseWithCovarianceStamped, "/r1/position")
        self.ros.wait(lambda: self.ros.status("estimator: position").get("publishers") == "1")

    def park(self, x, y, **options):
        """Send fixes until the estimate is there."""
        self.ros.connect(PoseWithCovarianceStamped, "/r1/position")
        self.ros.repeat(
            lambda: self.ros.send("/r1/position", pose(self.ros.now(), x, y, **options)),
            lambda: self.is_at(x, y) and self.regions,
        )

    def dropped(self, cause, sensor="position"):
        return int(self.ros.status(f"estimator: {sensor}").get(f"dropped_{cause}", 0))


def test_unusable_messages_are_counted_logged_and_change_nothing(ros):
    robot = Robot(ros)
    robot.park(*UTM, frame="/map")
    asymmetric, indefinite, unused = (pose(0, *UTM + 0.3) for _ in range(3))
    asymmetric.pose.covariance[1] = 1.0
    indefinite.pose.covariance[[1, 6]] = 1.0
    unused.pose.pose.position.x, unused.pose.pose.position.y, unused.pose.pose.position.z = (
        *UTM.tolist(),
        np.nan,
    )
    unused.pose.covariance[[14, 21, 28, 35]], unused.pose.pose.orientation.w = (
        (1e308, np.nan, -1, np.nan),
        0.0,
    )
    faults = [
        lambda now: pose(now, np.nan, 0),
        lambda now: pose(now, 0, np.inf),
        lambda now: stamped(asymmetric, now),
        lambda now: stamped(indefinite, now),
        lambda now: pose(now, *UTM + 3000),
        lambda now: pose(now, *UTM, frame="camera"),
        lambda now: pose(0, *UTM),
        lambda now: pose(now + 86400, *UTM),
        lambda now: pose(now - 20, *UTM),
        lambda now: stamped(unused, now),
        lambda now: pose(now, *UTM, variance=0),
        lambda now: pose(now, *UTM, variance=-1),
    ]
    for fault in faults:
        good = pose(ros.now(), *UTM)
        for message in (good, good, fault(ros.now() + 0.01)):
            ros.send("/r1/position", message)
        ros.pause(0.05)
    expected = {
        "bad_value": 2,
        "bad_covariance": 2,
        "outlier": 1,
        "frame": 1,
        "clock": 2,
        "too_old": 1,
        "duplicate": 12,
    }
    ros.wait(lambda: all(robot.dropped(cause) == count for cause, count in expected.items()))
    assert int(ros.status("estimator: position")["dropped"]) == sum(expected.values())
    assert all(
        each.pose.pose.position.x == pytest.approx(UTM[0], abs=1e-6, rel=0)
        for each in robot.estimates
    )
    stamps = [(each.header.stamp.sec, each.header.stamp.nanosec) for each in robot.estimates]
    assert stamps == sorted(set(stamps)) and seconds(robot.estimates[-1]) < ros.now()
    log = robot.process.output
    assert log.count("using the configured noise") == 1 and log.count("(duplicate)") == 1
    assert (
        "/r1/position: dropped (frame): it is in frame 'camera'" in log and "stamp is zero" in log
    )


def test_it_recovers_from_a_wild_first_fix_and_a_move_and_reports_a_misfit(ros):
    robot, rng = Robot(ros, {"sensors.position.learn": False}), np.random.default_rng(0)
    robot.connect()
    ros.send("/r1/position", pose(ros.now(), 5000, 5000))
    robot.park(1, 2)
    robot.park(80, 2)
    ros.wait(lambda: ros.status("/estimator").get("restarts") == "2")
    assert ros.status("/estimator")["region_basis"] == "exact"
    ros.repeat(
        lambda: ros.send("/r1/position", pose(ros.now(), *rng.normal([80, 2], 0.25))),
        lambda: "do not fit the model" in ros.status("/estimator")["message"],
        period=0.02,
    )


def test_through_silence_it_goes_on_and_names_the_topic_and_the_wrong_type(ros):
    robot = Robot(ros)
    ros.node.create_publisher(TwistStamped, "/r1/velocity", 1)
    robot.park(1, 2)
    before = len(robot.regions)

    def silent_again():  # It may also have said so before the first fix.
        status = ros.status("estimator: position")
        return "no input on /r1/position" in status["message"] and status["received"] != "0"

    ros.wait(silent_again)
    ros.wait(lambda: len(robot.regions) > before + 60)  # 3 s, whenever that report came.
    sizes = [read_cloud(each).shapes[0, 0, 0] for each in robot.regions[before + 3 :]]
    assert len(sizes) > 10 and sizes == sorted(sizes) and sizes[-1] > 10 * sizes[0]
    wrong = ros.status("estimator: velocity")
    assert wrong["level"] == DiagnosticStatus.WARN
    assert (
        "/r1/velocity" in wrong["message"] and "geometry_msgs/msg/TwistStamped" in wrong["message"]
    )


@pytest.mark.parametrize("frame", ["base_link", "map"])
def test_the_twist_follows_its_frame_and_comes_out_in_the_body_frame(ros, frame):
    robot, region = Robot(ros), ros.listen(PoseWithCovarianceStamped, "/r1/region")
    ros.connect(type(twist(0, 0)), "/r1/velocity")
    ros.connect(PoseWithCovarianceStamped, "/r1/position")
    began = ros.now()

    def drive_north():
        now = ros.now()
        ros.send("/r1/velocity", twist(now, *((0, 2) if frame == "map" else (2, 0)), frame=frame))
        ros.send("/r1/position", pose(now, 0, 2 * (now - began)))

    ros.repeat(drive_north, lambda: len(robot.estimates) > 40)
    last = robot.estimates[-1]
    turn, speed = last.pose.pose.orientation, last.twist.twist.linear
    assert (last.header.frame_id, last.child_frame_id) == ("map", "base_link")
    assert (turn.z, turn.w, speed.x, speed.y) == pytest.approx((0.7071, 0.7071, 2, 0), abs=0.02)
    for covariance in (last.pose.covariance, last.twist.covariance):
        assert np.linalg.eigvalsh(covariance.reshape(6, 6))[0] > 0
    forecast = read_cloud(robot.regions[-3])
    now = next(each for each in region if each.header.stamp == robot.regions[-3].header.stamp)
    np.testing.assert_allclose(forecast.times, np.arange(6) / 10, atol=1e-12)
    np.testing.assert_allclose(forecast.centres[-1] - forecast.centres[0], [0, 1], atol=0.02)
    assert forecast.shapes[0, 0, 0] == pytest.approx(5.991465 * now.pose.covariance[0])


def test_under_simulated_time_late_data_is_put_in_order_and_a_jump_back_resets(ros):
    robot = Robot(ros, {"use_sim_time": True})
    ros.connect(Clock, "/clock")
    robot.connect()
    xs, finals = np.random.default_rng(0).normal(0, 0.1, 30), []
    for order in (range(30), [index ^ 1 for index in range(28)] + [28, 29]):
        for step, index in enumerate(order):
            ros.send("/clock", Clock(clock=pose(step / 10, 0, 0).header.stamp))
            ros.pause(0.03)
            ros.send("/r1/position", pose(index / 10, xs[index], 0))
        ros.wait(lambda: robot.estimates and seconds(robot.estimates[-1]) == pytest.approx(2.9))
        finals.append(robot.place)
    np.testing.assert_allclose(*finals, atol=1e-9)
    assert "the clock jumped back" in robot.process.output and not robot.dropped("too_old")


def test_satellite_fixes_wheels_and_an_imu_need_no_relay(ros):
    extra = {"datum": [45, 7], "sensors.imu.type": "Imu", "sensors.gnss.offset": [0, 0]}
    robot = Robot(ros, packaged("gnss_wheels.yaml"), extra)
    for kind, topic in ((NavSatFix, "fix"), (Odometry, "odom"), (Imu, "imu")):
        ros.connect(kind, f"/r1/{topic}")

    def stand():
        now, lost, gyro = ros.now(), NavSatFix(latitude=45.1, longitude=7.0), Imu()
        lost.status.status, gyro.angular_velocity.z, gyro.angular_velocity_covariance[8] = (
            -1,
            0.25,
            1e-8,
        )
        ros.send("/r1/fix", stamped(lost, now, "gps"))
        ros.send("/r1/fix", stamped(NavSatFix(latitude=45.001, longitude=7.0), now + 1e-3, "gps"))
        ros.send("/r1/odom", stamped(Odometry(child_frame_id="base_link"), now, "odom"))
        ros.send("/r1/imu", stamped(gyro, now + 0.01, "imu"))

    ros.repeat(stand, lambda: robot.dropped("no_fix", "gnss") > 5 and robot.is_at(0, 111.132))
    assert robot.estimates[-1].twist.twist.angular.z > 0.12
    assert float(ros.status("estimator: gnss")["rate"]) > 0


def test_an_operator_can_place_it_reset_it_and_change_what_is_safe_to_change(ros):
    robot = Robot(ros, {"model": "differential_drive"})
    given = pose(0, 4, 5)
    given.pose.pose.orientation.z = given.pose.pose.orientation.w = 0.5**0.5
    ros.connect(PoseWithCovarianceStamped, "/r1/initialpose")
    robot.connect()
    ros.send("/r1/initialpose", given)
    ros.wait(lambda: robot.is_at(4, 5))
    assert robot.estimates[-1].pose.pose.orientation.z == pytest.approx(0.5**0.5)
    assert ros.call(Trigger, "/r1/reset").success
    ros.wait(lambda: "waiting for the first fix" in ros.status("/estimator")["message"])
    robot.park(-7, 0)
    assert ros.status("/estimator")["restarts"] == "0"

    def change(name, value):
        request = [Parameter(name, value=value).to_parameter_msg()]
        return (
            ros.call(SetParameters, "/r1/estimator/set_parameters", parameters=request)
            .results[0]
            .successful
        )

    assert [change("horizon", 1), change("confidence", 0.99)] == [True, True]
    assert [change("confidence", 95), change("horizon", "far"), change("filter", "robust")] == [
        False
    ] * 3
    ros.wait(lambda: read_cloud(robot.regions[-1]).confidence == 0.99)
    assert read_cloud(robot.regions[-1]).times[-1] == 1.0
    [described] = ros.call(
        DescribeParameters, "/r1/estimator/describe_parameters", names=["rate"]
    ).descriptors
    assert (
        described.description
        and described.read_only
        and described.floating_point_range[0].from_value == 0.1
    )


def test_goal_pose_gives_a_new_base(ros):
    robot = Robot(ros, {"model": "return_to_base"})
    ros.connect(PoseStamped, "/r1/goal_pose")
    robot.park(0, 0)
    goal = stamped(PoseStamped(), 0)
    goal.pose.position.x = 3.0
    ros.send("/r1/goal_pose", goal)
    ros.wait(lambda: robot.is_at(3, 0, within=0.5))


def test_a_loose_file_applies_to_a_renamed_node(ros, tmp_path):
    (tmp_path / "robot.yaml").write_text(
        "/**:\n  ros__parameters:\n    rate: 10\n    horizon_step: 5e-2\n    datum: []\n"
        "    return_to_base: {base: [1, 0.5]}\n"
        "    sensors: {position: {type: PointStamped, topic: /uwb}}\n",
        encoding="utf-16",
    )
    ros.run(
        [
            *command_of(Process("estimator_node", [tmp_path / "robot.yaml"], "a/b")),
            "-r",
            "__node:=ekf",
        ]
    )
    found = ros.call(
        GetParameters,
        "/a/b/ekf/get_parameters",
        names=["rate", "horizon_step", "return_to_base.base"],
    ).values
    assert (found[0].double_value, found[1].double_value, list(found[2].double_array_value)) == (
        10,
        0.05,
        [1, 0.5],
    )
    estimates = ros.listen(Odometry, "/a/b/odometry/filtered")
    ros.connect(PointStamped, "/uwb")
    ros.repeat(lambda: ros.send("/uwb", stamped(PointStamped(), ros.now())), lambda: estimates)


@pytest.mark.parametrize(
    ("executable", "given", "message"),
    [
        ("estimator_node", {"confidance": 0.9}, "did you mean 'confidence'"),
        ("estimator_node", {"confidence": 95}, "such as 0.95"),
        ("estimator_node", {"model": "linear", "linear.a": [1, 2, 3]}, "linear.a has 3 values"),
        ("estimator_node", {"filter": "quadratic"}, "feedback_quadratic"),
        ("estimator_node", {"sensors.position.topic": "no spaces"}, "no spaces"),
        ("estimator_node", {"publish_tf": "base"}, "needs tf2_msgs"),
        ("collision_monitor_node", {"d_min": -1}, "d_min is -1"),
        ("simulator_node", {"scenario": "rare"}, "rare_collision"),
    ],
)
def test_a_mistake_stops_the_node_at_start_up_in_one_line(ros, executable, given, message):
    if "publish_tf" in given and importlib.util.find_spec("tf2_msgs"):
        pytest.skip("tf2_msgs is installed")
    node = ros.start(executable, given)
    assert node.wait(PATIENCE) == 2
    # Fast DDS logs a line of its own, in colour, when two processes race for a shared-memory port.
    [line] = [each for each in node.output.splitlines() if "RTPS_" not in each]
    assert message in line


def assert_replay_matches(ros, nongauss, log, folder, *arguments, parameters=()):
    nongauss("filter", log, "-o", folder / "out.csv", *arguments)
    offline = {
        round(row[0], 5): row[1:3]
        for row in np.loadtxt(folder / "out.csv", delimiter=",", skiprows=1)
    }
    robot = Robot(ros, *parameters)
    ros.wait(lambda: ros.diagnostics)
    replay = ros.run(
        [
            sys.executable,
            "-m",
            "nongauss_estimation",
            "replay",
            log,
            "--namespace",
            "r1",
            "--speed",
            4,
            *arguments,
        ]
    )
    ros.wait(lambda: replay.poll() is not None)
    live = {
        round(seconds(each), 5): (each.pose.pose.position.x, each.pose.pose.position.y)
        for each in robot.estimates
    }
    misses = [np.abs(offline[at] - live[at]).max() for at in offline.keys() & live.keys()]
    # Under load two topics can swap places; the next estimate is then exact again.
    assert replay.returncode == 0 and len(misses) > 30 and np.quantile(misses, 0.9) < 1e-9


@pytest.mark.parametrize("simulated_time", [False, True])
def test_replay_gives_the_offline_estimates(ros, nongauss, tmp_path, simulated_time):
    rng = np.random.default_rng(0)
    times, places, speeds, turns = wheeled(rng, 150)
    log = write_csv(
        tmp_path / "log.csv",
        "t,x,y,v,omega",
        times - 1,
        every(rng.normal(places, 0.2), 3),
        speeds,
        turns,
    )
    assert_replay_matches(
        ros, nongauss, log, tmp_path, parameters=[{"use_sim_time": simulated_time}]
    )


def test_replay_of_labyrinth_gives_the_offline_estimates(ros, nongauss, tmp_path, recordings):
    lines = (recordings / "labyrinth_uwb" / "log.csv").read_text().splitlines()
    (tmp_path / "log.csv").write_text("\n".join(lines[:220]))
    assert_replay_matches(ros, nongauss, tmp_path / "log.csv", tmp_path)


@pytest.mark.parametrize("configured", [False, True])
def test_replay_of_a_bag_gives_the_offline_estimates(ros, nongauss, tmp_path, configured):
    bags, rng, records = pytest.importorskip("support.bags"), np.random.default_rng(0), []
    for t in np.arange(10, 25, 0.25):
        records.append(("/odom", t, bags.odometry(t, forward=0.5, frame="odom")))
        records.append(
            (
                "/fix",
                t + 0.1,
                bags.satellite_fix(t + 0.1, 45 + (0.5 * t + rng.normal(0, 0.1)) / 111e3, 7.0),
            )
        )
    config = [packaged("gnss_wheels.yaml")] * configured
    arguments = ["--config", *config] * configured
    assert_replay_matches(
        ros,
        nongauss,
        bags.write_bag(tmp_path, "bag", records),
        tmp_path,
        *arguments,
        parameters=config or [{"sensors.position.kind": "gnss"}],  # Its fixes come as poses.
    )
