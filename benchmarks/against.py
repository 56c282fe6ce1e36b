"""The CPU time of nongauss filter beside another checkout's: python -m benchmarks.against FOLDER"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import yaml
from support.bags import write_bag
from support.stream import PARAMETERS, stream
from support.synthetic import wander

from benchmarks import ROOT
from benchmarks.timing import heading, row

SECONDS, FIXES, ROUNDS = 200, 8000, 3


def cpu_seconds(checkout, arguments):
    command = [sys.executable, "-m", "nongauss_estimation", "filter", *arguments]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=checkout) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime


def without_covariances(messages):
    for topic, arrival, message in messages:
        part = {"pose": "pose", "odom": "twist"}.get(topic)
        (getattr(message, part).covariance if part else message.angular_velocity_covariance)[:] = 0
        yield topic, arrival, message


def logs(folder):
    config, rng = folder / "robot.yaml", np.random.default_rng(0)
    config.write_text(yaml.safe_dump({"/**": {"ros__parameters": PARAMETERS}}))
    for name, change in (("with", iter), ("without", without_covariances)):
        (folder / name).mkdir()
        bag = write_bag(folder / name, "mcap", change(stream(SECONDS)))
        yield f"A bag of {SECONDS} s, {name} covariances", [bag, "--config", config]
    times, places, _ = wander(rng, FIXES)
    rows = np.column_stack([times, rng.normal(places, 0.1)])
    np.savetxt(folder / "log.csv", rows, delimiter=",", header="t,x,y", comments="")
    yield f"A CSV log of {FIXES} fixes", [folder / "log.csv"]


def main(other):
    heading("Log", "CPU (s)", "The other's", "Times as fast")
    with TemporaryDirectory() as name:
        for label, arguments in logs(Path(name)):
            arguments += ["-o", Path(name, "out.csv")]
            rounds = [[cpu_seconds(e, arguments) for e in (ROOT, other)] for _ in range(ROUNDS)]
            ours, theirs = np.min(rounds, axis=0)
            row(label, f"{ours:.2f}", f"{theirs:.2f}", f"{theirs / ours:.2f}")


if __name__ == "__main__":
    main(sys.argv[1])
