"""Whether the sensors show the travel that was passed, and what a robot may do until they do."""

import cmath
import math
from collections import deque
from typing import NamedTuple

from nongauss_estimation.config.guard import GuardSettings
from nongauss_estimation.guard.heading import Heading
from nongauss_estimation.guard.passed import Passed

_SHORTEST_LEG = 0.1  # m. Over less, the jitter in a fix's timing hides the speed.
_SCATTERS = 3.5  # In a leg: four standard deviations of the way between two fixes at rest.
_LENGTHS = 0.5, 1.5  # Of the passed leg: a sound localiser's is within half of it,
_ANGLE = 0.5  # and so within this many radians of its direction.
_RUN = 8  # Legs over which a heading is measured, which makes it good to about 0.05 rad.
_ODOMETRY_LEG = 0.02  # m: several times what the wheels' noise adds up to in a probe.
_PATIENCE = 1.5  # s of driving, in which a localiser at 1 Hz speaks, however fast the robot goes.
_PAUSE, _BACK_OFF = 2.0, 6.0  # Between probes: s, and at least the time held over this.


class _Mark(NamedTuple):
    """A fix, and the totals of the commands and the odometry when it came."""

    fix: complex
    front: complex
    rear: complex
    turned: float
    rolled: complex
    slip: float


class Leg(NamedTuple):
    """What the way between two fixes showed."""

    agrees: bool = False
    pushed: bool = False  # Both sensors saw the robot move, though nothing was passed.
    run: tuple[float, float] | None = None  # The angle of the commanded frame, and its doubt.


