"""Simulated robots with their estimators and guards, and the monitor."""

from launch import LaunchDescription
from nongauss_estimation.launching import (
    FAULT_ARGUMENTS,
    SIMULATION_ARGUMENTS,
    describe,
    simulation,
)


def generate_launch_description() -> LaunchDescription:
    arguments = {
        "robots": ("4", "How many robots."),
        "scenario": (
            "guarded_crossing",
            "guarded_crossing, head_on, overtaking, crossing or warehouse.",
        ),
    }
    return describe({**arguments, **SIMULATION_ARGUMENTS, **FAULT_ARGUMENTS}, simulation)
