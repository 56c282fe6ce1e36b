"""Each tool's export of one drive holds the measurements of the clean log."""

import numpy as np
import pytest

from nongauss_estimation import InputError, read_log
from nongauss_estimation.logs.opening import Setup, open_log
from nongauss_estimation.logs.truth import open_truth
from nongauss_estimation.tracking.health import Health
from nongauss_estimation.tracking.measurement import Kind

pymap3d = pytest.importorskip("pymap3d")

from support.exports import (  # noqa: E402
    CLAIM,
    DATUM,
    DEGREES,
    NANOS,
    SECONDS,
    STEPS,
    TIMES,
    XY,
    clock,
    covariance,
    minutes,
    nmea,
    sentence,
    sexagesimal,
    table,
)

STAMPS = SECONDS * 10**9 + NANOS
LATE = STAMPS + 30_000_000  # When each was received.
(X, Y), (LAT, LON) = XY.T, DEGREES.T
POSE = (X, Y, 0.0, 0.0, 0.0, 0.0, 1.0)
ROS1 = "%time,field.header.seq,field.header.stamp,field.header.frame_id"
RTKLIB = "% program : RTKPOST\n% (lat/lon/height=WGS84/ellipsoidal,Q=1:fix,2:float)\n%  "
DEVIATIONS = " Q ns sdn(m) sde(m) sdu(m) sdne(m)", 1, 12, 0.3, 0.2, 0.5, -0.1


def fields(start, names):
    return ",".join(f"{start}{name}" for name in names)


def ecef():
    axes = np.array([pymap3d.enu2uvw(*each, *DATUM) for each in np.eye(3)])
    block = axes.T @ np.block([[CLAIM, np.zeros((2, 1))], [0, 0, 0.25]]) @ axes
    roots = (np.sign(block) * np.sqrt(abs(block)))[[0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]]
    header = "UTC x-ecef(m) y-ecef(m) z-ecef(m) Q ns sdx(m) sdy(m) sdz(m) sdxy(m) sdyz(m) sdzx(m)"
    points = pymap3d.geodetic2ecef(LAT, LON, 800.0)
    return table(RTKLIB + header, clock("%Y/%m/%d %H:%M:%S.%f"), *points, 1, 9, *roots, gap=" ")


