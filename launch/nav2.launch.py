"""An estimator and a guard for each robot of a Nav2 fleet, and the monitor."""

from launch import LaunchDescription
from nongauss_estimation.launching import CLOCK_ARGUMENT, describe, fleet


def generate_launch_description() -> LaunchDescription:
    arguments = {
        "params_file": ("nav2_fleet", "A path; by default the packaged file."),
        "robots": ("", "Those on this computer, with commas, or none; by default the roster."),
        "monitor": ("true", "Also start the monitor. Only one computer may."),
        "cmd_vel_in": ("cmd_vel", "The topic that each guard takes commands from."),
        "cmd_vel": ("cmd_vel_safe", "The topic that each base takes its guard's commands from."),
        **CLOCK_ARGUMENT,
    }
    return describe(arguments, fleet)
