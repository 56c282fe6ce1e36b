"""The simulator, two estimators and the monitor."""

from launch import LaunchDescription
from nongauss_estimation.launching import SIMULATION_ARGUMENTS, describe, simulation


def generate_launch_description() -> LaunchDescription:
    scenario = {"scenario": ("rare_collision", "rare_collision or nominal.")}
    return describe({**scenario, **SIMULATION_ARGUMENTS}, simulation)
