"""The docs stay true: their examples run, their links lead somewhere, their names exist."""

import re
import shlex
from pathlib import Path

import pytest

import nongauss_estimation
from nongauss_estimation.cli.main import _parser
from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.files import load
from nongauss_estimation.config.reference import reference
from nongauss_estimation.tracking.tracker import Tracker

ROOT = Path(__file__).resolve().parents[2]
PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}


def blocks(language, pages=PAGES):
    return [
        block
        for page in pages
        for block in re.findall(f"```{language}\n(.*?)```", PAGES[page], re.S)
    ]


def test_the_parameter_reference_is_current():
    assert PAGES[ROOT / "docs" / "parameters.md"] == reference() + "\n"


def run_examples(page):
    scope = {}
    for block in blocks("python", [page]):
        exec(block, scope)
    return scope


def test_the_python_examples_run(tmp_path, monkeypatch):
    pytest.importorskip("cvxpy")
    pyplot = pytest.importorskip("matplotlib.pyplot")
    from support.example_robot import record

    record(tmp_path)
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    page = ROOT / "docs" / "python.md"
    assert {"estimator", "conflict"} <= run_examples(page).keys() and (
        tmp_path / "track.png"
    ).is_file()
    assert len(blocks("python", [page])[0].splitlines()) <= 10
    for other in set(PAGES) - {page}:
        run_examples(other)
    pyplot.close("all")


def test_the_yaml_examples_start_a_tracker(tmp_path):
    assert blocks("yaml")
    for block in blocks("yaml"):
        (tmp_path / "robot.yaml").write_text(block)
        assert Tracker(load(EstimatorSettings, tmp_path / "robot.yaml")).estimate() is None


def test_the_commands_parse_and_the_launch_files_exist():
    lines = [
        shlex.split(line, comments=True) for block in blocks("sh") for line in block.splitlines()
    ]
    commands = [
        _parser().parse_args(words[1:]).command for words in lines if words[:1] == ["nongauss"]
    ]
    launched = [words[3] for words in lines if words[:2] == ["ros2", "launch"]]
    assert {"filter", "calibrate"} <= set(commands)
    assert launched and all((ROOT / "launch" / name).is_file() for name in launched)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_modules_exist(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        path = (page.parent / target).resolve() if target else page
        assert path.exists(), target
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in PAGES[path].lower(), anchor
    for name in set(re.findall(r"`([\w/]+\.py)`", PAGES[page])) - {"filters/yours.py"}:
        assert any(
            (folder / name).is_file()
            for folder in (ROOT, ROOT / "test", ROOT / "nongauss_estimation")
        ), name


def test_every_public_name_is_in_the_manual_and_has_a_docstring():
    text = PAGES[ROOT / "docs" / "python.md"]
    for name in nongauss_estimation.__all__:
        assert re.search(rf"\b{name}\b", text), name
        assert getattr(nongauss_estimation, name).__doc__, name