class Confirmation:
    """Only motion confirms: a sensor that shows a robot at rest may have frozen."""

    def __init__(self, settings: GuardSettings, passed: Passed, heading: Heading) -> None:
        self._settings, self._passed, self._heading = settings, passed, heading
        self._marks: deque[_Mark] = deque(maxlen=_RUN)  # The ends of legs that agreed, in a row.
        self.leg, self.has_odometry = _SHORTEST_LEG, False
        self._rolled, self._travel, self._progress = 0j, 0.0, 0.0
        self.restart()

    def restart(self) -> None:
        self._marks.clear()
        self._agreed: _Mark | None = None  # The end of the last leg that agreed.
        self._rested = 0.0  # s since then.
        self._denied = 0.0  # m that the localiser's fixes have failed to show.
        self._note_seen()
        self._travel_at_fix, self._driven_at_leg = self._travel, self._passed.driven
        self._distance = self._passed.asked
        self._held_for = self._paused = self._probed = 0.0

    def _note_seen(self) -> None:
        self._seen, self._progress = (self._passed.asked, self._passed.driven), 0.0

    @property
    def unconfirmed(self) -> float:
        return max(self._passed.asked - self._seen[0], self._denied)

    @property
    def _allowance(self) -> float:
        return max(self._settings.max_unconfirmed, 3.0 * self.leg)

    @property
    def is_shown(self) -> bool:
        """Some sensor has shown nearly all of the travel that was passed."""
        return self._passed.asked - self._seen[0] < _SHORTEST_LEG

    @property
    def is_unseen(self) -> bool:
        """No sensor shows the travel that was passed."""
        (distance, driven), passed = self._seen, self._passed
        return passed.asked - distance > self._allowance and passed.driven - driven > _PATIENCE

    @property
    def is_denied(self) -> bool:
        """The localiser speaks, and does not show it."""
        waited = self._passed.driven - self._driven_at_leg
        return self._denied > self._allowance and waited > _PATIENCE

    @property
    def is_held(self) -> bool:
        return self.is_unseen or self.is_denied

    @property
    def is_localiser_silent(self) -> bool:
        """While the odometry has gone further than any localiser waits to speak."""
        return self.has_odometry and self._travel - self._travel_at_fix > self._allowance

    @property
    def is_probing(self) -> bool:
        """A stop button looks like a frozen sensor, so a held robot creeps a little now and then.

        The pauses lengthen, which keeps the sum small: the neighbours must allow for all of it.
        """
        return self._paused > max(_PAUSE, self._held_for / _BACK_OFF)

    def advance(self, elapsed: float) -> None:
        step, self._distance = self._passed.asked - self._distance, self._passed.asked
        self._rested += 0.0 if self._passed.speed else elapsed
        self._travel += 0.0 if self.has_odometry else step
        if not self.is_held:
            self._held_for = self._paused = self._probed = 0.0
            return
        self._held_for, self._paused = self._held_for + elapsed, self._paused + elapsed
        if self.is_probing:
            self._probed += step
            wheels_suffice = self.has_odometry and not self.is_denied
            if self._probed > (1.5 * _ODOMETRY_LEG if wheels_suffice else self.leg / 2.0):
                self._paused = self._probed = 0.0

    def note_odometry(self, step: complex) -> None:
        self._rolled += step
        if self._passed.speed:
            self._travel += abs(step)
            self._progress += (step / self._passed.velocity).real * self._passed.speed
            if self._progress > _ODOMETRY_LEG:
                self._note_seen()
            self._progress = max(self._progress, 0.0)

    def note_fix(self, fix: complex, scatter: float, *, own: bool = True) -> Leg:
        """`own` is False for an estimate that stands in for a silent localiser."""
        passed, marks = self._passed, self._marks
        self.leg = max(_SHORTEST_LEG, _SCATTERS * scatter)
        if own:  # One fix after a long silence is not yet a denial.
            self._denied += min(self._travel - self._travel_at_fix, self._allowance / 2.0)
            self._travel_at_fix = self._travel
        here = _Mark(
            fix, passed.front, passed.rear, passed.turned, self._rolled, self._heading.slip
        )
        if marks and abs(fix - marks[-1].fix) < self.leg:
            return Leg()
        leg = self._judged(marks[-1], here) if marks else Leg()
        if marks and leg == Leg() and self._agreed is not None:  # One wild fix spoils two legs.
            leg = self._judged(self._agreed, here)._replace(run=None)
        if leg.run is None or not leg.agrees:
            marks.clear()
        marks.append(here)
        if leg.agrees or leg.pushed:
            self._note_seen()
            self._denied = self._rested = 0.0
            self._driven_at_leg, self._agreed = passed.driven, here
        return leg

    def _judged(self, start: _Mark, end: _Mark) -> Leg:
        way, front, rear, _, rolled, _ = (b - a for a, b in zip(start, end, strict=True))
        heading, is_paused = self._heading, self._held_for > _PAUSE
        lengths = [abs(front), abs(rear), *([abs(rolled)] if self.has_odometry else [])]
        if not front and not rear:
            if abs(way) > _LENGTHS[1] * self.leg:  # A fix that only wanders is just past a leg.
                heading.reopen()
            return Leg(pushed=_LENGTHS[0] * abs(rolled) < abs(way) < _LENGTHS[1] * abs(rolled))
        if abs(way) > _LENGTHS[1] * max(lengths):
            return Leg()
        is_whole = abs(way) >= _LENGTHS[0] * min(lengths)
        if is_paused and is_whole and min(lengths) < 2.0 * self.leg:
            heading.note_pause()  # It moves just when it is probed.
        apart = cmath.phase(way * (front + rear).conjugate() * cmath.rect(1.0, -heading.angle))
        doubt = min(heading.doubt, _ANGLE) if heading.is_contradicted else heading.doubt
        is_aligned, slip = abs(apart) < doubt + _ANGLE, end.slip - (self._agreed or start).slip
        if not is_aligned and abs(slip) > _ANGLE > abs(math.remainder(apart - slip, math.tau)):
            heading.reopen()  # Its yaw rate shows the same turn.
        if not is_whole:  # Part of it was passed to a base that could not move.
            return Leg(is_aligned and self.is_held)
        if is_aligned or heading.is_open:
            heading.is_contradicted = False
            return Leg(True, run=min((self._run(each, end) for each in self._marks), key=_doubt))
        heading.is_contradicted |= self._rested < _PAUSE
        return Leg(run=self._run(start, end) if self.is_held else None)

    def _run(self, start: _Mark, end: _Mark) -> tuple[float, float]:
        way, front, rear, turned, *_ = (b - a for a, b in zip(start, end, strict=True))
        if (front * rear.conjugate()).real <= 0.0:  # It changed gear, and may have gone either way.
            return 0.0, math.inf
        noise = self.leg / 2.0 / abs(way) if way else 1.0
        doubt = math.asin(min(noise, 1.0)) + turned.real + self._passed.turning
        return cmath.phase(way / (front + rear)), doubt


def _doubt(run: tuple[float, float]) -> float:
    return run[1]
