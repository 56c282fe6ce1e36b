"""A position sensor's kind, from a file, a flag or a keyword."""

import pytest
from support.tracking import learning

from nongauss_estimation import InputError, read_log
from nongauss_estimation.cli.inputs import open_log
from nongauss_estimation.cli.main import _parser


@pytest.fixture
def log(tmp_path):
    (tmp_path / "log.csv").write_text("t,x,y\n1,0,0\n2,1,0\n")
    return tmp_path / "log.csv"


@pytest.mark.parametrize(
    ("message", "kind", "is_gnss"),
    [
        ("NavSatFix", "auto", True),
        ("NavSatFix", "local", False),
        ("PoseStamped", "auto", False),
        ("PoseStamped", "gnss", True),
    ],
)
def test_the_kind_follows_the_message_type_unless_it_is_given(message, kind, is_gnss):
    settings = learning({"sensors.a.type": message, "sensors.a.kind": kind})
    assert settings.sensors["a"].is_gnss == is_gnss


def test_the_flag_sets_the_kind_of_the_position_sensor_whatever_its_name(log):
    config = log.with_name("robot.yaml")
    config.write_text("/**: {ros__parameters: {sensors: {roof: {type: PointStamped}}}}")
    for flags, name in (([], "position"), (["--config", str(config)], "roof")):
        options = _parser().parse_args(["filter", str(log), "--kind", "gnss", "-o", "-", *flags])
        sensors = open_log(options).settings.sensors
        assert [key for key, each in sensors.items() if each.is_gnss] == [name]


def test_an_unknown_kind_is_refused(log):
    with pytest.raises(InputError, match="kind is 'gps': choose gnss or local"):
        read_log(log, kind="gps")
