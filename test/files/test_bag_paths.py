"""The plan, read from a bag."""

from itertools import chain

import numpy as np
import pytest
from support.bags import STORE, header, make, pose, quaternion, static_tf, write_bag
from support.followers import drive

from nongauss_estimation.tracking.measurement import Kind

SHIFT, TURN = 3.0 - 2.0j, 0.7  # Where the other frame is in the map.


def path_message(seconds, frame, points):
    poses = [
        make("Pose", make("Point", each.real, each.imag, 0.0), quaternion(0, 0, 0))
        for each in points
    ]
    stamped = [make("PoseStamped", header(0, ""), each) for each in poses]
    return STORE.types["nav_msgs/msg/Path"](header(seconds, frame), stamped)


def bag(folder, frame="map", tf=None, *, dated=True, spoil=0.0):
    folder.mkdir()
    link = static_tf(("map", frame, (SHIFT.real, SHIFT.imag, 0), (0, 0, TURN)))
    records = [(tf, 0.5, link)] if tf else []
    for each in list(chain(*drive(0, 12, wheels=False)[1])):
        seconds = each.stamp_ns / 1e9
        if each.kind == Kind.PATH:
            points = np.array(each.value).view(complex)[::4] + spoil
            points = (points - SHIFT) * np.exp(-1j * TURN) if tf else points
            records.append(("/r1/plan", seconds, path_message(seconds * dated, frame, points)))
        else:
            records.append(("/r1/amcl_pose", seconds, pose(seconds, *each.value)))
    return write_bag(folder, "mcap", records)


def filtered(nongauss, log, *flags):
    output = log.parent / "out.csv"
    said = nongauss("filter", log, "--ahead", 2, "-o", output, *flags)
    return np.loadtxt(output, delimiter=",", skiprows=1), said


def test_the_plan_shrinks_the_regions_ahead_and_changes_nothing_else(nongauss, tmp_path):
    log = bag(tmp_path / "a")
    (plain, _), (planned, said) = (
        filtered(nongauss, log, *flags) for flags in ([], ["--plan-topic", "plan"])
    )
    assert "Reading the plan from /r1/plan" in said
    np.testing.assert_array_equal(planned[:, :5], plain[:, :5])
    assert np.quantile(planned[30:, 7] / plain[30:, 7], 0.25) < 0.75  # Sizes: test_paths.py.


@pytest.mark.parametrize(("frame", "tf"), [("site", "/tf_static"), ("odom", "/tf")])
def test_a_path_in_another_frame_is_transformed(nongauss, tmp_path, frame, tf):
    logs = bag(tmp_path / "a"), bag(tmp_path / "b", frame, tf)
    ours, theirs = (filtered(nongauss, log, "--plan-topic", "plan")[0] for log in logs)
    np.testing.assert_allclose(ours, theirs, atol=1e-6)


def test_a_path_with_no_stamp_counts_from_when_it_came(nongauss, tmp_path):
    _, said = filtered(nongauss, bag(tmp_path / "a", dated=False), "--plan-topic", "plan")
    assert "it follows its path" in said


@pytest.mark.parametrize(
    ("options", "words"), [({"frame": "camera"}, "frame 'camera'"), ({"spoil": np.nan}, "nan")]
)
def test_an_unusable_path_is_named_and_ignored(nongauss, tmp_path, options, words):
    log = bag(tmp_path / "a", **options)
    planned, said = filtered(nongauss, log, "--plan-topic", "plan")
    assert "plan_topic is ignored" in said and words in said
    np.testing.assert_array_equal(planned, filtered(nongauss, log)[0])


def test_a_missing_topic_is_refused_as_a_flag_and_noted_as_a_parameter(nongauss, tmp_path):
    log, config = bag(tmp_path / "a"), tmp_path / "robot.yaml"
    nongauss("filter", log, "-o", tmp_path / "o.csv", "--plan-topic", "route", refusal="/r1/plan")
    config.write_text("/**: {ros__parameters: {plan_topic: route}}")
    assert "without a plan" in filtered(nongauss, log, "--config", config)[1]
