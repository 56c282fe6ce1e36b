"""The estimator of one real robot."""

from launch import LaunchDescription
from nongauss_estimation.graph import one_node
from nongauss_estimation.launching import CLOCK_ARGUMENT, describe, node


def generate_launch_description() -> LaunchDescription:
    arguments = {
        "namespace": ("", "The robot's name."),
        "params_file": ("", "A path, or uwb_wheels, gnss_wheels or amcl_odometry."),
        **CLOCK_ARGUMENT,
    }
    return describe(arguments, lambda **given: [node(one_node("estimator_node", **given))])
