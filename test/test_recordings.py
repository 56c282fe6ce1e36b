"""Real recordings. docs/real-logs.md credits them."""

import numpy as np
import pytest
from scoring import calibrate_first_half, score_second_half


def test_with_no_configuration_labyrinth_beats_its_raw_fixes(recordings):
    folder = recordings / "labyrinth_uwb"
    raw, scores = score_second_half(folder / "log.csv", folder / "truth.csv", {})
    assert scores[0].rmse < 0.16 and raw == pytest.approx(0.191, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "rmse", "radius"), [("labyrinth_uwb", 0.142, 0.235), ("hanyang_uwb", 0.457, 0.92)]
)
def test_calibrated_regions_keep_their_word(recordings, name, rmse, radius):
    files = recordings / name / "log.csv", recordings / name / "truth.csv"
    now, *ahead = score_second_half(*files, calibrate_first_half(*files)[0])[1]
    assert 0.93 <= now.coverage <= 0.985 and now.rmse <= rmse and now.mean_radius <= radius
    assert all(each.coverage >= 0.9 for each in ahead)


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
