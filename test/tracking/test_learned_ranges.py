"""Raw ranges, against the values that made them."""

import re

import numpy as np
import pytest
from support.tracking import fix, learner, measure, region_now

from nongauss_estimation.tracking.measurement import Kind

SQUARE = {"a": (-8, -8, 2.0), "b": (9, -7, 0.5), "c": (8, 9, 2.5), "d": (-9, 8, 1.0)}
SENSORS = {"sensors.uwb.type": "Range", "sensors.velocity.type": "Odometry"}


def looping(count, centre=0j):
    """Times, places as x + iy, headings, and the odometry of a figure of eight at 5 Hz."""
    times = 1 + 0.2 * np.arange(count + 2)
    places = centre + 4 * np.cos(times / 7) + 3j * np.sin(times / 3.5)
    steps = np.diff(places)
    turns = np.angle(steps[1:] / steps[:-1]) / 0.2
    yaws = np.angle(steps[:-1]) - 0.1 * turns
    return times[:count], places[:count], yaws, np.abs(steps[:-1]) / 0.2, turns


def run(
    anchors=SQUARE,
    count=300,
    *,
    error=None,
    wheels=False,
    centre=0j,
    unit=1.0,
    reading=1.0,
    values=(),
):
    """`error(rng, name, step, distance, place)` is a range's further error, or None if lost."""
    rng, estimator = np.random.default_rng(0), learner({**SENSORS, **dict(values)})
    lever, notices, rows = complex(*dict(values).get("sensors.uwb.offset", (0, 0))), [], []
    estimator.health.listener = lambda sensor, cause, detail: notices.append(detail)
    for step, (t, place, yaw, speed, turn) in enumerate(zip(*looping(count, centre), strict=True)):
        if wheels:
            estimator.add(
                measure(Kind.BODY_VELOCITY, t, reading * unit * rng.normal(speed, 0.02), 0)
            )
            estimator.add(measure(Kind.YAW_RATE, t, rng.normal(turn, 0.01)))
        tag = place + lever * np.exp(1j * yaw)
        for name, (x, y, z) in anchors.items():
            distance = np.hypot(abs(tag - complex(x, y)), z)
            more, noise = error(rng, name, step, distance, tag) if error else 0, rng.normal(0, 0.05)
            if more is not None:
                value = unit * np.array([distance + more + noise, x, y, z])
                estimator.add(measure(Kind.RANGE, t, *value, sensor="uwb", anchor=name))
        truth, region = unit * np.array([place.real, place.imag]), region_now(estimator)
        miss = np.hypot(*estimator.estimate().position - truth)
        rows.append((miss / unit, region.contains(truth), region.radius / unit))
    return estimator, notices, *np.transpose(rows)


