"""`nongauss filter` on recordings with a sensor that is wrong, and on real ones with none."""

import cmath
import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from nongauss_estimation import read_log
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
    def run(name, mend=("", ""), held=0.85):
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
        assert score(*rows).coverage >= held and "calibrate" not in said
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


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("frozen_fix", r"gnss: it repeats one position .* \(since t = 1700000030.0 s\)"),
        ("relocalised_parked", r"amcl: for a while, it stepped 7.0 m"),
        ("wrong_aisle", r"amcl: for a while, it stepped 2.0 m .* to 170000004\d"),
    ],
)
def test_a_wrong_localiser_is_named_and_the_robot_is_held(case, name, line):
    rmse, said, (truth, positions, *_) = case(name)
    assert rmse < 1.0 and re.search(line, said) and "wheels: " not in said, said
    misses = np.hypot(*(positions - truth).T)  # It has ten rows a second.
    assert name != "relocalised_parked" or (misses > 0.3).sum() <= 10


@pytest.mark.parametrize(
    ("name", "line"),
    [
        (
            "stamped_on_arrival",
            r"gnss: its fixes lag .* set sensors.gnss.delay: 0\.(2[4-9]|3[0-3])",
        ),
        ("sbas_claims_a_decimetre", r"gnss: it claims 0.1 m but strays"),
    ],
)
def test_a_fault_that_takes_long_to_show_is_named_and_then_allowed_for(case, name, line):
    _, said, rows = case(name, held=0.6)
    assert re.search(line, said) and "wheels: " not in said, said
    assert score(*(each[len(each) // 2 :] for each in rows)).coverage >= 0.85


@pytest.mark.parametrize(("name", "limit"), [("base_restart", 0.05), ("mast_on_a_slope", 0.03)])
def test_a_base_that_restarts_and_a_mast_that_leans_are_no_faults(case, name, limit):
    rmse, said, (*_, shapes) = case(name)
    assert rmse < limit and radii_of(shapes[-1]) < 1.0 and "t = " not in said


@pytest.mark.parametrize(("roll", "pitch", "yaw"), [(0.2, 0.0, 0.0), (-0.1, 0.25, 2.0)])
@pytest.mark.parametrize("use", ["yaw_rate", "heading"])
def test_a_mast_leans_with_the_imus_attitude(tmp_path, roll, pitch, yaw, use):
    """The Imu is mounted upside down. The antenna is 0.3 m ahead and 1.5 m up."""
    tilt = Rotation.from_euler("xyz", [roll, pitch, yaw])
    antenna, records = tilt.apply([0.3, 0.0, 1.5]), []
    for t in np.arange(100, 103, 0.1):
        imu = bags.imu(t, (0, 0, 0), (0, 0, -9.8))
        imu.orientation = bags.quaternion(*(tilt * Rotation.from_euler("x", np.pi)).as_euler("xyz"))
        records += [("/imu", t, imu), ("/pose", t, bags.pose(t, *antenna[:2]))]
    sensors = {
        "sensors.pose.type": "PoseWithCovarianceStamped",
        "sensors.pose.offset": [0.3, 0.0, 1.5, 0.0, 0.0, 0.0],
        "sensors.imu.type": "Imu",
        "sensors.imu.use": [use],
        "sensors.imu.offset": [0.0, 0.0, 0.0, np.pi, 0.0, 0.0],
    }
    log = read_log(bags.write_bag(tmp_path, "mcap", records), parameters=sensors)._source
    rows = list(log.rows(Tracker(log.settings).health, lambda _: None))
    [lever] = [each.lever for each in rows[-1].measurements if each.sensor == "pose"]
    assert complex(*lever) * cmath.rect(1, yaw) == pytest.approx(complex(*antenna[:2]))


def test_the_command_the_report_and_the_plot_show_the_same_fault(recordings, case, tmp_path):
    folder = recordings.parent / "cases" / "wrong_aisle"
    said, found = (
        case("wrong_aisle")[1],
        read_log(folder / "bag", config=folder / "robot.yaml").filter(),
    )
    assert f"amcl: for a while, {found.report.recovered['amcl']}\n" in said
    [span] = found.plot(tmp_path / "track.png").figure.axes[1].patches
    times = span.get_patch_transform().transform(span.get_path().vertices)[:, 0]
    assert (times.min(), times.max()) == pytest.approx((30.3, 46.2), abs=0.3)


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
