import pytest
import yaml

from nongauss_estimation import InputError
from nongauss_estimation.config import NODES, parse
from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.files import load, read_parameters, read_sections
from nongauss_estimation.config.schema import entries
from nongauss_estimation.config.writing import parameter_file
from nongauss_estimation.graph import packaged
from nongauss_estimation.tracking.tracker import Tracker

SHIPPED = [
    path
    for path in packaged("monitor.yaml").parent.glob("*.yaml")
    if path.stem not in ("twist_mux", "nav2_additions")
]


def loaded(tmp_path, body, head="/**:\n  ros__parameters:\n", encoding="utf-8"):
    path = tmp_path / "robot.yaml"
    path.write_text(
        head + "".join(f"    {line}\n" for line in body.splitlines()), encoding=encoding
    )
    return load(EstimatorSettings, path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_loose_numbers_and_empty_lists_are_accepted(tmp_path, encoding):
    body = "horizon: 1\nhorizon_step: 5e-2\ndatum: []\nbase_frame: /no\nd_min: 1\n"
    body += "return_to_base: {base: [1, 0.5]}"
    found = loaded(tmp_path, body, encoding=encoding)
    assert (found.horizon, found.horizon_step, found.datum, found.base_frame) == (
        1.0,
        0.05,
        (),
        "no",
    )
    assert found.return_to_base.base == (1.0, 0.5)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("confidance: 0.9", "unknown parameter 'confidance': did you mean 'confidence'"),
        ("sensors: {gps: {tpoic: a}}", "did you mean 'sensors.gps.topic'"),
        ("gate: 0.9", "did you mean 'gate.probability'"),
        ("confidence: 95", "confidence is 95: .* such as 0.95"),
        ("confidence: .nan", "finite number"),
        ("confidence:", "confidence needs one value"),
        ("filter: ekf", "choose one of kalman"),
        ("linear: {a: [[1, 2], [3]]}", "linear.a has rows of different lengths"),
        ("datum: [1]", "datum has 1 values: give 2 or 3"),
        ("sensors: {imu: {type: Imu, use: position}}", "holds no position"),
        ("horizon: 60\nhorizon_step: 0.001", "more than 1000 steps"),
        ("rate: 1\nrate: 2", "line 4: give each key once"),
        ("rate: [1", "line 4: not YAML"),
        ("a: " + "[" * 5000, "nest"),
        ("a: &a [*a]", "expands past"),
        (
            "a0: &a0 [1, 1]\n"
            + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(9)),
            "expands past",
        ),
    ],
    ids=lambda each: each[:20],
)
def test_a_mistake_is_refused_with_the_file_the_key_and_the_mend(tmp_path, body, message):
    with pytest.raises(InputError, match=f"robot.yaml: .*{message}"):
        loaded(tmp_path, body)


def test_keys_outside_ros_parameters_are_not_ignored_in_silence(tmp_path):
    with pytest.raises(InputError, match="ros__parameters"):
        loaded(tmp_path, "confidence: 0.9", head="")


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_shipped_files_apply_to_any_node_and_start_a_tracker(path):
    assert list(read_sections(path)) == ["/**"]
    assert all(load(node, path) for node in NODES)
    assert Tracker(load(EstimatorSettings, path)).estimate() is None


def test_every_parameter_survives_being_written_and_read(tmp_path):
    original = load(
        EstimatorSettings,
        packaged("uwb_wheels.yaml"),
        {"gate.probability": 0.99999, "region.innovation_level": 1e-5},
    )
    path = tmp_path / "robot.yaml"
    path.write_text(
        parameter_file({each.name: each.value for each in entries(original)}, ["A header."])
    )
    assert parse(EstimatorSettings, read_parameters(path)) == original
    assert (
        yaml.safe_load(path.read_text())["/**"]["ros__parameters"]["region"]["innovation_level"]
        == 1e-5
    )
