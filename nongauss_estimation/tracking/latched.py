"""Starting from an old pose that a localiser has latched.

AMCL and slam_toolbox publish only when the robot has moved some way, so the last pose, however
old, is within that distance of a robot that stands still now.
"""

import math
from dataclasses import replace

import numpy as np

from nongauss_estimation.linalg import rotation
from nongauss_estimation.tracking.clock import Arrival
from nongauss_estimation.tracking.health import Health
from nongauss_estimation.tracking.measurement import SECOND, Kind, Measurement

# How far the robot may go unreported: slam_toolbox's defaults, which are twice AMCL's. That is
# along its heading; so small a turn takes it no more than half as far to the side.
_AHEAD, _ASIDE, _TURN = 0.5, 0.25, 0.5  # m, m, rad
_WATCH_NS = SECOND  # Long enough for the slowest odometry to speak, and for its noise to average.
_AT_REST = 0.05  # Metres in one watch: above that noise, and below the speed of a docking robot.


class LatchedFix:
    """Holds the pose until the odometry, if there is any, has shown the robot to be at rest."""

    def __init__(self, arrival: Arrival, health: Health) -> None:
        self._arrival: Arrival | None = arrival
        self._health = health
        self._since_ns: int | None = None
        self._velocities: dict[str, list[complex]] = {}
        self._travelled = 0.0

    def watch(self, measurements: list[Measurement]) -> None:
        for each in measurements if self._arrival else ():
            if each.kind in (Kind.BODY_VELOCITY, Kind.WORLD_VELOCITY):
                self._velocities.setdefault(each.sensor, []).append(complex(*each.value))

    def due(self, present_ns: int) -> Arrival | None:
        """The pose, dated to the present; at most once."""
        if self._since_ns is None or not 0 <= present_ns - self._since_ns < 60 * SECOND:
            self._since_ns = present_ns  # The first call, or the data has moved to another clock.
        arrival, watched_ns = self._arrival, present_ns - self._since_ns
        if arrival is None or watched_ns < _WATCH_NS:
            return None
        speeds = [abs(sum(each)) / len(each) for each in self._velocities.values()]
        distance = float(np.max(speeds, initial=0.0)) * watched_ns / SECOND
        self._since_ns, self._velocities = present_ns, {}
        self._travelled += distance
        age = f"{(present_ns - arrival.stamp_ns) / SECOND:.0f} s old"
        if arrival.stamp_ns > present_ns:  # As after a simulator's reset, which moves the robot.
            self._arrival = None
            self._health.drop(arrival.sensor, "clock", "its latched pose is dated in the future")
        elif not self._travelled <= _ASIDE:
            self._arrival = None
            detail = f"its latched pose is {age}, and the robot has moved since"
            self._health.drop(arrival.sensor, "too_old", detail)
        if self._arrival is None or distance > _AT_REST:
            return None
        self._arrival = None
        self._health.listener(arrival.sensor, "latched", f"starting from its latched pose, {age}")
        return Arrival(arrival.sensor, present_ns, present_ns, _dated(arrival, present_ns))


def _dated(old: Arrival, stamp_ns: int) -> list[Measurement]:
    """With the variance, d²/3, of a move that is uniform within ±d."""
    yaws = [each.value[0] for each in old.measurements if each.kind == Kind.HEADING]
    reach = _AHEAD * np.eye(2)
    if yaws and math.isfinite(yaws[0]):
        reach = rotation(math.cos(yaws[0]), math.sin(yaws[0])) * (_AHEAD, _ASIDE)
    added = {Kind.POSITION: reach @ reach.T / 3.0, Kind.HEADING: np.array([[_TURN**2 / 3.0]])}
    return [
        replace(each, stamp_ns=stamp_ns, covariance=claim if claim is None else claim + more)
        for each in old.measurements
        for claim in [each.covariance]
        if (more := added.get(each.kind)) is not None
    ]
