"""Simulated robots on crossing routes, their estimators and the monitor."""

from launch import LaunchDescription
from nongauss_estimation.launching import SIMULATION_ARGUMENTS, describe, simulation


def generate_launch_description() -> LaunchDescription:
    return describe({"robots": ("4", "How many robots."), **SIMULATION_ARGUMENTS}, simulation)
