"""`nongauss filter` on recordings with a sensor that is wrong, and on real ones with none."""

import cmath
import re

import numpy as np
import pytest

from nongauss_estimation.calibration.truth import radii_of, score, squared_distances
from nongauss_estimation.cli.inputs import open_log
from nongauss_estimation.cli.main import _parser
from nongauss_estimation.logs.csv_log import read_truth
from nongauss_estimation.logs.estimates import read_estimates
from nongauss_estimation.tracking.engine import FUSED
from nongauss_estimation.tracking.offline import track
from nongauss_estimation.tracking.tracker import Tracker

bags = pytest.importorskip("support.bags")


@pytest.fixture
def case(recordings, nongauss, tmp_path):
    def run(name, mend=("", "")):
        folder, out, config = recordings.parent / "cases" / name, tmp_path / "out.csv", []
        if not folder.is_dir():
            pytest.skip("the recorded faults are absent: they belong in cases/, beside the data")
        if (folder / "robot.yaml").is_file():
            (tmp_path / "robot.yaml").write_text((folder / "robot.yaml").read_text().replace(*mend))
            config = ["--config", tmp_path / "robot.yaml"]
        said = nongauss("filter", folder / "bag", *config, "-o", out)
        stamps, *estimates = read_estimates(out)
        truth = read_truth(folder / "truth.csv").at(stamps)
        known = np.isfinite(truth[:, 0])
        rows = truth[known], *(each[known] for each in estimates)
        assert score(*rows).coverage >= 0.85 and "calibrate" not in said
        return score(*rows).rmse, said, rows

    return run


@pytest.mark.parametrize(
    ("name", "limit", "line"),
    [
        ("unfilled_twist", 0.06, "velocity: its twist .* never filled in"),
        (
            "gyro_in_degrees",
            0.45,
            r"imu: .* degrees a second: set sensors.imu.yaw_rate_scale: 57.3",
        ),
        ("stuck_wheels", 0.6, "wheels: for a while, its wheels turn .* stuck robot"),
    ],
)
def test_the_wrong_sensor_is_named(case, name, limit, line):
    rmse, said, _ = case(name)
    assert rmse < limit and re.search(line, said), said
    assert said.count(" distrusted") == 1 and "outlier" not in said


def test_the_advice_mends_the_gyro(case):
    rmse, said, _ = case("gyro_in_degrees", ("type: Imu", "type: Imu, yaw_rate_scale: 57.3"))
    assert rmse < 0.3 and "dropped" not in said


def test_one_wild_speed_is_dropped_without_a_jump(case):
    _, said, (truth, positions, *_) = case("speed_spike")
    assert "wheels: dropped in all: 1 spike\n" in said
    assert np.hypot(*(positions - truth).T).max() < 0.35  # The fixes scatter by 0.1 m an axis.


def test_rtk_regions_are_small_while_fixed_and_hold_the_robot_in_float(case):
    _, said, (truth, _, centres, shapes) = case("rtk_float")
    half = len(truth) // 2
    assert radii_of(shapes[20 : half - 5]).max() < 0.3 and "dropped" not in said
    assert np.mean(squared_distances(truth - centres, shapes)[half:] <= 1.0) >= 0.85


CONFIG = "/**:\n  ros__parameters:\n    sensors:\n      tag: {type: PointStamped}\n      wheels:\n"


@pytest.mark.parametrize("in_world", [True, False], ids=["world frame", "swapped axes"])
def test_the_advised_frame_or_mount_mends_a_twist(nongauss, tmp_path, in_world):
    rng, records = np.random.default_rng(0), []
    for t in np.arange(0, 20, 0.1):
        place = 2j - 2j * cmath.rect(1, t / 2) + complex(*rng.normal(0, 0.02, 2))
        twist = cmath.rect(1, t / 2) if in_world else 1j
        wheels = bags.odometry(100 + t, forward=twist.real, left=twist.imag, turn=0.5)
        pose = bags.pose(100 + t, place.real, place.imag, t / 2)
        records += [("/wheels", 100 + t, wheels), ("/tag", 100 + t, pose)]
    bag, config, out = (
        bags.write_bag(tmp_path, "mcap", records),
        tmp_path / "a.yaml",
        tmp_path / "o",
    )
    text = CONFIG.replace("PointStamped", "PoseWithCovarianceStamped, use: [position, heading]")
    config.write_text(f"{text}        type: Odometry\n")
    said = nongauss("filter", bag, "--config", config, "-o", out)
    [advice] = re.findall(r"set sensors\.wheels\.(.*)", said)
    assert advice.startswith("velocity_frame: world" if in_world else "offset")
    config.write_text(f"{config.read_text()}        {advice}\n")
    assert "dropped" not in nongauss("filter", bag, "--config", config, "-o", out)
    assert bags.off_the_circle(out) < 0.06


@pytest.mark.parametrize(
    "name",
    [
        "labyrinth_uwb/log.csv",
        "nclt_gnss/log.csv --kind gnss",
        "nagoya_gnss/log_doppler.csv --kind gnss",
        "phone_chipset/log.csv --kind gnss",
        "jarvis_lidar/log.csv",
        "husky_gps/husky.bag --imu-topic /imu/data",
        "turtlebot3/bag",
    ],
)
def test_real_odometry_is_not_blamed_for_its_fixes(recordings, name):
    path, *flags = name.split()
    log = open_log(_parser().parse_args(["filter", str(recordings / path), *flags, "-o", "unused"]))
    tracker = Tracker(log.settings)
    tracker._engine.update = lambda belief, _: (belief, FUSED)  # The checks need no filter.
    assert not list(track(tracker, log.rows(tracker.health, lambda _: None)))
    assert not any(each.drops["spike"] for each in tracker.health.sensors.values())
    assert not tracker.diagnosis() and (tracker._evidence.proven or "turtlebot" in name)
