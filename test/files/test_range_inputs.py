"""Ranges and anchors from CSV files and bags, judged by the measurements that they give."""

import math
import sqlite3

import numpy as np
import pytest

from nongauss_estimation.config import parse
from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.files import read_parameters
from nongauss_estimation.config.writing import parameter_file
from nongauss_estimation.errors import InputError
from nongauss_estimation.logs.anchors import with_anchors
from nongauss_estimation.logs.bag import BagLog
from nongauss_estimation.logs.csv_log import CsvLog, read_fix_stamps
from nongauss_estimation.tracking.health import Health
from nongauss_estimation.tracking.measurement import Kind

ANCHORS = "anchor,x,y,z\n3,1,2,0.5\nDoor A,4,5,-0.5\n0x1A,512345.6789,8,0\n"
LISTED = {"anchors.0.position": [1, 2, 0.5], "anchors.1.position": [4, 5]}
DRIVER = {
    "uwb_msgs/msg/Node": "uint16 id\nfloat32 dis",
    "uwb_msgs/msg/Nodes": "Node[] nodes",
    "uwb_msgs/msg/Lists": "std_msgs/Header header\nstring[] ids\nint32[] mm",
}


def saved(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def csv_log(folder, text, anchors=ANCHORS, **values):
    values = with_anchors(values, anchors and saved(folder, "anchors.csv", anchors))
    return CsvLog(saved(folder, "log.csv", text), values)


def read(log):
    health = Health(list(log.settings.sensors))
    found = [each for row in log.rows(health, lambda count: None) for each in row.measurements]
    return found, health.sensors[log.settings.sensor_for("range")]


def test_each_spelling_of_a_name_finds_its_anchor_beside_the_other_columns(tmp_path):
    rows = "2,26,7,,,,\n1,3.0,2.5,,,,\n1,door a,3,,,0.5,0.1\n3,,,8,9,,\n"
    log = csv_log(tmp_path, "t,anchor,range,x,y,v,omega\n" + rows)
    found, health = read(log)
    assert [(each.stamp_ns, each.anchor, each.value) for each in found if each.anchor] == [
        (10**9, "3", (2.5, 1, 2, 0.5)),
        (10**9, "Door_A", (3, 4, 5, -0.5)),
        (2 * 10**9, "0x1A", (7, 512345.6789, 8, 0)),
    ]
    others = {(each.sensor, each.kind) for each in found if not each.anchor}
    assert len(others) == 3 and ("position", Kind.POSITION) in others and not health.drops
    assert read_fix_stamps(tmp_path / "log.csv").tolist() == [3 * 10**9]


def test_a_written_parameter_file_holds_the_anchors_and_only_the_sensors_of_the_log(tmp_path):
    log = csv_log(tmp_path, "t,anchor,range,v,omega\n1,3,2,,\n2,,,1,0\n")
    values = read_parameters(saved(tmp_path, "robot.yaml", parameter_file(log.values, [])))
    settings = parse(EstimatorSettings, values)
    assert settings == log.settings and set(settings.sensors) == {"ranges", "velocity"}
    assert settings.anchors["0x1A"].position == (512345.6789, 8, 0)
    assert read_fix_stamps(tmp_path / "log.csv").tolist() == [10**9]


def test_bad_ranges_and_unknown_anchors_are_counted_by_name(tmp_path):
    rows = [f"1,3,{each}" for each in ("-1", "nan", "", "inf", "0", "65535", "2")]
    rows += ["1,,2", *(f"2,{100 + index},2" for index in range(40)), "3,100,2"]
    found, health = read(csv_log(tmp_path, "\n".join(["t,anchor,range", *rows])))
    assert [each.value[0] for each in found] == [2] and health.drops.total() == len(rows) - 1
    assert health.drops["bad_range_3"] == 6 and health.drops["unknown_anchor_100"] == 2
    assert len(health.drops) < 40


@pytest.mark.parametrize(
    ("anchors", "refusal"),
    [
        (None, "log.csv: holds ranges.*--anchors"),
        ("", "anchors.csv: "),
        ("name,x,y\n3,1,2", "anchors.csv: no header.*anchor,x,y"),
        ("anchor,x,y\n", "anchors.csv: has a header but no rows"),
        ("anchor,x,y\n3,1,2\n3.0,1,3", "line 3: anchor 3 is also on line 2"),
        ("anchor,x,y\n3,1,", "line 2: y of anchor 3 is empty"),
        ("anchor,x,y,z\n3,1,2,inf", "line 2: z of anchor 3 is inf"),
        ("anchor,x,y\n,1,2", "line 2: the anchor has no name"),
        ("anchor,x,y\n3,one,2", "line 2: x is 'one'"),
        ("anchor,x [px],y\n3,1,2", "unit of x"),
        ("anchor,x,y,height\n3,1,2,2", "call the height above the tag z"),
        ("anchor,x,y\nA3,1,2", "ranges to 3, but the anchors are A3"),
    ],
)
def test_bad_anchors_are_refused_in_one_line(nongauss, tmp_path, anchors, refusal):
    log = saved(tmp_path, "log.csv", "t,anchor,range\n1,3,2\n")
    flag = [] if anchors is None else ["--anchors", saved(tmp_path, "anchors.csv", anchors)]
    said = nongauss("filter", log, *flag, "-o", tmp_path / "out.csv", refusal=refusal)
    assert len(said.splitlines()) == 1


@pytest.fixture
def bags():
    bags = pytest.importorskip("support.bags")
    for name, text in DRIVER.items():
        bags.STORE.register(bags.typesys.get_types_from_msg(text, name))
    return bags


def ranged(bags, seconds, frame, metres):
    kind = bags.STORE.types["sensor_msgs/msg/Range"]
    return kind(bags.header(seconds, frame), 0, 0.0, 0.0, 0.0, metres)


def nodes(bags, *pairs):
    types = bags.STORE.types
    return types["uwb_msgs/msg/Nodes"]([types["uwb_msgs/msg/Node"](*each) for each in pairs])


def driver(kind, **fields):
    named = {f"sensors.uwb.range.{key}": value for key, value in fields.items()}
    return {**LISTED, "sensors.uwb.type": kind, **named}


def without_definitions(path):
    """As Humble records it."""
    with sqlite3.connect(next(path.glob("*.db3"))) as database:
        database.execute("DELETE FROM message_definitions")
    database.close()
    return path


@pytest.mark.parametrize("storage", ["db3", "mcap", "bag", "humble"])
def test_anchors_alone_find_the_ranges_and_the_wheels_of_a_bag(bags, tmp_path, storage):
    records = [("/odom", 5, bags.odometry(5, forward=1)), ("/solved", 5, bags.point(5, 1, 1))]
    records += [("/uwb", 5.1, ranged(bags, 5, name, 2.955)) for name in "01"]
    path = bags.write_bag(tmp_path, storage.replace("humble", "db3"), records)
    log = BagLog(without_definitions(path) if storage == "humble" else path, LISTED, {})
    assert log.sensors_of == {"/uwb": ["ranges"], "/odom": ["velocity"]}
    found = [(each.stamp_ns, each.value) for each in read(log)[0] if each.anchor]
    assert found == [(5 * 10**9, (2.955, 1, 2, 0.5)), (5 * 10**9, (2.955, 4, 5, 0))]


@pytest.mark.parametrize("mount", [{"frame": "tag"}, {"offset": [0.2, 0.1, 0.3]}])
def test_tf_places_the_anchors_above_the_tag(bags, tmp_path, mount):
    level = 0, 0, 0
    tf = bags.static_tf(
        ("map", "hall", (10, 0, 0), (0, 0, math.pi / 2)),
        ("hall", "anchor_7", (1, 2, 2.5), level),
        ("base_footprint", "base_link", (0, 0, 0.1), level),
        ("base_link", "tag", (0.2, 0.1, 0.3), level),
    )
    records = [("/tf_static", 4, tf), *(("/uwb", 5, ranged(bags, 5, name, 3.0)) for name in "78")]
    values = {"topic": "uwb", "range.anchor_prefix": "anchor_", **mount}
    values = {f"sensors.ranges.{key}": value for key, value in values.items()}
    [found], health = read(BagLog(bags.write_bag(tmp_path, "db3", records), values, {}))
    assert found.value == pytest.approx((3, 8, 1, 2.1)) and found.lever == pytest.approx((0.2, 0.1))
    assert health.drops == {"unknown_anchor_8": 1}


def test_a_drivers_array_of_structs_with_no_header_is_stamped_as_recorded(bags, tmp_path):
    records = [("/uwb", 5, nodes(bags, (1, 250.0), (9, 1.0), (0, 125.0)))]
    path = bags.write_bag(tmp_path, "mcap", [*records, ("/uwb", 6, nodes(bags))])
    values = driver("uwb_msgs/Nodes", field="nodes.dis", anchor_field="nodes.id", unit=0.01)
    found, health = read(BagLog(path, values, {}))
    assert [(each.stamp_ns, each.anchor, each.value[0]) for each in found] == [
        (5 * 10**9, "0", 1.25),
        (5 * 10**9, "1", 2.5),
    ]
    assert health.drops == {"unknown_anchor_9": 1}


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"anchor_field": "ids"}, {"1": 1.5, "0": 2.5}),
        ({}, {"0": 1.5, "1": 2.5}),
        ({"anchor_field": "id"}, "no field id (there are: header, ids, mm)"),
        ({"anchor_field": "header.frame_id"}, "2 ranges, 1 anchors"),
        ({"anchor_field": "header"}, "no name or number"),
        ({"field": "ids"}, "ids is not a number"),
    ],
)
def test_parallel_arrays(bags, tmp_path, fields, expected):
    lists = bags.STORE.types["uwb_msgs/msg/Lists"]
    message = lists(bags.header(5, ""), ["1", "0"], np.array([1500, 2500], np.int32))
    values = driver("uwb_msgs/msg/Lists", **{"field": "mm", "unit": 0.001, **fields})
    path = bags.write_bag(tmp_path, "db3", [("/uwb", 5.2, message)])
    found, health = read(BagLog(path, values, {}))
    if isinstance(expected, str):
        assert not found and expected in health.last_drop
    else:
        assert {each.anchor: each.value[0] for each in found} == expected
        assert found[0].stamp_ns == 5 * 10**9


