"""Robots, their guards and the monitor on separate hosts, over a bad network."""

import json
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from support.network import Network, why_unavailable
from support.ros import PATIENCE, Child

from nongauss_estimation.cli.children import command_of
from nongauss_estimation.graph import Process

ROBOT = Path(__file__).parents[1] / "support" / "robot_host.py"
HOSTS = {"a": "one", "far": "one", "b": "two", "cut": "two"}
UNGUARDED = "b"  # So that it may drive on unseen. A guarded robot that falls silent has stopped.
MONITOR = {"roster": list(HOSTS), "require_roster": True}


def told(robot, since=0.0, word="told"):
    """When, and whether it was warned; or with `held`, whether its guard sent zero."""
    lines = [line.split() for line in robot.output.split("\n")[:-1] if line.startswith(word)]
    return [(float(when), warned == "True") for _, when, warned in lines if float(when) > since]


def test_no_endangered_robot_is_told_clear_or_let_go_and_the_fleet_recovers(tmp_path):
    if reason := why_unavailable():
        pytest.skip(reason)
    starts = {"a": 0.0, "b": 4.0, "far": 5000.0, "cut": -5000.0}
    routes = {name: ([0.0], [x]) for name, x in starts.items()}

    def send(name, x):
        """From where it is to `x`, at 0.8 m/s. Returns when it will be there."""
        times, places = routes[name]
        times += [time.time() + 0.2, time.time() + 0.21 + abs(x - places[-1]) / 0.8]
        places += [places[-1], x]
        (tmp_path / "new").write_text(json.dumps(routes[name]))
        (tmp_path / "new").replace(tmp_path / name)
        return times[-1]

    with ExitStack() as stack:
        network = Network(stack, ["one", "two", "centre"], loss=0.2)

        def run(host, command):
            child = Child(network.on(host, command))
            stack.callback(child.stop)
            return child

        def estimator(name):
            return run(HOSTS[name], command_of(Process("estimator_node", [], name)))

        def expect(since=None, **wanted):
            """Wait until each robot's latest warning and command are new ones, and as wanted."""
            since, deadline = since or time.time(), time.time() + 2 * PATIENCE
            while any(
                [warned for _, warned in told(robots[name], since, word)][-1:] != [each]
                for name, each in wanted.items()
                for word in ("told", "held")[: 1 + (name != UNGUARDED)]
            ):
                assert time.time() < deadline, (wanted, monitor.output)
                time.sleep(0.1)

        robots, estimators = {}, {name: estimator(name) for name in HOSTS}
        for name, host in HOSTS.items():
            send(name, routes[name][1][0])
            if name != UNGUARDED:
                run(host, command_of(Process("guard_node", [], name)))
            robots[name] = run(
                host,
                [sys.executable, ROBOT, name, tmp_path / name],
            )
        start_monitor = command_of(Process("collision_monitor_node", [MONITOR]))
        monitor = run("centre", start_monitor)
        expect(a=False, b=False, far=False, cut=False)

        network.cut_off, cut_at = {"two"}, time.time()
        expect(send("b", 0.1), a=True, far=False)  # Unseen, b drives into a.
        assert not told(robots["b"], cut_at + 1.0)
        zeros = [held for _, held in told(robots["cut"], cut_at + 1.0, "held")]
        assert len(zeros) > 10 and all(zeros)
        network.cut_off = set()
        expect(a=True, b=True, far=False, cut=False)

        estimators["b"].kill()
        expect(time.time() + 2.0, a=True, b=True, far=False)
        estimator("b")
        monitor.kill()
        monitor.wait()
        monitor = run("centre", start_monitor)
        expect(time.time() + 0.5, a=True, b=True, far=False)

        expect(send("b", 4.0), a=False, b=False, far=False)

    for name, word in (("a", "told"), ("b", "told"), ("a", "held")):
        times, warned = np.array(told(robots[name], word=word)).T
        endangered = np.interp(times, *routes["b"]) < 0.2
        assert endangered.sum() > 20 and warned[endangered].all()
    assert network.lost > 0.15 * (network.lost + network.carried) > 100
