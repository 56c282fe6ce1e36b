"""Real recordings. docs/real-logs.md credits them."""

import numpy as np
import pytest
from support.scoring import (
    LOGS,
    calibrate_first_half,
    files_of,
    needed_radius,
    score_ranges,
    score_second_half,
)


@pytest.mark.parametrize("name", [each for each in LOGS if "RTK" not in each])
def test_with_no_configuration_the_regions_keep_their_word(recordings, name):
    files = files_of(recordings, name)
    raw, (now, _, ahead) = score_second_half(*files, {})
    assert min(now.coverage, ahead.coverage) >= 0.9 and not now.unbounded
    assert now.mean_radius <= 3 * needed_radius(*files)
    assert now.rmse <= {"Labyrinth": 0.15, "Hanyang": raw}.get(name, 1.03 * raw)


@pytest.mark.parametrize(
    ("name", "rmse"),
    [
        ("Labyrinth", 0.059),
        ("Hanyang", 0.445),
        ("CUHKSZ", 0.08),
        ("Nagoya", 13.5),
        ("Nagoya, Doppler", 13.5),
    ],
)
def test_calibrated_regions_keep_their_word(recordings, name, rmse):
    files = files_of(recordings, name)
    now, *ahead = score_second_half(*files, calibrate_first_half(*files)[0])[1]
    assert now.coverage >= 0.93 and now.rmse <= rmse
    assert now.mean_radius <= 1.5 * needed_radius(*files)
    assert all(each.coverage >= 0.9 for each in ahead)


@pytest.mark.parametrize(
    ("name", "rmse"), [("Labyrinth", 0.08), ("CUHKSZ", 0.12), ("Hanyang", 0.534)]
)
def test_raw_ranges_beat_the_fixes_made_from_them(recordings, name, rmse):
    files = files_of(recordings, name)
    found, said = score_ranges(files[0].parent)
    assert found.rmse <= rmse and found.coverage >= 0.9 and found.unbounded < 0.01 * found.rows
    assert name == "Hanyang" or found.mean_radius <= needed_radius(*files)
    assert "its ranges read" in said and "blocked" not in said and "said to be" not in said


@pytest.mark.parametrize(
    ("bag", "topic", "within"),
    [("husky_gps/husky.bag", "/fix", 3.0), ("turtlebot3/bag", "/odom", 0.05)],
)
def test_real_bags_filter_with_no_arguments_and_follow_their_fixes(
    recordings, nongauss, tmp_path, bag, topic, within
):
    highlevel, typesys = (
        pytest.importorskip("rosbags.highlevel"),
        pytest.importorskip("rosbags.typesys"),
    )
    nongauss("filter", recordings / bag, "-o", tmp_path / "out.csv")
    track = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)
    with highlevel.AnyReader(
        [recordings / bag], default_typestore=typesys.get_typestore(typesys.Stores.LATEST)
    ) as reader:
        chosen = [each for each in reader.connections if each.topic == topic]
        messages = [
            reader.deserialize(raw, each.msgtype) for each, _, raw in reader.messages(chosen)
        ]
    times = [each.header.stamp.sec + each.header.stamp.nanosec * 1e-9 for each in messages]
    if topic == "/fix":
        degrees = np.array([(each.longitude, each.latitude) for each in messages])
        fixes = (degrees - degrees[0]) * 111_200 * [np.cos(np.radians(degrees[0, 1])), 1]
    else:
        fixes = np.array(
            [(each.pose.pose.position.x, each.pose.pose.position.y) for each in messages]
        )
    ours = np.column_stack([np.interp(times, track[:, 0], track[:, axis]) for axis in (1, 2)])
    assert np.isfinite(track[:, :7]).all() and np.isfinite(track[20:]).all()  # Once it has a size.
    assert np.quantile(np.hypot(*(ours - fixes).T), 0.95) < within
