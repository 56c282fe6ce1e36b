"""Where the robot's own odometry has put it lately, for the world→odom transform of REP 105."""

import cmath
import math
from collections import deque
from typing import NamedTuple

from nongauss_estimation.linalg import Array
from nongauss_estimation.messages.fields import yaw_of
from nongauss_estimation.tracking.measurement import SECOND

_REACH_NS = SECOND // 2  # How far the trail may be extended past its ends.


class _Sample(NamedTuple):
    stamp_ns: int
    place: complex
    yaw: float


class OdomTrail:
    """Recent planar poses of the base in the odom frame."""

    def __init__(self) -> None:
        self._samples: deque[_Sample] = deque(maxlen=1000)

    def add(self, stamp_ns: int, base_in_odom: Array) -> None:
        if self._samples and stamp_ns <= self._samples[-1].stamp_ns:
            if stamp_ns > self._samples[-1].stamp_ns - SECOND:
                return
            self._samples.clear()  # The clock jumped back.
        self._samples.append(_Sample(stamp_ns, complex(*base_in_odom[:2, 3]), yaw_of(base_in_odom)))

    def odom_in_world(
        self, stamp_ns: int, pose: tuple[float, float, float]
    ) -> tuple[float, float, float] | None:
        """The odom frame's (x, y, yaw) that puts the base at `pose`; None with no odometry then."""
        samples = self._samples
        if (
            not samples
            or not samples[0].stamp_ns - _REACH_NS <= stamp_ns <= samples[-1].stamp_ns + _REACH_NS
        ):
            return None
        index = len(samples) - 1
        while index > 1 and samples[index - 1].stamp_ns > stamp_ns:
            index -= 1
        first, second = samples[max(index - 1, 0)], samples[index]
        share = (stamp_ns - first.stamp_ns) / max(second.stamp_ns - first.stamp_ns, 1)
        yaw = pose[2] - first.yaw - share * math.remainder(second.yaw - first.yaw, math.tau)
        place = complex(*pose[:2]) - cmath.rect(1.0, yaw) * (
            first.place + share * (second.place - first.place)
        )
        return place.real, place.imag, yaw
