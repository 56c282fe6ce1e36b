"""Real recordings. docs/real-logs.md credits them."""

import numpy as np
import pytest
from support.scoring import (
    LOGS,
    at_fixes,
    calibrate_first_half,
    early_coverage,
    files_of,
    needed_radius,
    score_ranges,
    score_second_half,
)

from nongauss_estimation import read_log
from nongauss_estimation.logs.csv_log import read_truth

# Times the needed radius, where that is over 3: these sensors are far better than they look.
WIDEST = {"Fetch": 10, "Riverside": 10, "Phone": 10, "Riverside, covariance": 5}


@pytest.mark.parametrize(
    "name", [*LOGS, "Gazebo, covariance", "Riverside, covariance", "Nagoya, Doppler"]
)
def test_given_only_the_kind_the_regions_keep_their_word(recordings, name):
    log, truth = files_of(recordings, name)
    found = at_fixes(log, {})
    raw, (now, _, ahead) = score_second_half(log, truth, {}, found)
    assert min(now.coverage, ahead.coverage) >= 0.9 and not now.unbounded
    assert now.mean_radius <= WIDEST.get(name, 3) * needed_radius(log, truth)
    assert now.rmse <= {"Labyrinth": 0.15, "Hanyang": raw, "ISAS": 0.1 * raw}.get(name, 1.05 * raw)
    assert name == "NCLT" or early_coverage(truth, found) >= 0.85


def test_under_nav2s_amcl_the_region_is_tight_and_the_heading_is_as_honest(recordings):
    folder = recordings / "nav2_amcl"
    found = read_log(folder / "bag", config=folder / "robot.yaml").filter()
    truth = read_truth(folder / "truth.csv").at(found._origin.fix_stamps)
    needed = np.nanquantile(np.hypot(*(found.fixes - truth).T), 0.95)
    result = found.score(folder / "truth.csv")
    assert result.coverage >= 0.95 and result.mean_radius <= 2 * needed
    times, yaws = np.loadtxt(folder / "true_heading.csv", delimiter=",", skiprows=1).T
    misses = np.angle(np.exp(1j * (found.heading - np.interp(found.t, times, np.unwrap(yaws)))))
    assert np.mean(np.abs(misses) <= 1.96 * found.heading_std) >= 0.9
    assert np.median(found.heading_std) <= 2 * np.sqrt(np.mean(misses**2))


@pytest.mark.parametrize(
    ("name", "rmse"),
    [
        ("Labyrinth", 0.059),
        ("Hanyang", 0.43),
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
