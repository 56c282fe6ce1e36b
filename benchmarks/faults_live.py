"""One fault of each kind with real nodes: two guarded robots that drive head on"""

import numpy as np
from support.ros import bench, values

# isort: split
from nav_msgs.msg import Odometry

from benchmarks.timing import heading, row
from nongauss_estimation.cli.children import command_of
from nongauss_estimation.config.simulator import FAULT_KINDS
from nongauss_estimation.graph import simulated_fleet

START, SECONDS = 10.0, 22.0  # The robots would meet about 14 s into the run.
WHEELS = ("zero", "sign", "scale", "nan")  # These kinds hit the wheels, and the rest the localiser.


def rehearse(fault):
    """The closest approach, the way that each robot went, and the first disagreement named."""
    with bench() as ros:
        truths = [ros.listen(Odometry, f"/robot_{each}/ground_truth") for each in (1, 2)]
        for process in simulated_fleet("head_on", robots=2, fault=fault).processes:
            ros.run(command_of(process))
        ros.wait(lambda: min(map(len, truths)) > 10 * SECONDS, 5 * SECONDS)
    a, b = (
        {(m.header.stamp.sec, m.header.stamp.nanosec): m.pose.pose.position for m in each}
        for each in truths
    )
    places = np.array([[complex(p[t].x, p[t].y) for p in (a, b)] for t in a if t in b])
    said = (values(each).get("disagreement") for m in ros.diagnostics for each in m.status)
    driven = np.abs(np.diff(places, axis=0)).sum(axis=0)
    return np.abs(np.diff(places)).min(), driven, next(filter(None, said), "")


def main():
    heading("Input", "Fault", "Closest (m)", "Driven (m)", "The guard said")
    for kind in FAULT_KINDS:
        source = "wheels" if kind in WHEELS else "localiser"
        closest, driven, said = rehearse({"input": source, "kind": kind, "start": START})
        row(source, kind, f"{closest:.2f}", f"{driven[0]:.1f}, {driven[1]:.1f}", said)
