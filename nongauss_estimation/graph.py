"""Which nodes start with which parameters: for the launch files and `nongauss demo` alike."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from nongauss_estimation.config import parse
from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.files import located, read_parameters, read_shared
from nongauss_estimation.config.monitor import MonitorSettings
from nongauss_estimation.config.sections import values_for
from nongauss_estimation.config.simulator import GUARDED, PAPER, SimulatorSettings
from nongauss_estimation.errors import InputError
from nongauss_estimation.simulation.crossing import robot_names
from nongauss_estimation.simulation.stage import Stage
from nongauss_estimation.tracking.tracker import Tracker

# Localhost discovery reaches only a few dozen processes, so simulated estimators share them.
ESTIMATORS_PER_PROCESS = 25


class Process(NamedTuple):
    executable: str
    parameters: list[Path | dict[str, Any]]  # Later entries win.
    namespace: str = ""
    arguments: tuple[str, ...] = ()


class Graph(NamedTuple):
    processes: list[Process]
    robots: list[str]
    monitor_file: Path
    rviz_file: Path


def packaged(name: str) -> Path:
    """A file of config/, in a checkout or wherever pip or colcon installed it."""
    package = Path(__file__).resolve().parent
    folders = [package.parent / "config"]
    folders += [parent / "share" / package.name / "config" for parent in package.parents]
    for folder in folders:
        if (folder / "monitor.yaml").is_file() and (folder / name).is_file():
            return folder / name
    raise InputError(f"{name} is neither a file here nor a packaged configuration")


def simulated_fleet(
    scenario: str,
    *,
    robots: int | None = None,
    filter: str = "kalman",
    plan_check: bool = True,
    seed: int = 0,
    time_scale: float = 1.0,
    wait_for_viewer: bool = False,
    fault: Mapping[str, Any] | None = None,
) -> Graph:
    """The simulator, estimators, monitor and any guards; or a refusal before one starts."""
    simulator: dict[str, Any] = {"scenario": scenario, "seed": seed, "wait_for_nodes": 60.0}
    simulator["wait_for_viewer"] = wait_for_viewer
    simulator.update({f"fault.{key}": value for key, value in (fault or {}).items()})
    shared = {"use_sim_time": time_scale != 1.0}
    if shared["use_sim_time"]:
        simulator.update(publish_clock=True, time_scale=time_scale)
    if scenario not in PAPER:
        if not plan_check:
            raise InputError(f"plan_check is for {' and '.join(PAPER)}: leave it out")
        simulator.update({} if robots is None else {"robot_count": robots})
        names = robot_names(parse(SimulatorSettings, simulator).robot_count)
        monitor_file = estimator_file = packaged(
            "warehouse.yaml" if scenario == "warehouse" else "crossing.yaml"
        )
        on_board = [
            Process(
                executable,
                [estimator_file, {"filter": filter}, shared],
                arguments=("--namespaces", *names[start : start + ESTIMATORS_PER_PROCESS]),
            )
            for executable in ["estimator_node", *["guard_node"] * (scenario in GUARDED)]
            for start in range(0, len(names), ESTIMATORS_PER_PROCESS)
        ]
    else:
        parse(SimulatorSettings, simulator)
        if robots not in (None, 2):
            raise InputError(f"the scenario {scenario} has two robots: use crossing for {robots}")
        check = {"plan_check": plan_check}
        files = {f"robot_{letter}": packaged(f"return_to_base_{letter}.yaml") for letter in "ab"}
        names, monitor_file, estimator_file = (
            list(files),
            packaged("monitor.yaml"),
            files["robot_a"],
        )
        on_board = [
            Process("estimator_node", [file, {"filter": filter, **check}, shared], name)
            for name, file in files.items()
        ]
    Tracker(parse(EstimatorSettings, {**read_parameters(estimator_file), "filter": filter}))
    points = {
        f"robots.{name}.radius": 0.0 for name in names if scenario in PAPER
    }  # As the paper's.
    monitor = Process("collision_monitor_node", [monitor_file, {**shared, **points}])
    rviz_file = packaged("return_to_base.rviz" if scenario in PAPER else "fleet.rviz")
    return Graph(
        [Process("simulator_node", [simulator]), *on_board, monitor],
        names,
        monitor_file,
        rviz_file,
    )


def fitted_view(rviz_file: Path, stage: Stage) -> str:
    """The RViz file's text, with its camera on this stage."""
    view = yaml.safe_load(rviz_file.read_text(encoding="utf-8"))
    camera = view["Visualization Manager"]["Views"]["Current"]
    camera.update(Scale=stage.scale, X=stage.centre.real, Y=stage.centre.imag)
    return yaml.safe_dump(view)


def one_node(executable: str, params_file: str, namespace: str, use_sim_time: str) -> Process:
    """One node of a real fleet. `params_file` is a path or a packaged name."""
    parameters: list[Path | dict[str, Any]] = []
    if params_file:
        path = Path(params_file).expanduser()
        if not path.is_file() and path.name != params_file:
            raise InputError(f"params_file {params_file} does not exist")
        parameters.append(path.resolve() if path.is_file() else packaged(f"{path.stem}.yaml"))
    if use_sim_time:
        parameters.append({"use_sim_time": use_sim_time.lower() in ("true", "1")})
    return Process(executable, parameters, namespace)


def roster_of(monitor: Process) -> list[str]:
    """The robots that this monitor's file lists."""
    files = [each for each in monitor.parameters if isinstance(each, Path)]
    for path in files:
        values = values_for(read_shared(path)[0], "/fleet_collision_monitor")
        if roster := located(path, MonitorSettings, values).roster:
            return [name.strip("/") for name in roster]
    raise InputError("params_file has no roster: list the robots there, or give robots:=a,b")
