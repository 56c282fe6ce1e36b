"""Measurements behind the figures in docs/. Run `python -m benchmarks --help`."""

import os
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "test"))  # The simulated recordings are shared with the tests.
RECORDINGS = Path(os.environ.get("NONGAUSS_DATA", ROOT.parent / "shared" / "data"))
