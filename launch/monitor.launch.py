"""The central collision monitor."""

from launch import LaunchDescription
from nongauss_estimation.graph import one_node
from nongauss_estimation.launching import CLOCK_ARGUMENT, describe, node


def generate_launch_description() -> LaunchDescription:
    arguments = {
        "params_file": ("monitor", "A path; by default the packaged file."),
        **CLOCK_ARGUMENT,
    }
    return describe(
        arguments, lambda **given: [node(one_node("collision_monitor_node", namespace="", **given))]
    )