PLAIN = {
    "units": table("Time [ms],Pos X (mm),posY_cm", STAMPS // 10**6, X * 1e3, Y * 1e2),
    "sec and nanosec": table("stamp_sec,stamp_nanosec,uwb_x,uwb_y", SECONDS, NANOS, X, Y),
    "a title with names": "# time, lat, lon\n" + table("t,x,y,lat,lon", TIMES, X, Y, LON, LAT),
    "beside its truth": table("t,true_x,true_y,gps_x,gps_y", TIMES, Y, X, X, Y),
    "sensor last": table("unix_ts,x_true,y_true,x_uwb_mm,y_uwb_mm", TIMES, Y, X, X * 1e3, Y * 1e3),
    "inches": table("Time (ISO 8601),x (in),y [inch]", clock("%FT%T.%f"), X / 0.0254, Y / 0.0254),
    "plotjuggler pose2d": table("__time,/pose2d/theta,/pose2d/x,/pose2d/y", TIMES, 0.0, X, Y),
    "weeks": table("GPS TOW (ms),GPS Week,lat,lon", 259_195_000 + STEPS * 200, 2288, LAT, LON),
    "header twice": table(
        "__time,/p/header/header/stamp,/p/point/x,/p/point/y", LATE / 1e9, TIMES, X, Y
    ),
    "twelve hours": table("utc_d,utc_t,lat,lon", clock("%F"), clock("%I:%M:%S.%f %p"), LAT, LON),
    "ros1 point": table(f"{ROS1},field.point.x,field.point.y", LATE, 1, STAMPS, "map", X, Y),
    "ros1 with no stamps": table(f"{ROS1},field.point.x,field.point.y", STAMPS, 1, 0, "map", X, Y),
    "ros2 point": "WARNING: not published yet\n" + table("", SECONDS, NANOS, "", X, Y, 0.0),
    "ros2 pose": table("", SECONDS, NANOS, "map", *POSE),
    "ros2 transform": table("", SECONDS, NANOS, "map", "base", *POSE),
    "logger": table("UnixTimeMillis,LatitudeDegrees,LongitudeDegrees", STAMPS // 10**6, LAT, LON),
    "longitude first": table("lng;lat;Time (UTC)", LON, LAT, clock("%FT%T.%fZ"), gap=";"),
    "date and time": table(
        "Date,Time,Lat (°),Long (°)", clock("%Y/%m/%d"), clock("%T.%f"), LAT, LON
    ),
    "radians": table("t,gps_lat_rad,gps_lon_rad", TIMES, *np.radians(DEGREES.T)),
    "scaled": table("t,lat_e7,lon [1e-7 deg]", TIMES, LAT * 1e7, LON * 1e7),
    "hemispheres": table("t,lat,N/S,lon,E/W", TIMES, -LAT, "S", -LON, "W"),
    "letters": table("t,lat,lon", TIMES, [f"{-a}S" for a in LAT], [f"W {-a}°" for a in LON]),
    "minutes": table(
        "t,lat [ddmm],lon [dddmm]", TIMES, *([f"-{minutes(a, 2)}" for a in b] for b in DEGREES.T)
    ),
    "sexagesimal": table(
        "t,lat,lon", TIMES, *([sexagesimal(a, "-{}°{}′{:.7f}″") for a in b] for b in DEGREES.T)
    ),
    "a unit for a name": table("millisSinceEpoch,lat,lon", STAMPS // 10**6, LAT, LON),
    "seconds and micros": table("time_s,time_us,lat,lon", SECONDS, NANOS // 1000, LAT, LON),
    "seconds of week": table(
        "GPSWeek,GPSSecondsOfWeek [s],lat,lon", 2288, 259_195 + STEPS / 5, LAT, LON
    ),
    "day first": table("Date,Time,lat,lon", clock("%d.%m.%Y"), clock("%T.%f"), LAT, LON),
    "basic iso": table("time,lat,lon", clock("%Y%m%dT%H%M%S.%fZ"), LAT, LON),
    "axes in degrees": table("t,x [deg],y (WGS84 °)", TIMES, LON, LAT),
    "unnamed hemispheres": table("t,lat,,lon,hemi", TIMES, -LAT, "S", -LON, "W"),
    "a topic of x and y": table("__time,/r/local_position/x,/r/local_position/y", TIMES, X, Y),
    "euroc": table("#timestamp, p_RS_R_x [m], p_RS_R_y [m], q_RS_x []", STAMPS, X, Y, 0.0),
    "scaled, with an accuracy in no unit": table(
        "t,lat_e7,lon_e7,hAcc", TIMES, LAT * 1e7, LON * 1e7, 14
    ),
    "nmea for each constellation": "\n".join(
        f"{each}\n{sentence(f'GPGNS,{each[7:16]},,,,,,7,,,,10.5,0001')}" if "GNS" in each else each
        for each in nmea("GNS", "ZDA")
    ),
    "nmea with some checksums": "\n".join(
        each[:-3] if "GGA" in each else each for each in nmea("ZDA", "GGA")
    ),
    "renamed": table("t,x,y", TIMES, LON, LAT),
    "nmea below prose": "# time lat lon\n" + "\n".join(nmea("RMC")),
    "nmea rmc": "\n".join(nmea("RMC", "GSV")),
    "nmea gll": "\r\n".join(nmea("ZDA", "GLL")),
    "nmea among binary": "".join(f"\xb5b{chr(0) * 90}{each}\r\n" for each in nmea("GNS", "ZDA")),
    "nmea with no checksums": "\n".join(each[:-3] for each in nmea("GGA", "RMC")),
}
CLAIMED = {
    "deviations": table("t,pos_x,pos_y,std_x,sigma_y,sdne", TIMES, X, Y, 0.2, 0.3, -0.1),
    "ros1 pose": table(
        f"{ROS1},{fields('field.pose.pose.position.', 'xy')},"
        + fields("field.pose.covariance", range(36)),
        *(LATE, 1, STAMPS, "map", X, Y, *covariance(6)),
    ),
    "ros1 fix": table(
        f"{ROS1},field.status.status,field.latitude,field.longitude,"
        + fields("field.position_covariance", [*range(9), "_type"]),
        *(LATE, 1, STAMPS, "gps", 0, LAT, LON, *covariance(3), 2),
    ),
    "ros2 pose": table("", SECONDS, NANOS, "map", *POSE, *covariance(6)),
    "ros2 odometry": table("", SECONDS, NANOS, "odom", "base", *POSE, *covariance(6), *[0.0] * 42),
    "ros2 fix": table("", SECONDS, NANOS, "gps", 0, 1, LAT, LON, 520.0, *covariance(3), 2),
    "plotjuggler fix": table(
        "__time,/a/fix/latitude,/a/fix/longitude,"
        + fields("/a/fix/position_covariance", ["[0]", "[1]", "[4]"]),
        *(TIMES, LAT, LON, 0.04, -0.01, 0.09),
    ),
    "plotjuggler pose": table(
        "__time,/r/pose/header/stamp/nanosec,/r/pose/header/stamp/sec,"
        f"{fields('/r/pose/pose/covariance/', ['[0;0]', '[0,1]', '[1;1]'])},"
        + fields("/r/pose/pose/position/", "xy"),
        *(LATE / 1e9, NANOS, SECONDS, 0.04, -0.01, 0.09, X, Y),
    ),
    "nmea": "\n".join(f"1700000000.1 {each}" for each in nmea("GST", "GGA", "RMC")),
    "rtklib": table(
        f"{RTKLIB}GPST latitude(deg) longitude(deg) height(m){DEVIATIONS[0]}",
        *(clock("%Y/%m/%d %T.%f"), LAT, LON, 520.0, *DEVIATIONS[1:]),
        gap="   ",
    ),
    "rtklib weeks": table(
        f"{RTKLIB}GPST , e-baseline(m), n-baseline(m), u-baseline(m),{DEVIATIONS[0]}",
        *(2288, [f"{259_195 + step / 5:.3f}" for step in STEPS], X, Y, 1.0, *DEVIATIONS[1:]),
        gap=", ",
    ),
    "rtklib sexagesimal": table(
        f"{RTKLIB}JST latitude(d'\") longitude(d'\") height(m){DEVIATIONS[0]}",
        clock("%Y/%m/%d %T.%f", 9 * 3600),
        *([sexagesimal(a, "-{} {:02} {:010.7f}") for a in b] for b in DEGREES.T),
        *(520.0, *DEVIATIONS[1:]),
        gap=" ",
    ),
    "rtklib ecef": ecef(),
    "rtklib with no header": table(
        "",
        clock("%Y/%m/%d %T.%f"),
        *([f"{a:.9f}" for a in b] for b in DEGREES.T),
        *(520.0, *DEVIATIONS[1:], 0.0, 0.0, 1.0, 9.9),
        gap="  ",
    ),
    "rms": table("t,lat,lon,Easting RMS,Northing RMS,sdne", TIMES, LAT, LON, 0.2, 0.3, -0.1),
}


class Reading:
    def __init__(self, path, text, topics=None, parameters=None, **options):
        path.write_text(text, encoding="utf-8")
        self.notes = []
        setup = Setup(overrides=parameters or {})
        self.log = open_log(path, setup, topics or {}, self.notes.append, **options)
        health = Health(list(self.log.settings.sensors))
        self.rows = list(self.log.rows(health, lambda count: None))
        self.drops = dict(next(iter(health.sensors.values())).drops)
        self.fixes, self.said = self.of(Kind.POSITION), "\n".join(self.notes)

    def of(self, kind):
        return [each for row in self.rows for each in row.measurements if each.kind == kind]

    def holds(self, kept=STEPS, stamps=STAMPS):
        assert [each.stamp_ns for each in self.fixes] == stamps[kept].tolist()
        return np.allclose([each.value for each in self.fixes], XY[kept], rtol=0, atol=1e-4)


@pytest.fixture
def read(tmp_path):
    return lambda *given, **options: Reading(tmp_path / "log.txt", *given, **options)


@pytest.mark.parametrize("name", PLAIN)
def test_an_export_holds_the_clean_logs_fixes_and_says_how_it_was_read(read, name):
    found = read(PLAIN[name])
    assert found.holds() and found.notes and not found.drops
    assert all(each.covariance is None for each in found.fixes)
    assert found.log.settings.sensors["position"].is_gnss == bool(found.log.datum)


@pytest.mark.parametrize("name", CLAIMED)
def test_a_stated_accuracy_is_the_claim(read, name):
    found = read(CLAIMED[name])
    assert found.holds() and found.notes[0].startswith("Reading")
    np.testing.assert_allclose([each.covariance for each in found.fixes], [CLAIM] * 50, atol=1e-5)


def test_one_accuracy_serves_both_axes_and_an_unknown_covariance_is_no_claim(read):
    found = read(
        table("time,lat,lon,Horizontal Accuracy (cm),speedAccuracy", TIMES, LAT, LON, 30, 1)
    )
    np.testing.assert_allclose(found.fixes[0].covariance, 0.09 * np.eye(2))
    unknown = table("", SECONDS, NANOS, "gps", 0, 1, LAT, LON, 520.0, *covariance(3), 0)
    assert read(unknown).fixes[0].covariance is None
    gst = sentence("GPGST,235955.00,1.0,,,,0.3,0.2,0.5")
    found = read("\n".join([*nmea("GGA")[:3], gst]))
    np.testing.assert_allclose(found.fixes[0].covariance, np.diag([0.04, 0.09]))


def plotjuggler(**topics):
    """A row for each message. Each topic is a dict of its fields."""
    names = [f"/{topic}/{name}" for topic, each in topics.items() for name in each]
    text = f"__time,{','.join(names)}\n"
    for topic, each in topics.items():
        own = {f"/{topic}/{name}": value for name, value in each.items()}
        text += table("", TIMES, *(own.get(name, "") for name in names))
    return text


def pose(x, y):
    return {"pose/pose/position/x": x, "pose/pose/position/y": y}


def twist(speed, turn):
    return {
        "twist/twist/linear/x": speed,
        "twist/twist/linear/y": 0.1,
        "twist/twist/angular/z": turn,
    }


ROBOT = {
    "amcl_pose": pose(X, Y),
    "odom": pose(Y, X) | twist(1.0, 0.125),
    "cmd_vel": twist(9.0, 9.0),
    "ground_truth": pose(X + 1, Y),
    "imu": {"angular_velocity/z": 0.25, "orientation/x": 0.0, "orientation/y": 0.0},
}


def test_topics_are_chosen_as_in_a_bag_and_the_others_are_listed(read):
    found = read(plotjuggler(**ROBOT))
    assert found.holds() and len(found.rows) == 100
    assert {each.value for each in found.of(Kind.BODY_VELOCITY)} == {(1.0, 0.1)}
    assert {each.value for each in found.of(Kind.YAW_RATE)} == {(0.125,)}
    assert "x from /amcl_pose/pose/pose/position/x" in found.notes[0]
    assert "also be /odom, /ground_truth: choose with --position-topic" in found.said
    gyro = read(plotjuggler(**ROBOT), {"imu": "imu"})
    assert {each.value for each in gyro.of(Kind.YAW_RATE)} == {(0.25,)}


def test_two_likely_topics_are_refused_until_a_flag_or_the_parameters_choose(read):
    text = plotjuggler(uwb=pose(X, Y), slam=pose(Y, X))
    with pytest.raises(InputError, match="--position-topic; the candidates are: /uwb, /slam"):
        read(text)
    assert read(text, {"position": "/uwb"}).holds()
    assert read(text, parameters={"sensors.position.topic": "uwb"}).holds()


@pytest.mark.parametrize(("offset", "used"), [(0.05, True), (-1e9, False)])
def test_each_topic_has_its_own_stamps_unless_their_clocks_differ(read, offset, used):
    stamps = {"header/stamp": [f"{float(each) - 1:.2f}" for each in TIMES]}
    others = {"header/stamp": [f"{float(each) + offset:.2f}" for each in TIMES]}
    found = read(plotjuggler(uwb=pose(X, Y) | stamps, odom=twist(1.0, 0.1) | others))
    assert found.holds(stamps=STAMPS - used * 10**9) and ("different clocks" in found.said) != used
    assert found.of(Kind.YAW_RATE)[0].stamp_ns == STAMPS[0] + used * 50_000_000


def test_a_twist_in_the_world_frame_is_not_taken_for_the_wheels(read):
    found = read(plotjuggler(uwb=pose(X, Y), vel=twist(1.0, 0.0) | {"header/frame_id": "map"}))
    assert found.of(Kind.WORLD_VELOCITY)[0].value == (1.0, 0.1) and not found.of(Kind.BODY_VELOCITY)


def test_speeds_are_converted_and_need_a_yaw_rate(read):
    found = read(table("t,pos_x,pos_y,Speed (km/h),yaw_rate_deg_s", TIMES, X, Y, 7.2, 90))
    assert found.of(Kind.BODY_VELOCITY)[0].value == pytest.approx((2.0, 0.0))
    assert found.of(Kind.YAW_RATE)[0].value == pytest.approx((np.pi / 2,))
    assert read(table("t,x,y,speed", TIMES, X, Y, "fast")).notes == [
        "Passing over the columns speed"
    ]


def test_the_manuals_columns_keep_their_meaning_beside_any_others(read):
    found = read(table("t,x,y,v,omega,v_left,speed,time,status", TIMES, X, Y, 1, 2, 3, 4, 5, -1))
    assert found.holds() and found.of(Kind.BODY_VELOCITY)[0].value == (1.0, 0.0)
    assert found.notes == ["Passing over the columns v_left, speed, time, status"]


@pytest.mark.parametrize(
    "others",
    [
        "speed,yaw_rate",
        "v_x,v_y",
        "x_mm,y_mm",
        "sigma_x [px],sigma_y [px]",
        "header.stamp,time_h",
        "latitude,longitude",
        "true_x,true_y",
    ],
)
def test_in_the_manuals_format_no_other_name_is_read_unasked(read, others):
    found = read(table(f"time,x,y,{others}", TIMES, X, Y, "a", "b"))
    assert found.holds() and all(len(row.measurements) == 1 for row in found.rows)
    ranges = table(f"time,anchor,range,{others}", TIMES, "A", 2.0, "a", "b")
    found = read(ranges, parameters={"anchors.A.position": [0.0, 0.0]})
    assert len(found.of(Kind.RANGE)) == 50 and not found.fixes


def test_the_option_that_reads_more_is_named_and_works(read):
    text = table("t,x,y,speed,yaw_rate", TIMES, X, Y, 1, 2)
    assert "--columns 'v=speed,omega=yaw_rate'" in read(text).said
    found = read(text, columns={"v": "speed", "omega": "yaw_rate"})
    assert found.of(Kind.YAW_RATE)[0].value == (2.0,)


def test_a_stated_unit_of_time_settles_what_the_spacing_leaves_open(read):
    assert read(table("t_s,x,y", STEPS * 20, X, Y)).holds(stamps=STEPS * 20 * 10**9)


def test_truth_is_the_topic_of_that_name_or_the_one_asked_for(tmp_path):
    (tmp_path / "all.csv").write_text(plotjuggler(**ROBOT))
    for topic, shift in ((None, 1.0), ("amcl_pose", 0.0)):
        truth = open_truth(tmp_path / "all.csv", topic, lambda line: None)
        np.testing.assert_allclose(truth.points[:, 0], X + shift)


def test_columns_can_be_named(read):
    text = table("when,a,b,x,y", TIMES, LAT, LON, 1, 2)
    with pytest.raises(InputError, match="--columns must name them; it has when, a, b, x, y"):
        read(text)
    assert read(text, columns={"t": "when", "latitude": "a", "longitude": "B"}).holds()
    text = table("time,timestamp,lat,lon,accuracy", 0, TIMES, LAT, LON, "good")
    with pytest.raises(InputError, match=r"t could be time, timestamp: .*--columns t=NAME"):
        read(text)
    assert read(text, columns={"t": "timestamp", "accuracy": ""}).holds()
    assert read(
        table("t,x,y", TIMES, LAT, LON), columns={"latitude": "x", "longitude": "y"}
    ).holds()


GAPS = np.isin(STEPS, (10, 11, 30))


@pytest.mark.parametrize(
    "text",
    [
        table("t,lat,lon", TIMES, np.where(GAPS, 0, LAT), np.where(GAPS, 0, LON)),
        table("t,lat,lon", TIMES, np.where(GAPS, np.nan, LAT), LON),
        table("t,lat,lon", *(np.where(GAPS, "", each) for each in (TIMES, LAT, LON)), "").replace(
            ",,,\n", ",0,0\n"
        ),
        table("t,lat,lon,fix_quality", TIMES, LAT, LON, np.where(GAPS, 0, 4)),
        table("t,lat,lon,status", TIMES, LAT, LON, np.where(GAPS, "No fix", "3D")),
        table("", SECONDS, NANOS, "gps", -1 * GAPS, 1, LAT, LON, 520.0, *covariance(3), 2),
        "\n".join(
            sentence(each[1:-3].replace(",W,4,", ",W,0,")) if void and "GGA" in each else each
            for each, void in zip(nmea("GGA", "ZDA"), GAPS.repeat(2), strict=True)
        ),
    ],
    ids=["zeros", "nan", "no time", "quality", "words", "status", "nmea"],
)
def test_a_row_with_no_fix_is_skipped_and_counted(read, text):
    found = read(text)
    assert found.holds(~GAPS) and len(found.rows) == 47 and found.drops == {"no_fix": 3}


def test_a_bad_checksum_loses_a_fix_only_if_no_other_sentence_has_it(read):
    lines = nmea("GGA", "RMC")
    for at in (10, 20, 21):
        lines[at] = lines[at].replace(",S,", ",N,")
    found = read("\n".join(lines))
    assert found.holds(STEPS != 10) and found.drops == {"bad_checksum": 3}


def test_fixes_that_come_faster_than_their_stamps_are_counted(read):
    found = read("\n".join(sentence(each[1:13] + each[16:-3]) for each in nmea("GGA")))
    assert len(found.rows) == 10 and found.drops == {"same_time": 40}


def test_rtklibs_dead_reckoning_is_no_fix(read):
    *lines, last = CLAIMED["rtklib"].splitlines()
    cells = last.split()
    found = read("\n".join([*lines, " ".join([*cells[:5], "7", *cells[6:]]), ""]))
    assert found.holds(STEPS != 49) and found.drops == {"no_fix": 1}


def test_a_sentence_that_has_lost_its_checksum_is_not_believed(read):
    lines = nmea("GGA", "ZDA")
    lines[20] = lines[20][:22] + lines[20][23:-3]  # A digit of its latitude went with it.
    found = read("\n".join(lines))
    assert found.holds(STEPS != 10) and found.drops == {"cut_off": 1}


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (table("t,gps_x,gps_y", TIMES, LON, LAT), "if they are degrees"),
        (table("t,lat,lon", TIMES, *np.radians(DEGREES.T)), "if they are radians"),
        (table("time,lat,lon", 45_244 + STEPS / 86_400, LAT, LON), "'t [days]'"),
        (table("t,lat,lon,valid,fix_type", TIMES, LAT, LON, 1, 3), "--columns quality=NAME"),
    ],
    ids=["degrees", "radians", "days", "two flags"],
)
def test_a_doubtful_reading_is_warned_of(read, text, warning):
    assert warning in read(text).said


def test_an_echo_of_degrees_with_the_width_of_a_point_is_read_on_request(read):
    text = table("", SECONDS, NANOS, "earth", LAT, LON, 520.0)  # A GeoPointStamped.
    assert "--columns latitude=NAME,longitude=NAME" in read(text).said
    found = read(text, columns={"latitude": "position.x", "longitude": "position.y"})
    assert found.holds() and "latitude from position.x" in found.said


@pytest.mark.parametrize(
    "text",
    ["\n".join(nmea("ZDA", "GGA")), CLAIMED["rtklib"], CLAIMED["ros1 fix"], CLAIMED["ros2 fix"]],
    ids=["nmea", "rtklib", "ros1", "ros2"],
)
def test_a_cut_off_last_line_loses_only_itself(read, text):
    found = read(text[:-45])
    assert found.holds(STEPS[:-1]) and found.drops == {"cut_off": 1}


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(nmea("GGA")),
        table("utc,lat,lon", clock("%T.%f"), LAT, LON),
        table("time [hhmmss],lat,lon", clock("%H%M%S.%f"), LAT, LON),
    ],
    ids=["nmea", "clock", "hhmmss"],
)
def test_times_of_day_go_on_across_midnight_and_take_a_date(read, text):
    found = read(text)
    assert found.holds(stamps=STAMPS - 19_675 * 86_400 * 10**9) and "--date" in found.said
    assert read(text, date="2023-11-14").holds()


