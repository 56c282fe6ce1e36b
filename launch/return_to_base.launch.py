"""The simulator, two estimators and the monitor."""

from launch import LaunchDescription
from nongauss_estimation.launching import SIMULATION_ARGUMENTS, describe, simulation


def generate_launch_description() -> LaunchDescription:
    arguments = {
        "scenario": ("rare_collision", "rare_collision or nominal."),
        "plan_check": ("true", "false publishes the state conditional filter's own regions."),
    }
    return describe({**arguments, **SIMULATION_ARGUMENTS}, simulation)
