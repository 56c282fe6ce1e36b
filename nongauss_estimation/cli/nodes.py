"""The node executables. `python -m` on this module takes the executable's name first."""

import argparse
import gc
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

from nongauss_estimation.cli.process import StopRequest, guarded, require_ros


def _run(
    name: str, build: Callable[[Any, argparse.Namespace], Sequence[Any]], argv: list[str]
) -> int:
    stop = StopRequest()
    parser = argparse.ArgumentParser(
        name, epilog="Parameters follow --ros-args; docs/parameters.md lists them."
    )
    if name in ("estimator_node", "guard_node"):
        parser.add_argument(
            "--namespaces",
            nargs="+",
            metavar="ROBOT",
            help="run one node per robot in this process",
        )
    split = argv.index("--ros-args") if "--ros-args" in argv else len(argv)
    options = parser.parse_args(argv[:split])

    def work() -> None:
        require_ros()
        from nongauss_estimation.ros.runtime import session

        module = import_module(f"nongauss_estimation.ros.{name}")
        with session(argv[split:]) as running:
            running.add(lambda: build(module, options))
            gc.freeze()  # Otherwise each full collection pauses to walk all that was imported.
            running.spin_until(stop)

    return guarded(name, work)


def estimator(argv: list[str] | None = None) -> int:
    def build(module: Any, options: argparse.Namespace) -> list[Any]:
        return [module.EstimatorNode(namespace) for namespace in options.namespaces or [None]]

    return _run("estimator_node", build, sys.argv[1:] if argv is None else argv)


def simulator(argv: list[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    return _run("simulator_node", lambda module, _: [module.SimulatorNode()], argv)


def monitor(argv: list[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    return _run("collision_monitor_node", lambda module, _: [module.CollisionMonitorNode()], argv)


def guard(argv: list[str] | None = None) -> int:
    def build(module: Any, options: argparse.Namespace) -> list[Any]:
        return [module.GuardNode(namespace) for namespace in options.namespaces or [None]]

    return _run("guard_node", build, sys.argv[1:] if argv is None else argv)


if __name__ == "__main__":
    _MAINS = {
        "estimator_node": estimator,
        "simulator_node": simulator,
        "collision_monitor_node": monitor,
        "guard_node": guard,
    }
    sys.exit(_MAINS[sys.argv[1]](sys.argv[2:]))
