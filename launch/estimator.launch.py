"""The estimator of one real robot, and optionally its guard."""

from launch import LaunchDescription
from nongauss_estimation.launching import CLOCK_ARGUMENT, describe, robot


def generate_launch_description() -> LaunchDescription:
    arguments = {
        "namespace": ("", "The robot's name."),
        "params_file": ("", "A path, or uwb_wheels, uwb_ranges, gnss_wheels or amcl_odometry."),
        "guard": ("false", "Also start the guard, with the same params_file."),
        "cmd_vel_in": ("cmd_vel_in", "The topic that the guard takes commands from."),
        "cmd_vel": ("cmd_vel", "The topic that the base takes the guard's commands from."),
        "stamped": ("", "true if both are TwistStamped; by default as the file says."),
        **CLOCK_ARGUMENT,
    }
    return describe(arguments, robot)
