"""Odometry and an IMU at full rate: taken in batches or one by one, they give the bag's answer."""

import sys

import numpy as np
import pytest
import yaml
from support.ros import seconds

bags = pytest.importorskip("support.bags")

# isort: split
from nav_msgs.msg import Odometry  # noqa: E402
from rosgraph_msgs.msg import Clock  # noqa: E402
from support.stream import PARAMETERS, TIMING, stream  # noqa: E402

from nongauss_estimation.cli.main import main  # noqa: E402
from nongauss_estimation.ros.common.message_types import message_class  # noqa: E402

# Two estimators in one process, which says on leaving how many messages it took in batches.
COUNTING = """
import sys
from nongauss_estimation.cli.nodes import estimator
from nongauss_estimation.ros.common import inbox
from nongauss_estimation.ros.estimator import inputs
taken, take = [], inputs.take_waiting
inputs.take_waiting = lambda *given: taken.extend(found := take(*given)) or found
if sys.argv[1] == "plain":
    inbox._CAN_TAKE, inputs.unpack_rates = False, lambda *_: None
estimator(["--namespaces", "a", "b", "--ros-args", "--params-file", *sys.argv[2:]])
print("batched", len(taken))
"""


def offline_estimates(folder, config, sent):
    bag, out = bags.write_bag(folder, "mcap", sent), folder / "out.csv"
    assert main(["filter", str(bag), "--config", str(config), "-o", str(out)]) == 0
    return np.loadtxt(out, delimiter=",", skiprows=1)


@pytest.mark.parametrize("path, simulated", [("fast", False), ("fast", True), ("plain", False)])
def test_live_estimates_are_the_bags_and_every_message_is_counted(ros, tmp_path, path, simulated):
    config = tmp_path / "robot.yaml"
    values = {**PARAMETERS, "history": 30.0}  # However busy the machine, nothing is too old.
    config.write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
    clock = ["-p", f"use_sim_time:={str(simulated).lower()}"]
    process = ros.run([sys.executable, "-c", COUNTING, path, config, *clock])
    heard = {name: ros.listen(Odometry, f"/{name}/odometry/filtered") for name in "ab"}
    publishers = {
        (name, topic): ros.node.create_publisher(
            message_class(PARAMETERS[f"sensors.{topic}.type"]), f"/{name}/{topic}", 400
        )
        for name in "ab"
        for topic in TIMING
    }

    def tick(time):
        message = Clock()
        message.clock.sec, message.clock.nanosec = divmod(round(time * 1e9), 10**9)
        ros.send("/clock", message)

    names = [f"/{name}/estimator: {topic}" for name, topic in publishers]
    ros.wait(lambda: all(ros.status(each).get("publishers") == "1" for each in names))
    ros.wait(lambda: all(each.get_subscription_count() for each in publishers.values()))

    # The fixes end early, so that the last outputs are from motion alone.
    start = 50.0 if simulated else round(ros.now() + 0.5)
    sent = [each for each in stream(5.0, start) if each.topic != "pose" or each.arrival < start + 4]
    if simulated:
        ros.connect(Clock, "/clock")
        ros.repeat(lambda: tick(start), lambda: min(map(seconds, ros.diagnostics[-2:])) == start)
    lead, rates = start - ros.now() if simulated else 0.0, set()
    for topic, arrival, message in sent:
        ros.pause(arrival - lead - ros.now())
        # Fast DDS drops best-effort messages once 512 wait for a process, which is a second's worth
        # here. A busy machine can keep the node waiting for that long, so stay half of it ahead.
        ros.wait(lambda t=arrival: max([start, *map(seconds, heard["a"][-1:])]) > t - 0.5)
        if simulated and topic == "odom":
            tick(arrival)
        data = bytes(bags.STORE.serialize_cdr(message, message.__msgtype__))
        publishers["a", topic].publish(data)
        if topic != "pose":
            publishers["b", topic].publish(data)
        if arrival > start + 3:
            rates.add(float(ros.status("/a/estimator: imu")["rate"]))
    counts = {topic: str(sum(each.topic == topic for each in sent)) for topic in TIMING}
    expected = [*counts.values(), "0", counts["odom"], counts["imu"]]
    ros.wait(lambda: [ros.status(each)["received"] for each in names] == expected)
    assert [ros.status(each)["dropped"] for each in names] == ["0"] * 6
    assert any(100 < each < 400 for each in rates) and not heard["b"]
    process.stop()
    batched = int(process.output.split("batched")[-1])
    assert batched > 0 if path == "fast" else batched == 0

    # An output lacks what was still on its way, which after the last fix is a sample or two.
    rows = offline_estimates(tmp_path, config, sent)
    late = [each for each in heard["a"] if start + 4.3 < seconds(each) < rows[-1, 0]]
    assert late
    for each in late:
        point = each.pose.pose.position
        then = [np.interp(seconds(each), rows[:, 0], rows[:, axis]) for axis in (1, 2)]
        assert [point.x, point.y] == pytest.approx(then, abs=2e-3)
