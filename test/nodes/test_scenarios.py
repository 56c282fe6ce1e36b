"""The whole graph, as separate processes over DDS."""

import signal
import sys

import numpy as np
import pytest
from support.ros import PATIENCE, seconds, values

# isort: split
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Bool
from visualization_msgs.msg import Marker, MarkerArray

from nongauss_estimation.cli.children import command_of
from nongauss_estimation.graph import simulated_fleet
from nongauss_estimation.ros.region_cloud import read_cloud

NONGAUSS = [sys.executable, "-m", "nongauss_estimation"]


def start(ros, scenario, **options):
    """Each robot's ground truth, from its first step."""
    graph = simulated_fleet(scenario, wait_for_viewer=True, **options)
    for process in graph.processes:
        ros.run(command_of(process))
    return watch(ros, graph.robots)


def watch(ros, robots):
    """Lets the robots go, once this process has found every other."""
    topics = ["/fleet/collisions", *(f"/{robot}/regions" for robot in robots)]
    ros.wait(lambda: all(map(ros.node.count_publishers, topics)))
    return [ros.listen(Odometry, f"/{robot}/ground_truth") for robot in robots]


def place(odometry):
    return np.array([odometry.pose.pose.position.x, odometry.pose.pose.position.y])


def assert_drawable(array):
    """What RViz asks of a marker array."""
    assert len({(each.ns, each.id) for each in array.markers}) == len(array.markers)
    for each in (each for each in array.markers if each.action == Marker.ADD):
        turn, scale = each.pose.orientation, each.scale
        assert each.header.frame_id == "map" and each.color.a > 0
        assert np.isfinite([each.pose.position.x, each.pose.position.y, scale.x, scale.y]).all()
        assert np.hypot(turn.z, turn.w) == pytest.approx(1)
        assert scale.x > 0 and (each.type == Marker.LINE_STRIP or min(scale.y, scale.z) > 0)


@pytest.mark.parametrize("time_scale", [1.0, 0.5])
def test_the_rare_collision_is_warned_ahead_of_time(ros, time_scale):
    collisions, warnings = (
        ros.listen(DiagnosticArray, "/fleet/collisions"),
        ros.listen(Bool, "/robot_b/collision_warning"),
    )
    drawn = ros.listen(MarkerArray, "/fleet/markers"), ros.listen(MarkerArray, "/robot_a/markers")
    truths = start(ros, "rare_collision", seed=3, time_scale=time_scale)
    ros.wait(lambda: min(map(len, truths)) > 50)
    crash = next(
        seconds(a) for a, b in zip(*truths, strict=False) if np.hypot(*place(a) - place(b)) < 0.2
    )
    first = next(each for each in collisions if each.status)
    found = values(first.status[0])
    assert crash - 0.8 < seconds(first) < crash
    assert (found["robot_a"], found["robot_b"]) == ("robot_a", "robot_b")
    assert 0 <= float(found["time_to_collision"]) <= 0.5 and float(found["clearance"]) < 0.2
    assert float(found["detection_probability"]) == pytest.approx(0.9)
    assert any(each.data for each in warnings)
    for array in drawn[0] + drawn[1]:
        assert_drawable(array)
    assert {each.ns for each in drawn[1][-1].markers} == {"scf", "kalman"}
    assert any(
        each.type == Marker.CYLINDER and each.color.r == 1
        for array in drawn[0]
        for each in array.markers
    )


def test_the_robots_wait_for_an_estimator_that_is_slow_to_find_them(ros):
    graph = simulated_fleet("rare_collision")
    fixes = ros.listen(PoseWithCovarianceStamped, "/robot_b/position")  # Not an estimator.
    collisions = ros.listen(DiagnosticArray, "/fleet/collisions")
    _, slow, _ = (ros.run(command_of(process)) for process in graph.processes[1:])
    ros.wait(lambda: ros.node.count_publishers("/robot_b/collision_warning"))
    slow.send_signal(signal.SIGSTOP)
    try:
        ros.start("simulator_node", *graph.processes[0].parameters)
        ros.wait(lambda: fixes or "estimator of robot_b" in ros.status("/simulator")["message"])
        ros.pause(2.0)  # Longer than start_delay.
        assert not fixes
    finally:
        slow.send_signal(signal.SIGCONT)
    ros.wait(lambda: any(each.status for each in collisions))


def test_thirty_nominal_seconds_never_warn(ros):
    collisions = ros.listen(DiagnosticArray, "/fleet/collisions")
    warnings = [ros.listen(Bool, f"/robot_{name}/collision_warning") for name in "ab"]
    # On the wall clock, a node that a busy machine stalls is rightly warned of as lost.
    truth, _ = start(ros, "nominal", time_scale=0.5)
    ros.wait(lambda: len(truth) > 600, 60 + 2 * PATIENCE)
    assert len(collisions) > 100 and not any(each.status for each in collisions)
    assert all(len(heard) > 100 and not any(each.data for each in heard) for heard in warnings)


FAULTS = {
    "kalman": {"latency": 0.12, "jitter": 0.1, "loss": 0.2},
    "quadratic": {
        "position_noise.type": "discrete",
        "position_noise.values": [-0.02, 0.03, 0.4],
        "position_noise.weights": [0.5, 0.4, 0.1],
    },
    "feedback_quadratic": {
        **{"position_noise.type": "gaussian_mixture", "position_noise.std": [0.05, 0.05]},
        **{"position_noise.mean": [0, 0.5], "position_noise.weights": [0.85, 0.15]},
    },
    "random_observation": {"channel.dropout": 0.2, "channel.fading_std": 0.02},
    "errors_in_variables": {"velocity_noise.std": 0.1},
    "minimum_entropy": {
        "position_noise.type": "piecewise_uniform",
        "position_noise.values": [-0.1, 0.0, 0.3],
        "position_noise.weights": [0.7, 0.3],
    },
    "robust": {
        "position_noise.type": "student_t",
        "position_noise.std": 0.05,
        "position_noise.dof": 3,
    },
}