def test_a_date_that_comes_only_after_midnight_dates_the_fixes_before_it(read):
    assert read("\n".join([*nmea("GGA"), sentence("GPZDA,000004.80,15,11,2023,,")])).holds()


@pytest.mark.parametrize(
    ("x", "y", "header"),
    [
        (X + 11, Y + 48, "t,x,y"),
        (11 + X * 1e-5, 48 + Y * 1e-5, "t,x [m],y [m]"),
        (X * 1e-5, Y * 1e-5, "t,x,y"),
        (*np.random.default_rng(1).normal((11, 48), 1e-4, (50, 2)).T, "t,x,y"),
        (11 + (STEPS > 25) / 2000, 48 + 0 * Y, "t,x,y"),
        (11 + np.maximum(STEPS - 40, 0) / 10, 48 + Y * 1e-5, "t,x,y"),
    ],
    ids=["driving", "named", "at the origin", "parked", "coarse", "parked and then driving"],
)
def test_metres_are_not_taken_for_degrees(read, x, y, header):
    found = read(table(header, TIMES, x, y))
    assert not found.log.datum and found.fixes[-1].value == (x[-1], y[-1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("t,lat,lon", TIMES, LAT * 1e7, LON * 1e7), r"line 2: .*off the globe.*\[e7\]"),
        (table("t,lat,lon,fix", TIMES, LAT, LON, 0), "no usable fix.*void by fix"),
        (
            table("time,lat,lon", clock("%H%M%S.%f", 60), LAT, LON).replace("\n000", "\n120"),
            "hhmmss",
        ),
        (table("", SECONDS, NANOS, "imu", *[0.0] * 37), "ros2 topic echo --csv, but 40 cells"),
        (table("", SECONDS, NANOS, "map", STEPS % 2, *POSE), "line 2: .*other frames"),
        (table("t,lat,lon,easting,northing", TIMES, LAT, LON, X, Y), "--columns; the candidates"),
        (
            table(
                f"{ROS1},field.child_frame_id,{fields('field.transform.translation.', 'xy')}",
                *(LATE, 1, STAMPS, "map", np.where(STEPS % 2, "a", "b"), X, Y),
            ),
            "links with a, b",
        ),
        (table("hour,min,sec,lat,lon", 1, 2, STEPS, LAT, LON), "several columns"),
        (table("time_s,time_ms,lat,lon", STEPS / 100, STEPS * 10, LAT, LON), "line 3: time_ms"),
        (table("t,lat [dms],lon [dms]", TIMES, 33.54, 70.42), "line 2: .*11°30"),
        ("header:\n  stamp:\n    sec: 3\n", "YAML: .*ros2 topic echo --csv"),
        ("\n".join(nmea("GSV")), "NMEA with no position"),
        (CLAIMED["rtklib"].replace("520.0", "", 1), "line 4: 10 cells"),
        (CLAIMED["rtklib"].replace("520.0", "5" * 200_000, 1), "line 4: a cell is too long"),
        ("$GPGGA," + "1" * 2_000_000, "no header found"),
        ("t,lat,lon\n1,2," + "3" * 200_000, "not a CSV file"),
    ],
    ids=lambda each: each[:12],
)
def test_what_cannot_be_read_is_refused_with_the_mend(read, text, message):
    with pytest.raises(InputError, match=f"log.txt: .*{message}"):
        read(text)