def test_a_topic_of_one_anchor_with_zero_stamps(bags, tmp_path):
    path = bags.write_bag(tmp_path, "db3", [("/uwb", 5, ranged(bags, 0, "", 2.0))])
    [found], _ = read(BagLog(path, driver("Range", anchor="1", stamp_on_arrival=True), {}))
    assert (found.stamp_ns, found.value) == (5 * 10**9, (2, 4, 5, 0))


def test_a_topic_for_each_anchor_is_one_tag_for_each_mount(bags, tmp_path):
    values = {**LISTED, "sensors.c.offset": [1, 0]}
    for name, anchor in zip("abc", "011", strict=True):
        values |= {f"sensors.{name}.type": "Range", f"sensors.{name}.range.anchor": anchor}
    records = [(f"/{name}", 5, ranged(bags, 5, "", 2.0)) for name in "abc"]
    found, _ = read(BagLog(bags.write_bag(tmp_path, "db3", records), values, {}))
    assert {(each.sensor, each.anchor) for each in found} == {("a", "0"), ("a", "1"), ("c", "1")}


def test_a_type_that_the_bag_does_not_define_comes_from_the_workspace(bags, tmp_path, monkeypatch):
    records = [("/uwb", 5, nodes(bags, (1, 2.0)))]
    path = without_definitions(bags.write_bag(tmp_path, "db3", records))
    values = driver("uwb_msgs/Nodes", field="nodes.dis", anchor_field="nodes.id")
    with pytest.raises(InputError, match="does not define uwb_msgs/msg/Nodes: source"):
        BagLog(path, values, {})
    (tmp_path / "share/uwb_msgs/msg").mkdir(parents=True)
    for name, text in DRIVER.items():
        saved(tmp_path / "share", f"{name}.msg", text)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    assert [each.value for each in read(BagLog(path, values, {}))[0]] == [(2, 4, 5, 0)]
