"""The graph as `ros2 launch` actions."""

import atexit
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.substitutions import ExecutableInPackage

from launch import LaunchContext, LaunchDescription
from nongauss_estimation.config.simulator import FaultSettings
from nongauss_estimation.errors import InputError
from nongauss_estimation.graph import (
    Graph,
    Process,
    fitted_view,
    one_node,
    roster_of,
    simulated_fleet,
)
from nongauss_estimation.simulation.stage import stage

Arguments = dict[str, tuple[str, str]]  # For each name, its default and its description.

SIMULATION_ARGUMENTS: Arguments = {
    "filter": ("kalman", "The estimators' filter."),
    "seed": ("0", "The simulator's seed."),
    "time_scale": ("1.0", "Speed of simulated time; 0.25 is good for watching."),
    "rviz": ("false", "Also start RViz, and repeat the run."),
}
FAULT_ARGUMENTS: Arguments = {
    f"fault_{name}": ("", f"The simulator's fault.{name}.") for name in vars(FaultSettings())
}
CLOCK_ARGUMENT: Arguments = {
    "use_sim_time": ("", "true to follow /clock; by default as the file says.")
}


def describe(arguments: Arguments, actions: Callable[..., list[Any]]) -> Any:
    """A launch description that calls `actions` with the arguments' values as keywords."""
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]

    def resolve(context: Any) -> list[Any]:
        return actions(**{name: context.launch_configurations[name] for name in arguments})

    return LaunchDescription([*declared, OpaqueFunction(function=resolve)])


def _temporary(name: str, text: str) -> Path:
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    Path(folder, name).write_text(text, encoding="utf-8")
    return Path(folder, name)


def _file_of(parameters: Path | dict[str, Any]) -> Path:
    """Sections apply in the order in which their names first appear. Launch would put these values
    under `/**`, ahead of a file's section for the node; so they get a name that no file has used.
    """
    if isinstance(parameters, Path):
        return parameters
    return _temporary("arguments.yaml", yaml.safe_dump({"/**/**": {"ros__parameters": parameters}}))


def node(process: Process, **options: Any) -> Any:
    return Node(
        package="nongauss_estimation",
        executable=process.executable,
        namespace=process.namespace or None,
        parameters=[str(_file_of(each)) for each in process.parameters],
        arguments=list(process.arguments),
        output="screen",
        **options,
    )


def _is_true(name: str, text: str) -> bool:
    if text.lower() not in ("true", "1", "false", "0"):
        raise InputError(f"{name} is {text!r}: give true or false")
    return text.lower() in ("true", "1")


def robot(*, guard: str, stamped: str, cmd_vel_in: str, cmd_vel: str, **given: str) -> list[Any]:
    """One real robot's estimator, and its guard if that is asked for."""
    estimator = node(one_node("estimator_node", **given))
    if not _is_true("guard", guard):
        return [estimator]
    process = one_node("guard_node", **given)
    if stamped:
        process.parameters.append({"stamped": _is_true("stamped", stamped)})

    topics = [("cmd_vel_in", cmd_vel_in), ("cmd_vel", cmd_vel)]
    return [estimator, node(process, remappings=topics, on_exit=_restart)]


def fleet(
    *, robots: str, monitor: str, params_file: str, use_sim_time: str, **topics: str
) -> list[Any]:
    """The guarded robots on this computer, and the monitor if that is asked for."""
    central = one_node("collision_monitor_node", params_file, "", use_sim_time)
    names = robots.replace(",", " ").split() or roster_of(central)
    given = {"params_file": params_file, "use_sim_time": use_sim_time, **topics}
    actions = [
        action
        for name in names * (robots != "none")
        for action in robot(guard="true", stamped="", namespace=name, **given)
    ]
    return [*actions, node(central)] if _is_true("monitor", monitor) else actions


def _restart(exited: Any, context: Any) -> Any:
    """A guard that was killed sent no zero. One that refused its input would do so again.

    Its command line is repeated, since the group that gave it a namespace or parameters has ended.
    """
    if exited.returncode in (0, 2) or context.is_shutdown:
        return None
    return ExecuteProcess(
        cmd=exited.cmd, cwd=exited.cwd, env=exited.env, output="screen", on_exit=_restart
    )


def _require_rviz() -> None:
    """Launch would find out only after starting the other nodes, and then leave them running."""
    try:
        ExecutableInPackage("rviz2", "rviz2").perform(LaunchContext())
    except Exception as error:  # Each of ament and launch has its own.
        raise InputError(
            "rviz:=true needs RViz, which is not installed: install ros-$ROS_DISTRO-rviz2, "
            "or leave rviz:=true out"
        ) from error


def simulation(
    *,
    filter: str,
    seed: str,
    time_scale: str,
    rviz: str,
    scenario: str,
    robots: str = "",
    plan_check: str = "true",
    **fault: str,
) -> list[Any]:
    graph = simulated_fleet(
        scenario,
        robots=int(robots) if robots else None,
        filter=filter,
        plan_check=_is_true("plan_check", plan_check),
        seed=int(seed),
        time_scale=float(time_scale),
        fault={name.removeprefix("fault_"): value for name, value in fault.items() if value},
    )
    watched = _is_true("rviz", rviz)
    viewers = [_viewer(graph, scenario, float(time_scale))] if watched else []
    return [*(node(process, on_exit=Shutdown()) for process in graph.processes), *viewers]


def _viewer(graph: Graph, scenario: str, time_scale: float) -> Any:
    """RViz, fitted to the scenario. The simulator is told to repeat it, so that none is missed."""
    _require_rviz()
    scene = stage(scenario, len(graph.robots))
    graph.processes[0].parameters.append({"repeat_after": scene.duration})
    view = _temporary(graph.rviz_file.name, fitted_view(graph.rviz_file, scene))
    clock = {"use_sim_time": time_scale != 1.0}
    return Node(
        package="rviz2", executable="rviz2", arguments=["-d", str(view)], parameters=[clock]
    )
