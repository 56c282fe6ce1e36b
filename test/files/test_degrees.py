"""Degrees work wherever metres do."""

import json
from pathlib import Path

import numpy as np
import pytest

from nongauss_estimation import InputError, read_log, read_track
from nongauss_estimation.logs.truth import open_truth
from nongauss_estimation.messages.geodesy import LocalFrame, datum_of, latitude_longitude

pymap3d = pytest.importorskip("pymap3d")

from support.exports import DATUM, DEGREES, TIMES, TRUE, XY, clock, degrees_of, table  # noqa: E402


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {
        "metres.csv": table("t,x,y", TIMES, *XY.T),
        "degrees.csv": table("t,lat,lon", TIMES, *DEGREES.T),
        "truth_metres.csv": table("t,x,y", TIMES, *TRUE.T),
        "truth_degrees.csv": table("time,lat,lon", clock("%T.%f"), *degrees_of(TRUE).T),
    }.items():
        (tmp_path / name).write_text(text)


def test_the_conversions_agree_with_pymap3d_anywhere():
    random = np.random.default_rng(0)
    for datum in random.uniform((-80, -180, -100), (80, 180, 4000), (50, 3)).tolist():
        place = datum[:2] + random.uniform(-0.3, 0.3, 2)
        place[1] = (place[1] + 180) % 360 - 180
        point = np.array(pymap3d.geodetic2enu(*place, datum[2], *datum)[:2])
        assert LocalFrame(tuple(datum)).east_north(*place) == pytest.approx(point, abs=1e-6)
        assert latitude_longitude(tuple(datum), point[None])[0] == pytest.approx(place, abs=1e-10)
        level = np.array(pymap3d.geodetic2enu(*place, 0, *datum[:2], 0)[:2])
        assert datum_of(level, place) == pytest.approx(datum[:2], abs=1e-9)


def test_degrees_give_the_track_and_the_score_of_metres(nongauss):
    clean, track = read_log("metres.csv", kind="gnss").filter(), read_log("degrees.csv").filter()
    np.testing.assert_allclose(track.position, clean.position, atol=1e-5)
    np.testing.assert_allclose(track.region_radius, clean.region_radius, rtol=1e-3)
    np.testing.assert_allclose(track.latitude_longitude, degrees_of(clean.position), 0, 1e-9)
    rmse = pytest.approx(clean.score("truth_metres.csv").rmse, abs=1e-5)
    nongauss("filter", "degrees.csv", "-o", "out.csv")
    said = nongauss("evaluate", "out.csv", "--truth", "truth_degrees.csv", "--json")
    assert json.loads(said)["rmse"] == rmse and track.score("truth_degrees.csv").rmse == rmse
    read_track("out.csv").write_csv("again.csv")
    assert read_track("again.csv").datum == pytest.approx(DATUM, abs=1e-9)


def test_truth_in_metres_is_told_which_origin_it_is_held_to():
    said = []
    open_truth(Path("truth_metres.csv"), None, said.append, DATUM)
    assert "north of datum [-33.900000000, -70.700000000]" in said[0]


def test_the_datum_is_the_origin_and_a_wild_first_fix_is_not(tmp_path):
    datum = degrees_of(np.array([[-30.0, 40.0]]))[0]
    track = read_log("degrees.csv", parameters={"datum": datum}).filter()
    np.testing.assert_allclose(track.fixes, XY + np.array([30, -40]), atol=1e-3)
    wild = np.vstack([[10.0, 10.0], DEGREES[1:]])
    (tmp_path / "wild.csv").write_text(table("t,lat,lon", TIMES, *wild.T))
    assert read_log("wild.csv").filter().datum == pytest.approx(DATUM, abs=1e-4)


def test_metres_meet_degrees_only_through_the_datum(nongauss, tmp_path):
    nongauss("filter", "metres.csv", "-o", "out.csv", "--degrees", refusal="parameter datum")
    nongauss("filter", "metres.csv", "-o", "out.csv")
    nongauss("evaluate", "out.csv", "--truth", "truth_degrees.csv", refusal="set datum")
    with pytest.raises(InputError, match="datum"):
        _ = read_track("out.csv").latitude_longitude
    (tmp_path / "robot.yaml").write_text(f"/**: {{ros__parameters: {{datum: {list(DATUM)}}}}}")
    nongauss("filter", "metres.csv", "-o", "out.csv", "--degrees", "--config", "robot.yaml")
    rows = np.loadtxt("out.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(rows[:, -2:], degrees_of(rows[:, 1:3]), 0, 1e-9)


def test_a_bag_of_satellite_fixes_is_written_in_degrees_on_request(nongauss, tmp_path):
    bags = pytest.importorskip("support.bags")
    records = [
        ("/fix", float(t), bags.satellite_fix(float(t), *each))
        for t, each in zip(TIMES, DEGREES, strict=True)
    ]
    bag = bags.write_bag(tmp_path, "mcap", records)
    for flags, datum in (([], ()), (["--degrees"], DATUM)):
        nongauss("filter", bag, "-o", "out.csv", *flags)
        assert read_track("out.csv").datum == pytest.approx(datum, abs=1e-9)


def test_calibrating_in_degrees_writes_what_metres_do(nongauss, tmp_path):
    random, times = np.random.default_rng(0), np.arange(300)
    true = 8 * np.column_stack([np.sin(times / 20), 1 - np.cos(times / 20)])
    fixes = true + random.normal(0, 0.2, true.shape) * (times > 0)[:, None]
    written = []
    for header, convert in (("t,x,y", np.array), ("t,lat,lon", degrees_of)):
        for name, points in (("log.csv", fixes), ("truth.csv", true)):
            rows = np.column_stack([times, convert(points)])
            np.savetxt(name, rows, delimiter=",", header=header)
        flags = ["--kind", "gnss"] * (convert is np.array)
        nongauss("calibrate", "log.csv", "--truth", "truth.csv", "-o", "robot.yaml", *flags)
        written.append(read_log("metres.csv", config="robot.yaml").filter().region_radius)
        assert 'kind: "gnss"' in (tmp_path / "robot.yaml").read_text()
    np.testing.assert_allclose(*written, rtol=0.01)
