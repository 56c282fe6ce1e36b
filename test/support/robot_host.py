"""A robot for the multi-host test: it publishes fixes and commands, and prints what it is told.

Its arguments are its name and a file that holds the times and places of its route along x. It
keeps to that route whatever its guard sends.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
from geometry_msgs.msg import Twist, Vector3
from rclpy.node import Node
from ros import pose
from std_msgs.msg import Bool

from nongauss_estimation.cli.process import StopRequest
from nongauss_estimation.ros.runtime import listening, session


def drive():
    now = time.time()
    commands.publish(Twist(linear=Vector3(x=0.001)))  # Too slow to count as unconfirmed.
    fixes.publish(
        pose(now, np.interp(now, *json.loads(Path(sys.argv[2]).read_text())), 0, variance=1e-3)
    )


stop = StopRequest()
with session([]) as running:
    node = Node("robot", namespace=sys.argv[1], start_parameter_services=False)
    fixes = node.create_publisher(type(pose(0, 0, 0)), "position", 10)
    node.create_subscription(
        Bool,
        "collision_warning",
        lambda told: print("told", time.time(), told.data, flush=True),
        listening(1),
    )
    commands = node.create_publisher(Twist, "cmd_vel_in", 1)
    node.create_subscription(
        Twist,
        "cmd_vel",
        lambda sent: print("held", time.time(), sent == Twist(), flush=True),
        listening(1),
    )
    node.create_timer(0.05, drive)
    running.add(lambda: [node])
    running.spin_until(stop, 600)
