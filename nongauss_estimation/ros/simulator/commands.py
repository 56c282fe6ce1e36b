"""The simulated pilots' `cmd_vel_in`, and the simulated bases' `cmd_vel`."""

import math
from functools import partial
from typing import Any

from geometry_msgs.msg import Twist

from nongauss_estimation.guard.limits import Command
from nongauss_estimation.ros.runtime import listening
from nongauss_estimation.simulation.driven import DrivenScenario, Pilot
from nongauss_estimation.simulation.world import World


class SimulatorCommands:
    def __init__(self, node: Any, robots: list[str]) -> None:
        self._out, self._received = {}, dict.fromkeys(robots, Command())
        for robot in robots:
            self._out[robot] = node.create_publisher(Twist, f"/{robot}/cmd_vel_in", 1)
            callback = partial(self._on_command, robot)
            node.create_subscription(Twist, f"/{robot}/cmd_vel", callback, listening(1))

    def _on_command(self, robot: str, twist: Any) -> None:
        self._received[robot] = Command(twist.linear.x, 0.0, twist.angular.z)

    def drive(self, world: World) -> None:
        """Before a step."""
        for robot, pilot in _pilots(world).items():
            for command in world.commands(robot, "base", self._received[robot]):
                if math.isfinite(sum(command)):
                    pilot.base.command = command

    def publish(self, world: World) -> None:
        for robot, pilot in _pilots(world).items():
            for command in world.commands(robot, "commands", pilot.wanted):
                twist = Twist()
                twist.linear.x, twist.linear.y, twist.angular.z = map(float, command)
                self._out[robot].publish(twist)


def _pilots(world: World) -> dict[str, Pilot]:
    return world.scenario.pilots if isinstance(world.scenario, DrivenScenario) else {}