def rms(misses):
    return np.sqrt(np.mean(np.square(misses[len(misses) // 2 :])))


@pytest.mark.parametrize("unit", [1.0, 100.0])
def test_it_starts_by_itself_and_learns_the_scale_the_offset_and_the_lean(unit):
    def error(rng, name, step, distance, place):
        return 0.07 * distance + 0.2 + (rng.random() < 0.15) * rng.uniform(0.3, 1.0)

    estimator, notices, misses, held, radii = run(error=error, unit=unit)
    assert rms(misses) < 0.09 and held.mean() > 0.95 and radii[150:].mean() < 0.45 and not notices
    scale, long, short = map(float, re.findall(r"([\d.]+)%", estimator.findings()["uwb"]))
    assert scale == pytest.approx(7, abs=1.5) and long == pytest.approx(15, abs=5) and short < 3


def test_a_tag_off_the_centre_is_allowed_for():
    _, _, misses, held, _ = run(wheels=True, values={"sensors.uwb.offset": (0.5, 0.3)})
    assert rms(misses) < 0.05 and held[25:].mean() > 0.95


@pytest.mark.parametrize("wheels", [False, True])
@pytest.mark.parametrize(
    ("anchors", "centre"),
    [
        ({"a": SQUARE["a"]}, 0j),
        ({"a": (-8, 0, 1.0), "b": (9, 0, 1.0)}, 0j),
        ({"a": (-8, 0, 1.0), "b": (0, 0.02, 2.0), "c": (9, 0, 1.0)}, 4j),
        ({name: (x / 20, y / 20, z) for name, (x, y, z) in SQUARE.items()}, 60 + 0j),
    ],
    ids=["one", "two", "in a line", "far outside"],
)
def test_poor_geometry_is_never_confidently_wrong(anchors, centre, wheels):
    _, _, _, held, radii = run(anchors, 120, centre=centre, wheels=wheels)
    assert held.mean() > 0.95 and np.median(radii) > 1.0


@pytest.mark.parametrize("left", ["a", "ac"])
@pytest.mark.parametrize("wheels", [True, False])
def test_a_spell_with_few_anchors_is_ridden_out_on_odometry_and_admitted_without(left, wheels):
    def error(rng, name, step, distance, place):
        return None if 150 <= step < 250 and name not in left else 0.0

    _, notices, misses, held, radii = run(count=300, error=error, wheels=wheels)
    assert held[150:].mean() > 0.95 and misses[280:].max() < 0.3
    assert np.isfinite(radii[150:]).all() == wheels and (not wheels or misses[150:].max() < 0.6)
    assert "anchor b is silent" in notices


def test_a_robot_that_is_carried_off_is_found_again():
    def error(rng, name, step, distance, place):
        x, y, z = SQUARE[name]
        return (step >= 100) * (np.hypot(abs(place + 3 - 2j - complex(x, y)), z) - distance)

    estimator = run(count=130, error=error, wheels=True)[0]
    assert abs(complex(*estimator.estimate().position) - looping(130)[1][-1] - (3 - 2j)) < 0.3


@pytest.mark.parametrize(("fault", "words"), [("wall", "blocked"), ("moved", "not where it was")])
def test_a_faulty_anchor_is_named_and_does_little_harm(fault, words):
    def error(rng, name, step, distance, place):
        if name != "e":
            return 0.0
        return (step > 50) * 1.0 if fault == "wall" else np.hypot(abs(place - 1.5), 1) - distance

    estimator, notices, misses, held, _ = run({**SQUARE, "e": (0, 0, 1.0)}, error=error)
    assert rms(misses) < 0.12 and held.mean() > 0.9
    assert any(words in each for each in notices)
    assert all("anchor e" in each for each in notices) and "anchor" in estimator.findings()["uwb"]


def test_wheels_that_read_zero_while_the_ranges_move_are_named_and_left_out():
    _, notices, misses, held, _ = run(count=100, wheels=True, reading=0.0)
    assert rms(misses) < 0.08 and held.mean() > 0.95
    assert any("twist reads zero" in each for each in notices)


def test_more_anchors_than_bias_states_and_another_position_sensor_all_fuse():
    ring = {str(i): (12 * np.cos(i / 2), 12 * np.sin(i / 2), 1.0) for i in range(12)}
    estimator, _, misses, held, _ = run(ring, 60, values={"sensors.gnss.type": "PointStamped"})
    assert rms(misses) < 0.08 and held.all()
    before = estimator.estimate().position
    assert estimator.add(fix(12.81, *before + 1, sensor="gnss", covariance=4 * np.eye(2)))
    assert np.abs(estimator.estimate().position - before).max() < 0.05


@pytest.mark.parametrize("name", ["kalman", "feedback_quadratic"])
def test_other_filters_take_ranges(name):
    def error(rng, anchor, step, distance, place):
        return (rng.random() < 0.15) * 0.4

    misses, held = run(count=120, error=error, values={"filter": name})[2:4]
    robust = run(count=120, error=error)[2]
    assert rms(misses) < 0.2 and held.mean() > 0.95 and rms(misses) != rms(robust)


def test_a_head_start_is_no_restart():
    estimator, *_ = run(count=10, values={"sensors.uwb.learned.noise": 0.05})
    assert not estimator.health.restarts
