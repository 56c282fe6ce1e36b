"""The monitor's shortcuts in reading and making messages give what the long way gives."""

import numpy as np
import pytest
from support.ros import seconds, stamped, values

# isort: split
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import PointCloud2

from nongauss_estimation import Forecast, InputError
from nongauss_estimation.config.monitor import MonitorSettings
from nongauss_estimation.fleet.free_space import WALL, FreeSpace
from nongauss_estimation.fleet.guard_report import REPORT
from nongauss_estimation.fleet.monitor import FleetMonitor, PairWarning, Report
from nongauss_estimation.ros.monitor.obstacles import ObstaclePacker
from nongauss_estimation.ros.monitor.pairs import pack_pairs
from nongauss_estimation.ros.monitor.view import FleetView
from nongauss_estimation.ros.record_cloud import RecordCloud
from nongauss_estimation.ros.region_cloud import CloudReader, cloud_of, read_all
from nongauss_estimation.ros.space_cloud import SpacePacker, read_space

FRAMES = ["", "m", "ma", "map", "welt/ü"]  # Every alignment


def test_clouds_read_together_hold_the_numbers_that_were_sent():
    rng, readers = np.random.default_rng(0), [CloudReader() for _ in range(6)]
    messages, sent = [], []
    for index in range(200):
        points, order = rng.uniform(0.1, 1.02, (rng.integers(1, 4), 7)), rng.choice(["<", ">"])
        cloud = cloud_of(points.astype(f"{order}f8").tobytes())
        cloud.is_bigendian, frame = bool(order == ">"), str(rng.choice(["map", "mop", "odom"]))
        serialized, torn = serialize_message(stamped(cloud, index / 4, frame)), index % 9 == 4
        messages.append((readers[index % 6], serialized[:-20] if torn else serialized))
        sent.append(None if torn else (index * 250_000_000, points, frame))
    for reading, expected in zip(read_all(messages), sent, strict=True):
        if expected is None:
            assert isinstance(reading, InputError)
            continue
        (forecast, frame), points = reading, expected[1]
        assert (forecast.stamp_ns, frame) == expected[::2]
        read = [forecast.times, forecast.centres, forecast.shapes.reshape(-1, 4)]
        assert np.array_equal(np.column_stack(read), points[:, [0, 1, 2, 3, 4, 4, 5]])
        confidence = points[:, 6].min() if points[:, 6].max() <= 1 else np.nan
        assert np.array_equal(forecast.confidence, confidence, equal_nan=True)


@pytest.mark.parametrize("frame", FRAMES)
def test_packed_free_space_is_the_ordinary_message(frame):
    rng, packer = np.random.default_rng(0), SpacePacker(frame)
    for count in (0, 1, 2, 64, 2, 0, 1):
        walls = np.frombuffer(rng.bytes(count * WALL.itemsize), WALL)
        space = FreeSpace(int(rng.integers(2e18)), walls)
        cloud = deserialize_message(packer.space(space), PointCloud2)
        sizes = cloud.height, cloud.width, cloud.point_step, cloud.row_step
        assert sizes == (1, count, WALL.itemsize, walls.nbytes) and cloud.header.frame_id == frame
        stamp_ns, read = read_space(cloud)
        assert (stamp_ns, read.tobytes()) == (space.stamp_ns, walls.tobytes())


@pytest.mark.parametrize("frame", FRAMES)
def test_a_packed_record_is_an_ordinary_cloud_and_is_read_back_from_either(frame):
    rng, packer, reader = np.random.default_rng(0), RecordCloud(REPORT), RecordCloud(REPORT)
    for _ in range(3):
        stamp_ns, numbers = int(rng.integers(2e18)), rng.normal(size=REPORT.itemsize // 8)
        cloud = deserialize_message(packed := packer.pack(stamp_ns, numbers, frame), PointCloud2)
        assert bytes(cloud.data) == numbers.tobytes() and cloud.header.frame_id == frame
        assert [each.name for each in cloud.fields] == list(REPORT.names)
        for serialized in (packed, serialize_message(cloud)):
            record = reader.read(serialized)
            assert record[::2] == (stamp_ns, frame) and np.array_equal(record.numbers, numbers)
    for other in (packed[:-20], serialize_message(cloud_of(bytes(56 * 9))), b""):
        with pytest.raises(InputError):
            reader.read(other)


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("count", [0, 1, 40])
def test_packed_pairs_are_a_diagnostic_array(frame, count):
    rng, pairs = np.random.default_rng(count), {}
    for index in range(count):
        figures = (round(rng.uniform(0.5, 1), rng.integers(1, 9)) for _ in range(4))
        time, clearance, *confidences = figures
        names = "a" * (index % 5), f"hall/{index}"
        pairs[names] = PairWarning(time, clearance, tuple(confidences), 0)
    packed = pack_pairs(Report(pairs, {}, {}, True), 7_500_000_000, frame)
    array = deserialize_message(packed, DiagnosticArray)
    assert (seconds(array), array.header.frame_id) == (7.5, frame)
    for each, ((a, b), warning) in zip(array.status, sorted(pairs.items()), strict=True):
        time, clearance, (first, second), _ = warning
        assert (each.level, each.name) == (DiagnosticStatus.ERROR, f"{a} / {b}")
        assert (each.message, each.hardware_id) == (f"may collide in {time:.2f} s", "")
        assert values(each) == {
            "robot_a": a,
            "robot_b": b,
            "time_to_collision": f"{time:.6g}",
            "clearance": f"{clearance:.6g}",
            "detection_probability": f"{first + second - 1:.6g}",
            "detection_probability_if_independent": f"{first * second:.6g}",
        }


def test_a_picture_drawn_over_many_cycles_is_that_of_its_first_and_lasts_longer():
    monitor, now = FleetMonitor(MonitorSettings(settle_time=0.0)), 10**12
    for index in range(6):
        place = np.array([[index**2 / 4, 0.0]])
        forecast = Forecast(now, np.zeros(1), place, 0.01 * np.eye(2)[None], 0.95)
        monitor.receive(f"r{index}", forecast, "map", now)
    report, view, calls = monitor.check(now), FleetView(monitor), 0
    whole = FleetView(monitor).markers(report, {}, now, np.inf)
    while (sliced := view.markers(report, {}, now + calls * 10**9, -1.0)) is None:
        monitor.remove(f"r{calls}")
        calls += 1
    assert calls == 6 + len(report.pairs) > 6
    for each in sliced.markers:
        assert each.lifetime.sec > calls
        each.lifetime.sec = 1
    assert sliced == whole


@pytest.mark.parametrize("count", [1, 32, 1100])
def test_packed_obstacles_are_a_cloud_of_just_those_points(count):
    points = (np.arange(count) + 0.5) * (1 - 2j)
    cloud = deserialize_message(ObstaclePacker("map").obstacles(points, 7), PointCloud2)
    table = np.frombuffer(bytes(cloud.data), "<f4").reshape(cloud.width, 3)
    assert set(table @ [1, 1j, 0]) == set(points) and (table[:, 2] > 0).all()
    assert (cloud.header.frame_id, cloud.header.stamp.nanosec) == ("map", 7)
    assert cloud.row_step == cloud.width * cloud.point_step == len(cloud.data)
