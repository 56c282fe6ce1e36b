"""A wheeled base that follows velocity commands late, and keeps to the last one for ever."""

import cmath
import math
from collections import deque

from nongauss_estimation.guard.limits import Command
from nongauss_estimation.simulation.scenario import TrueState


class Base:
    def __init__(
        self,
        place: complex,
        yaw: float,
        period: float,
        *,
        acceleration: float = 0.4,
        braking: float = 1.0,
        delay: float = 0.1,
    ) -> None:
        self.place, self.yaw, self.speed, self.yaw_rate = place, yaw, 0.0, 0.0
        self.command = Command()
        self._period, self._acceleration, self._braking = period, acceleration, braking
        self._on_the_way = deque([self.command] * round(delay / period))

    @property
    def state(self) -> TrueState:
        place, velocity = self.place, cmath.rect(self.speed, self.yaw)
        return TrueState(
            place.real, place.imag, velocity.real, velocity.imag, self.yaw, self.yaw_rate
        )

    def step(self) -> None:
        self._on_the_way.append(self.command)
        wanted, _, self.yaw_rate = self._on_the_way.popleft()
        before, period = self.speed, self._period
        slowing = (wanted - before) * before < 0.0
        limit = (self._braking if slowing else self._acceleration) * period
        self.speed += min(max(wanted - before, -limit), limit)
        turn = self.yaw_rate * period
        self.place += cmath.rect((before + self.speed) / 2.0 * period, self.yaw + turn / 2.0)
        self.yaw = math.remainder(self.yaw + turn, math.tau)
