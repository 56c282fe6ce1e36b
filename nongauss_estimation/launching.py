"""The graph as `ros2 launch` actions."""

from collections.abc import Callable
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from launch import LaunchDescription
from nongauss_estimation.graph import Process, simulated_fleet

Arguments = dict[str, tuple[str, str]]  # For each name, its default and its description.

SIMULATION_ARGUMENTS: Arguments = {
    "filter": ("kalman", "The estimators' filter."),
    "seed": ("0", "The simulator's seed."),
    "time_scale": ("1.0", "Speed of simulated time; 0.25 is good for watching."),
    "rviz": ("false", "Also start RViz."),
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


def node(process: Process, **options: Any) -> Any:
    return Node(
        package="nongauss_estimation",
        executable=process.executable,
        namespace=process.namespace or None,
        parameters=[each if isinstance(each, dict) else str(each) for each in process.parameters],
        arguments=list(process.arguments),
        output="screen",
        **options,
    )


def simulation(
    *,
    filter: str,
    seed: str,
    time_scale: str,
    rviz: str,
    scenario: str = "crossing",
    robots: str = "",
) -> list[Any]:
    graph = simulated_fleet(
        scenario,
        robots=int(robots) if robots else None,
        filter=filter,
        seed=int(seed),
        time_scale=float(time_scale),
    )
    watched = rviz.lower() in ("true", "1")
    if watched:
        graph.processes[0].parameters.append({"start_delay": 6.0})  # RViz takes a while to open.
    actions = [node(process, on_exit=Shutdown()) for process in graph.processes]
    if watched:
        clock = {"use_sim_time": float(time_scale) != 1.0}
        actions.append(
            Node(
                package="rviz2",
                executable="rviz2",
                arguments=["-d", str(graph.rviz_file)],
                parameters=[clock],
            )
        )
    return actions
