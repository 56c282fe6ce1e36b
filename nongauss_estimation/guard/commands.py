"""How commands come to a guard, and for how long it has refused them."""

import math

from nongauss_estimation.config.guard import GuardSettings
from nongauss_estimation.guard.limits import Command

_STUTTER = 3.0  # s. After a longer gap between commands, the driver had stopped on purpose.
_LONG = 1e6  # s that stand for "never", since a report holds only finite numbers.


class CommandLog:
    def __init__(self, settings: GuardSettings) -> None:
        self.timeout = settings.command_timeout or settings.input_timeout
        self._last, self._stamp_ns, self._heard_ns = Command(), 0, 0
        self._moved_ns: int | None = None  # When a command to move last came.
        self._held_ns: int | None = None
        self._gap = 0.0  # Between the last two commands, if both were to move.

    def dated(self, command: Command, stamp_ns: int, now_ns: int) -> int:
        """Note a command, and say when it was given.

        Nav2's velocity smoother repeats its last header while it ramps down to a stop.
        """
        is_ramp = stamp_ns == self._stamp_ns and math.hypot(*command) < math.hypot(*self._last)
        self._gap = (now_ns - self._heard_ns) * 1e-9 * (any(command) and any(self._last))
        self._last, self._stamp_ns, self._heard_ns = command, stamp_ns, now_ns
        self._moved_ns = now_ns if any(command) else self._moved_ns
        return now_ns if is_ramp or not any(command) else stamp_ns or now_ns

    def note_verdict(self, passed: Command, now_ns: int) -> None:
        if passed.velocity or self.idle(now_ns) > _STUTTER:
            self._held_ns = None
        elif self._held_ns is None and self._last.velocity:
            self._held_ns = now_ns

    def idle(self, now_ns: int) -> float:
        """Seconds since the robot was told to move."""
        return _LONG if self._moved_ns is None else min(abs(now_ns - self._moved_ns) * 1e-9, _LONG)

    def held(self, now_ns: int) -> float:
        """Seconds for which it has been told to drive, and has not been let."""
        return 0.0 if self._held_ns is None else max(now_ns - self._held_ns, 0) * 1e-9

    def stutter(self, now_ns: int) -> str:
        if not self.timeout < self._gap < _STUTTER or self.idle(now_ns) > _STUTTER:
            return ""
        return (
            f"commands come {self._gap:.1f} s apart, so it stops between them: send them faster, "
            "or raise command_timeout"
        )
