"""Bounds on what a base has done with the commands that its guard passed."""

import cmath
import math
from collections import deque

from nongauss_estimation.config.guard import GuardSettings
from nongauss_estimation.fleet.free_space import along
from nongauss_estimation.guard.limits import Command

_SLUGGISH = 0.2  # m/s². A loaded AGV gathers speed faster than this.
_SPIN_UP = 0.2  # s that a base takes to reach a turn rate, beyond `base_delay`.
_LONGEST_STEP = 1.0  # s. After a longer pause the clock has jumped, or the base has timed out.


class Passed:
    """The base acts within `base_delay`, brakes at `braking` or harder, and gathers speed at any
    rate. That leaves its speed along `axis` between `lower` and `upper`.

    Totals are in the commanded frame, which is the body's when the guard started.
    """

    def __init__(self, settings: GuardSettings) -> None:
        self._settings = settings
        self._sent: deque[tuple[int, float]] = deque([(0, 0.0)])  # Times and signed speeds.
        self._turn, self._now_ns, self._lagging = 0.0, 0, 0.0
        self.axis, self.upper, self.lower = 1.0 + 0j, 0.0, 0.0  # In the body frame.
        self.yaw = self.turned = 0.0  # rad: the sum of the turns, and of their sizes.
        self.front = self.rear = 0j  # Where the upper and the lower speed have led.
        self.distance = 0.0  # The most that it has gone, m.
        self.asked = self.driven = 0.0  # How far it was told to go, m, and for how long, s.

    @property
    def speed(self) -> float:
        return max(self.upper, -self.lower)

    @property
    def velocity(self) -> complex:
        """The fastest that the base may be going, in the body frame."""
        return self.axis * math.copysign(self.speed, self.upper + self.lower)

    @property
    def turning(self) -> float:
        """How much of the commanded turn the base may have yet to make, rad."""
        return abs(self.yaw - self._lagging)

    def advance(self, now_ns: int) -> float:
        """Up to now, under the last command. Returns the seconds that have passed."""
        settings, sent = self._settings, self._sent
        elapsed = min(max((now_ns - self._now_ns) * 1e-9, 0.0), _LONGEST_STEP)
        acting_ns = self._now_ns - settings.base_delay * 1e9
        while len(sent) > 1 and not acting_ns < sent[1][0] <= now_ns:
            sent.popleft()
        speeds, self._now_ns = [speed for _, speed in sent], now_ns
        self.upper, ahead = self._bound(self.upper, max(speeds), elapsed)
        backward, behind = self._bound(-self.lower, -min(speeds), elapsed)
        self.lower, turn = -backward, self._turn * elapsed
        course = self.axis * cmath.rect(1.0, self.yaw + turn / 2.0)
        self.front, self.rear = self.front + ahead * course, self.rear - behind * course
        self.yaw, self.turned = self.yaw + turn, self.turned + abs(turn)
        lag = settings.base_delay + _SPIN_UP
        self._lagging -= (self.yaw - self._lagging) * math.expm1(-elapsed / lag)
        self.distance += max(ahead, behind, 0.0)
        if speeds[-1]:
            self.asked, self.driven = self.asked + abs(speeds[-1]) * elapsed, self.driven + elapsed
        return elapsed

    def _bound(self, speed: float, wanted: float, elapsed: float) -> tuple[float, float]:
        """An upper bound on a signed speed after `elapsed`, and on the way gone meanwhile."""
        rate = self._settings.braking if speed > 0.0 else _SLUGGISH
        after = max(wanted, speed - rate * elapsed, 0.0 if speed > 0.0 else -math.inf)
        return after, (max(speed, after) + after) / 2.0 * elapsed

    def note(self, command: Command) -> None:
        """What has just been sent."""
        if velocity := command.velocity:
            self.axis = velocity / math.copysign(abs(velocity), along(velocity, self.axis))
        speed, self._turn = along(velocity, self.axis), command.turn
        self._sent.append((self._now_ns, speed))
        self.upper, self.lower = max(self.upper, speed), min(self.lower, speed)
