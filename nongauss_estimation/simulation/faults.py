"""One input of one robot going wrong, in any of the ways that a signal can."""

import cmath
import math
from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np

from nongauss_estimation.config.simulator import FaultSettings
from nongauss_estimation.guard.limits import Command
from nongauss_estimation.tracking.measurement import SECOND, Kind, Measurement

_KINDS = {
    "localiser": (Kind.POSITION, Kind.HEADING),
    "heading": (Kind.HEADING,),
    "wheels": (Kind.BODY_VELOCITY, Kind.WORLD_VELOCITY),
    "gyro": (Kind.YAW_RATE,),
}
_LOST, _SPIKES = 0.8, 0.1  # The shares of messages that `lossy` drops and that `spikes` hits.


class Fault:
    """Give it every message of its input, at each step; it returns those that arrive then.

    A value is a complex number, or a real one. A place's sign and scale are about where the fault
    began, so that the localiser shows the wrong motion rather than a step.
    """

    def __init__(self, settings: FaultSettings, rng: np.random.Generator) -> None:
        self.settings, self._rng = settings, rng
        self.way = cmath.rect(1.0, rng.uniform(-math.pi, math.pi))  # Of an offset or a drift.
        self._sound: dict[Any, complex] = {}  # Each signal's last value before the fault.
        self._past: dict[Any, deque[tuple[float, complex]]] = {}
        self._on_the_way: deque[tuple[float, Any]] = deque()

    def is_active(self, time: float) -> bool:
        """`time` is in seconds since the run began, as everywhere here."""
        settings = self.settings
        return 0.0 <= time - settings.start < (settings.duration or math.inf)

    def carried(self, time: float, messages: list[Any]) -> list[Any]:
        """What `silent`, `lossy` and `late` do to messages of any type."""
        kind = self.settings.kind if self.is_active(time) else ""
        if kind == "silent" or (kind == "lossy" and self._rng.random() < _LOST):
            messages = []
        delay = self.settings.amount * (kind == "late")
        self._on_the_way.extend((time + delay, each) for each in messages)
        arrived = []
        while self._on_the_way and (kind != "late" or self._on_the_way[0][0] <= time + 1e-9):
            arrived.append(self._on_the_way.popleft()[1])
        return arrived

    def sensed(self, time: float, messages: list[list[Measurement]]) -> list[list[Measurement]]:
        """Of a robot's sensors. Quantities that share a message with the faulty one are spared."""
        kinds = _KINDS.get(self.settings.input, ())
        spared = [[each for each in message if each.kind not in kinds] for message in messages]
        hit = [[self._measured(time, m) for m in each if m.kind in kinds] for each in messages]
        if not self.is_active(time) and not self._on_the_way:
            return messages
        return list(filter(None, [*spared, *self.carried(time, list(filter(None, hit)))]))

    def commanded(self, time: float, command: Command) -> list[Command]:
        velocity = self._value(time, "velocity", command.velocity, 1.0)
        turn = self._value(time, "turn", command.turn, 1.0).real
        return self.carried(time, [Command(velocity.real, 0.0, turn)])

    def _measured(self, time: float, measurement: Measurement) -> Measurement:
        is_place = measurement.kind == Kind.POSITION
        spared = measurement.kind == Kind.HEADING and self.settings.input == "localiser"
        if spared and self.settings.kind not in ("frozen", "lagging", "nan", "clock"):
            return measurement
        way = self.way if is_place else math.copysign(1.0, self.way.real)
        value = self._value(time, measurement.kind, complex(*measurement.value), way)
        is_shifted = self.settings.kind == "clock" and self.is_active(time)
        return replace(
            measurement,
            stamp_ns=measurement.stamp_ns + round(self.settings.amount * SECOND) * is_shifted,
            value=(value.real, value.imag)[: len(measurement.value)],
        )

    def _value(self, time: float, signal: Any, value: complex, way: complex) -> complex:
        settings, rng, size = self.settings, self._rng, self.settings.amount
        past = self._past.setdefault(signal, deque())
        past.append((time, value))
        while len(past) > 1 and past[1][0] <= time - size * (settings.kind == "lagging"):
            past.popleft()
        if not self.is_active(time):
            self._sound[signal] = value
            return value
        sound = self._sound.setdefault(signal, value)
        origin = sound if signal == Kind.POSITION else 0j
        noise = complex(*rng.normal(size=2)) if signal == Kind.POSITION else rng.normal()
        return {
            "frozen": sound,
            "zero": 0j,
            "sign": 2.0 * origin - value,
            "scale": origin + size * (value - origin),
            "offset": value + size * way,
            "drift": value + size * way * (time - settings.start),
            "noise": value + size * noise,
            "spikes": value + size * noise * (rng.random() < _SPIKES),
            "nan": complex(math.nan, math.nan),
            "lagging": past[0][1] if past[0][0] >= settings.start else sound,
        }.get(settings.kind, value)