@pytest.mark.parametrize("name", FAULTS)
def test_each_filter_runs_live_under_its_own_fault(ros, name):
    fixes = ros.listen(PoseWithCovarianceStamped, "/robot_a/position")
    estimates, regions = (
        ros.listen(Odometry, "/robot_a/odometry/filtered"),
        ros.listen(PointCloud2, "/robot_a/regions"),
    )
    graph = simulated_fleet("nominal", wait_for_viewer=True)
    simulator, estimator, other, monitor = graph.processes
    known = {
        f"sensors.position.{key}": value
        for key, value in FAULTS[name].items()
        if key.startswith(("position", "channel"))
    }
    ros.start("estimator_node", *estimator.parameters, {"filter": name}, known, namespace="robot_a")
    ros.run(command_of(other))
    ros.run(command_of(monitor))
    sensing = {f"sensing.{key}": value for key, value in FAULTS[name].items()}
    ros.start("simulator_node", *simulator.parameters, sensing)
    truth, _ = watch(ros, graph.robots)
    ros.wait(lambda: len(truth) > 80)
    actual = {round(seconds(each), 4): place(each) for each in truth}

    def errors(messages):
        return np.array(
            [
                place(each) - actual[at]
                for each in messages
                if (at := round(seconds(each), 4)) in actual
            ]
        )

    assert (
        len(errors(estimates)) > 30
        and (errors(estimates) ** 2).mean() < 0.5 * (errors(fixes) ** 2).mean()
    )
    assert ros.status("robot_a/estimator")["filter"] == name
    assert len(regions) > 30 and np.isfinite(read_cloud(regions[-1]).shapes).all()


def test_robots_on_crossing_routes_share_a_process_and_yield(ros):
    warnings = ros.listen(Bool, "/robot_1/collision_warning")
    truths = start(ros, "crossing", robots=2)
    ros.wait(lambda: any(each.data for each in warnings))
    warned_at = len(truths[0])
    ros.wait(lambda: len(truths[0]) > warned_at + 40)
    speeds = [each.twist.twist.linear.x for each in truths[0]]
    assert max(speeds[:warned_at]) > 0.4 and 0.0 in speeds[warned_at:]
    assert min(np.hypot(*place(a) - place(b)) for a, b in zip(*truths, strict=False)) > 0.5


def test_a_repeated_run_is_warned_again_and_its_view_tells_the_story(ros):
    fleet, truth = (ros.listen(MarkerArray, f"/{each}/markers") for each in ("fleet", "simulator"))
    collisions = ros.listen(DiagnosticArray, "/fleet/collisions")
    graph = simulated_fleet("rare_collision", wait_for_viewer=True)
    graph.processes[0].parameters.append({"repeat_after": 3.5})
    for process in graph.processes:
        ros.run(command_of(process))
    path, _ = watch(ros, graph.robots)

    def warned_again():
        starts = [seconds(each) for each in path if place(each)[1] == 20.0]
        return len(starts) > 1 and any(
            each.status and 1.0 < seconds(each) - start < 1.95
            for start in starts[1:]
            for each in collisions
        )

    ros.wait(warned_again)
    for array in fleet + truth:
        assert_drawable(array)
    words = {each.text for array in fleet + truth for each in array.markers}
    assert {"robot_a", "robot_b", "collided here, 0.19 m apart"} <= words
    assert any(each.startswith("may collide\nin 0.") for each in words)
    assert path[10].twist.twist.linear.x > 5 and abs(path[10].twist.twist.linear.y) < 1e-9


def test_guarded_robots_share_a_process_and_the_view_says_who_yields(ros):
    drawn = ros.listen(MarkerArray, "/fleet/markers")
    truths = start(ros, "guarded_crossing", robots=2)
    ros.wait(lambda: all(truths) and min(max(place(each[-1])) for each in truths) > 3.8)
    assert min(np.hypot(*place(a) - place(b)) for a, b in zip(*truths, strict=False)) > 0.5
    assert any("yields to robot_" in each.text for array in drawn for each in array.markers)


@pytest.mark.parametrize(
    "signals", [[signal.SIGINT], [signal.SIGTERM], [signal.SIGINT] * 3], ids=str
)
def test_every_node_exits_cleanly_on_a_signal(ros, signals):
    truth, _ = start(ros, "nominal")
    ros.wait(lambda: len(truth) > 5)
    for number in signals:
        for child in ros.children:
            child.send_signal(number)
        ros.pause(0.03)
    assert [child.wait(PATIENCE) for child in ros.children] == [0] * 4


def test_the_demo_shows_what_kalman_misses_and_leaves_nothing_running(ros, tmp_path):
    psutil = pytest.importorskip("psutil")
    pytest.importorskip("matplotlib")
    demo = ros.run([*NONGAUSS, "demo", "--plot", tmp_path / "demo.png"])
    parent = psutil.Process(demo.pid)
    ros.wait(lambda: len(parent.children()) >= 4)
    nodes = parent.children()
    assert demo.wait(PATIENCE) == 0
    for words in ("WARNING  robot_a", "s before the collision", "Kalman regions gave no warning"):
        assert words in demo.output, demo.output
    for name in ("Noise-tuned Kalman", "Unchecked SCF", "Published SCF"):
        assert f"{name} regions warned" in demo.output, demo.output
    assert (tmp_path / "demo.png").stat().st_size > 10_000
    assert len(nodes) == 4 and not any(each.is_running() for each in nodes)
