"""Keeps DDS on this machine, and finds the optional recordings."""

import os
import re
from pathlib import Path

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

ROOT = Path(__file__).resolve().parents[1]
LONGEST, NICENESS = "test_tracker_faults", 10


def pytest_configure():
    # Imported here, since NumPy must load after its thread count is set.
    from nongauss_estimation.cli.children import keep_dds_local

    for inherited in ("ROS_DOMAIN_ID", "ROS_LOCALHOST_ONLY"):  # Each worker has its own domain.
        os.environ.pop(inherited, None)
    keep_dds_local()


@pytest.hookimpl(tryfirst=True)  # Before xdist reads the groups.
def pytest_collection_modifyitems(items):
    """Two workers take the node tests, and the others a file at a time, the longest test first."""
    node_files = sorted({each.path for each in items if each.path.parent.name == "nodes"})
    for each in items:
        is_node = each.path in node_files
        group = f"nodes {node_files.index(each.path) % 2}" if is_node else each.path.stem
        each.add_marker(pytest.mark.xdist_group(group))
    items.sort(key=lambda each: (each.path not in node_files, each.path.stem != LONGEST))


def pytest_runtest_setup(item):
    """Nodes run against the wall clock, so tests that only compute must give way to them."""
    is_grouped = hasattr(item.config, "workerinput") and item.config.getvalue("loadgroup")
    if is_grouped and item.path.parent.name != "nodes" and os.nice(0) < NICENESS:
        os.nice(NICENESS)


@pytest.fixture(autouse=True)
def no_progress_lines(monkeypatch):
    """They appear once work has taken a second, so a busy machine would change what is printed."""
    monkeypatch.setattr("nongauss_estimation.extras.monotonic", lambda: 0.0)


@pytest.fixture(scope="session")
def recordings():
    folder = Path(os.environ.get("NONGAUSS_DATA", ROOT.parent / "shared" / "data"))
    if not (folder / "labyrinth_uwb").is_dir():
        pytest.skip("the real recordings are absent: point NONGAUSS_DATA at them")
    return folder


@pytest.fixture
def nongauss(capsys):
    """Runs the command in this process. It must succeed, unless a `refusal` is expected."""
    from nongauss_estimation.cli.main import main

    def run(*arguments, refusal=None):
        try:
            status = main([str(each) for each in arguments])
        except SystemExit as stop:
            status = stop.code
        output, errors = capsys.readouterr()
        assert status == (2 if refusal else 0), errors
        if refusal:
            assert re.search(refusal, errors.splitlines()[-1]), errors
        return output or errors

    return run


@pytest.fixture
def ros():
    from support.ros import bench

    with bench() as made:
        yield made
