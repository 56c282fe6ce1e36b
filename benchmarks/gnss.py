"""Simulated GNSS whose errors, tens of metres, drift for one to five minutes"""

from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from support.scoring import calibrate_first_half, score_second_half
from support.synthetic import city, gnss

from benchmarks.timing import heading, row

MEMORIES = (60, 120, 300) * 4


def main():
    heading(
        "Route",
        "Calibrated on",
        "Odometry",
        "Runs covering ≥ 90%",
        "Least coverage",
        "Runs beating the fixes",
        "Median and worst RMSE ÷ raw",
        "Median radius (m)",
    )
    rng = np.random.default_rng(3000)
    for route, seconds, wheels in product((gnss, city), (600, 1200), (True, False)):
        found = []
        for memory in MEMORIES:
            with TemporaryDirectory("gnss") as folder:
                files = route(rng, Path(folder), seconds, memory, wheels)
                raw, (now, *_) = score_second_half(*files, calibrate_first_half(*files)[0])
            found.append((now.coverage, now.rmse / raw, now.mean_radius))
        coverage, ratio, radius = np.array(found).T
        counts = (f"{each.sum()} of {len(found)}" for each in (coverage >= 0.9, ratio < 1))
        row(
            "open" if route is gnss else "city",
            f"{seconds // 120} min",
            "yes" if wheels else "no",
            next(counts),
            f"{coverage.min():.0%}",
            next(counts),
            f"{np.median(ratio):.2f}, {ratio.max():.2f}",
            f"{np.median(radius):.0f}",
        )