def test_a_mangled_export_is_read_or_refused_but_never_crashes(read):
    random, outcomes = np.random.default_rng(0), set()
    for text in [*PLAIN.values(), *CLAIMED.values()] * 5:
        letters = list("".join(text.splitlines(keepends=True)[:9]))
        for at in random.integers(len(letters), size=3):
            letters[at] = random.choice(
                ["", ",", "-", "e999", "\n", " ", "nan", "°", '"', "9" * 30]
            )
        try:
            outcomes.add(bool(read("".join(letters)).rows))
        except InputError as error:
            assert "\n" not in str(error)
            outcomes.add(False)
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    "name",
    ["rostopic_echo_p.csv", "latitude_longitude.csv", "degrees_renamed.csv", "rtklib_pos.pos"],
)
def test_the_sample_exports_give_one_track(recordings, name):
    folder = recordings.parent / "cases" / "exports"
    if not folder.is_dir():
        pytest.skip(
            "the sample exports are absent: put them in cases/exports beside the recordings"
        )
    same = {"sensors.position.use_message_covariance": False, "datum": [48.0, 11.0]}
    clean, track = (
        read_log(folder / each, parameters=same, kind="gnss").filter()
        for each in ("ros2_echo_csv.csv", name)
    )
    assert (track.stamp_ns == clean.stamp_ns).all()
    assert abs(track.fixes - clean.fixes).max() < 2e-4  # Nine decimals of a degree are 0.1 mm.
    assert abs(track.position - clean.position).max() < 2e-3
