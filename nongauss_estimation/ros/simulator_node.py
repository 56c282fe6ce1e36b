"""The simulator: true states and faulty sensor readings for each robot."""

import cmath
import time
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped, TwistWithCovarianceStamped
from nav_msgs.msg import Odometry, Path
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Range
from std_msgs.msg import Bool

from nongauss_estimation.config.simulator import GUARDED, SimulatorSettings
from nongauss_estimation.errors import InputError
from nongauss_estimation.ros.common.encoding import (
    path_message,
    position_message,
    range_message,
    set_header,
    set_pose,
    velocity_message,
)
from nongauss_estimation.ros.common.parameters import Parameters
from nongauss_estimation.ros.common.qos import OverridableNode
from nongauss_estimation.ros.common.reporting import OK, Reporter, status, steady_timer
from nongauss_estimation.ros.runtime import listening
from nongauss_estimation.ros.simulator.commands import SimulatorCommands
from nongauss_estimation.ros.simulator.repeater import Repeater
from nongauss_estimation.ros.simulator.starter import Starter
from nongauss_estimation.ros.simulator.view import SimulatorView
from nongauss_estimation.simulation.world import World
from nongauss_estimation.tracking.measurement import SECOND, Kind

_TOPICS = {
    "position": PoseWithCovarianceStamped,
    "velocity": TwistWithCovarianceStamped,
    "ground_truth": Odometry,
}
_BASE_FRAME = "base_link"
_LOCK_TIMEOUT_NS = SECOND // 2  # An older "clear" no longer counts.


class SimulatorNode(OverridableNode):
    def __init__(self) -> None:
        super().__init__("simulator")
        self._settings = settings = Parameters(self, SimulatorSettings).settings
        if settings.time_scale != 1.0 and not settings.publish_clock:
            raise InputError(
                "time_scale needs publish_clock: true, and use_sim_time on the other nodes"
            )
        self._world = World(settings)
        self._robots = list(self._world.scenario.states)
        self._out = {
            (robot, topic): self.create_publisher(kind, f"/{robot}/{topic}", 50)
            for robot in self._robots
            for topic, kind in (_TOPICS | ({"ranges": Range} if settings.anchors else {})).items()
        }
        for robot in self._world.scenario.plans:
            self._out[robot, "plan"] = self.create_publisher(Path, f"/{robot}/plan", 5)
        self._clock_out = (
            self.create_publisher(Clock, "/clock", 10) if settings.publish_clock else None
        )
        self._cleared_ns: dict[str, int] = {}  # When each was last told clear, if it still is.
        for robot in self._robots if settings.scenario == "crossing" else ():
            self.create_subscription(
                Bool, f"/{robot}/collision_warning", partial(self._on_warning, robot), listening(1)
            )
        self._commands = SimulatorCommands(self, self._robots * (settings.scenario in GUARDED))
        self._starter = Starter(self, self._robots, settings)
        self._view = SimulatorView(self, settings)
        self._repeater = Repeater(self, self._robots) if settings.repeat_after else None
        self._stamp_ns, self._steps, self._began_ns = 0, 0, 0
        Reporter(self, self._diagnose)
        steady_timer(self, self._world.scenario.period / settings.time_scale, self._tick)

    def _on_warning(self, robot: str, message: Any) -> None:
        if message.data:
            self._cleared_ns.pop(robot, None)
        else:
            self._cleared_ns[robot] = self._stamp_ns

    def _tick(self) -> None:
        period = self._world.period_ns
        if self._clock_out is not None:
            self._stamp_ns += period
            clock = Clock()
            clock.clock.sec, clock.clock.nanosec = divmod(self._stamp_ns, SECOND)
            self._clock_out.publish(clock)
        if not self._steps and not self._starter.may_start():
            self._view.publish(self._world.scenario, self._stamp_ns or time.time_ns())
            return
        if self._clock_out is not None:
            self._step()
            return
        now_ns = time.time_ns()
        if not self._steps:
            self._stamp_ns = now_ns - period
        # Catch up, so that stamps stay even.
        while self._stamp_ns + period <= now_ns + period // 2:
            self._stamp_ns += period
            self._step()

    def _step(self) -> None:
        stamp_ns, frame = self._stamp_ns, self._settings.world_frame
        self._began_ns = self._began_ns or stamp_ns
        if self._repeater and stamp_ns - self._began_ns > self._settings.repeat_after * SECOND:
            if not self._repeater.may_restart():
                return
            self._restart()
        warnings = {
            robot: stamp_ns - last > _LOCK_TIMEOUT_NS for robot, last in self._cleared_ns.items()
        }
        self._commands.drive(self._world)
        for robot, measurements in self._world.step(stamp_ns, warnings):
            if measurements[0].kind == Kind.PATH:
                self._out[robot, "plan"].publish(path_message(measurements[0], frame))
            elif measurements[0].sensor == "position":
                is_cut = self._settings.fault.input == "heading"
                message = position_message(measurements, frame, heading_expected=is_cut)
                self._out[robot, "position"].publish(message)
            elif measurements[0].sensor == "ranges":
                self._out[robot, "ranges"].publish(range_message(measurements[0]))
            else:
                self._out[robot, "velocity"].publish(
                    velocity_message(measurements, frame, _BASE_FRAME)
                )
        for robot, state in self._world.scenario.states.items():
            truth = Odometry(child_frame_id=_BASE_FRAME)
            set_header(truth, stamp_ns, frame)
            set_pose(truth.pose.pose, state.x, state.y, state.yaw)
            body, twist = (
                complex(state.vx, state.vy) * cmath.rect(1.0, -state.yaw),
                truth.twist.twist,
            )
            twist.linear.x, twist.linear.y, twist.angular.z = body.real, body.imag, state.yaw_rate
            self._out[robot, "ground_truth"].publish(truth)
        self._commands.publish(self._world)
        self._view.publish(self._world.scenario, stamp_ns)
        self._steps += 1

    def _restart(self) -> None:
        self._world, self._began_ns = World(self._settings), self._stamp_ns
        self._view.restart()

    def _diagnose(self) -> list[Any]:
        values = {
            "scenario": self._settings.scenario,
            "seed": self._settings.seed,
            "steps": self._steps,
        }
        message = "running" if self._steps else f"waiting for {self._starter.awaited}"
        return [status(OK, self.get_fully_qualified_name(), message, values)]
