"""Keeps DDS on this machine, and finds the optional recordings."""

import os
from pathlib import Path

import pytest

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_LOCALHOST_ONLY"] = "1" if os.environ.get("ROS_DISTRO") == "humble" else "0"
os.environ["ROS_DOMAIN_ID"] = str(1 + os.getpid() % 100)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def recordings():
    folder = Path(os.environ.get("NONGAUSS_DATA", ROOT.parent / "shared" / "data"))
    if not (folder / "labyrinth_uwb").is_dir():
        pytest.skip("the real recordings are absent: point NONGAUSS_DATA at them")
    return folder
