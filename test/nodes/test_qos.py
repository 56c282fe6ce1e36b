"""ROS 2's QoS overrides, and the hardware_id by which aggregators group statuses."""

import pytest
from support.ros import PATIENCE, pose

# isort: split
from rclpy.qos import ReliabilityPolicy

FILE = """
/**:
  ros__parameters:
    qos_overrides:
      /a/regions:
        publisher: {reliability: best_effort}
      /a/position:
        subscription: {reliability: reliable, depth: 7}
      /a/cmd_vel:
        publisher: {reliability: best_effort}
      /a/collision_warning:
        publisher: {reliability: best_effort}
"""


def test_overrides_reach_each_node_and_every_status_has_a_hardware_id(ros, tmp_path):
    (file := tmp_path / "qos.yaml").write_text(FILE)
    ros.start("collision_monitor_node", file)
    for node in ("estimator_node", "guard_node"):
        ros.start(node, file, namespace="a")

    def reliabilities(ends):
        return {each.qos_profile.reliability for each in ends}

    for topic in ("regions", "cmd_vel", "collision_warning", "odometry/filtered"):
        ros.wait(lambda topic=topic: ros.node.count_publishers(f"/a/{topic}"))
        found = reliabilities(ros.node.get_publishers_info_by_topic(f"/a/{topic}"))
        assert (ReliabilityPolicy.RELIABLE in found) == (topic == "odometry/filtered")
    ros.wait(lambda: ros.node.count_subscribers("/a/position"))
    ends = ros.node.get_subscriptions_info_by_topic("/a/position")
    assert reliabilities(ends) == {ReliabilityPolicy.RELIABLE}
    fixes = ros.node.create_publisher(type(pose(0, 0, 0)), "/a/position", 10)
    ros.repeat(
        lambda: fixes.publish(pose(ros.now(), 1, 2)),
        lambda: ros.status("monitor")["message"] == "1 robots",
    )
    ros.wait(lambda: ros.status("/a/guard")["message"])
    ids = {each.hardware_id for array in ros.diagnostics for each in array.status}
    assert {"/a", "fleet_collision_monitor"} <= ids <= {"/a", "a", "fleet_collision_monitor"}


@pytest.mark.parametrize("key", ["/a/free_space.publisher.reliability", "free_space.depth"])
def test_a_wrong_override_is_refused_at_the_start(ros, tmp_path, key):
    (file := tmp_path / "qos.yaml").write_text(
        f"/**:\n  ros__parameters:\n    qos_overrides.{key}: sometimes"
    )
    monitor = ros.start("collision_monitor_node", file)
    assert monitor.wait(PATIENCE) == 2 and f"qos_overrides.{key}" in monitor.output
