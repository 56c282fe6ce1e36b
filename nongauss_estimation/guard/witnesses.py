"""Where a robot may be: wherever its localiser, its odometry or its passed commands put it."""

import cmath
import math

import numpy as np

from nongauss_estimation.config.guard import GuardSettings
from nongauss_estimation.fleet.free_space import Points, stopping_distance
from nongauss_estimation.fleet.guard_report import PERIOD, REPORT, GuardReport
from nongauss_estimation.guard.confirmation import Confirmation, Leg
from nongauss_estimation.guard.heading import Heading
from nongauss_estimation.guard.limits import heading_doubt
from nongauss_estimation.guard.passed import Passed
from nongauss_estimation.guard.readings import Readings
from nongauss_estimation.guard.reckoning import DeadReckoning
from nongauss_estimation.linalg import Array
from nongauss_estimation.tracking.estimate import Motion

_PLAY = 0.1  # m by which sound witnesses differ, beyond the region, as their timing jitters.
_LATEST = 0.5  # s by which a sound fix may be older than the estimate.
_STEADY = 0.25  # rad. A heading that is known this well comes from more than one leg.


class Witnesses:
    def __init__(self, settings: GuardSettings) -> None:
        self._settings, self.passed = settings, Passed(settings)
        self._heading = Heading(self.passed)
        self._reckoning = DeadReckoning(self.passed, self._heading)
        # From the last fix that came while the odometry kept up: if that fails, the fix was sound.
        self._since_fix = DeadReckoning(self.passed, self._heading)
        self.confirmation = Confirmation(settings, self.passed, self._heading)
        self.readings: Readings | None = None  # The last.
        self._estimated: Motion | None = None  # The estimator's, if its heading means anything.
        self._place = self._located = 0j  # By the estimate, and by the localiser.
        self._epoch, self._least_size = 0.0, math.inf  # Of the regions since the start.

    def advance(self, now_ns: int) -> None:
        elapsed = self.passed.advance(now_ns)
        self._heading.advance()
        for each in (self._reckoning, self._since_fix):
            each.advance(self.confirmation.has_odometry)
        self.confirmation.advance(elapsed)

    def compare(self, readings: Readings, now_ns: int) -> None:
        """Set these against the commands passed until now."""
        self.advance(now_ns)
        before, self.readings, confirmation = self.readings, readings, self.confirmation
        self._place, self._located = readings.place, readings.place + readings.dissent
        is_new = 0.0 != self._epoch != readings.epoch != 0.0
        self._epoch, size = readings.epoch or self._epoch, readings.size
        if before is None or is_new:
            self._restart(size)
            before = readings._replace(fixes=0)
        self._heading.note_turns(readings.turned)
        step = readings.rolled - before.rolled
        confirmation.has_odometry = not cmath.isnan(step)
        if confirmation.has_odometry:
            self._reckoning.roll(step)
            confirmation.note_odometry(step)
        if size < self._least_size:
            for each in (self._reckoning, self._since_fix):
                each.refine(self._located, self._least_size - size)
            self._least_size = size
        if readings.fixes and readings.fixes != before.fixes:
            leg = confirmation.note_fix(readings.fix, readings.scatter)
            # The estimate is smoother than a fix, but takes a moment to follow one that has moved.
            near = self._least_size + confirmation.leg + abs(readings.velocity) * _LATEST
            is_behind = abs(readings.fix - self._located) > near
            self._note_leg(leg, readings.fix if is_behind else self._located, size)
            if readings.fix != before.fix and confirmation.is_shown:
                self._since_fix.restart(self._located)
        elif confirmation.is_localiser_silent:
            leg = confirmation.note_fix(self._place, readings.scatter, own=False)
            self._note_leg(leg, self._located, size)

    def _restart(self, size: float) -> None:
        self._heading.restart()
        self._reckoning.restart(self._located)
        self._since_fix.restart(self._located)
        self.confirmation.restart()
        self._least_size = size

    def _note_leg(self, leg: Leg, place: complex, size: float) -> None:
        if leg.pushed:
            self._restart(size)
        elif leg.agrees and self._reckoning.confirm(place, self._least_size + _PLAY):
            self._least_size = size
        if leg.run is not None and leg.run[1] < math.pi / 2.0:
            self._heading.note_run(*leg.run, self._estimated, agreed=leg.agrees)

    def _is_current(self, now_ns: int) -> bool:
        """Whether the estimate's velocity rests on news."""
        stamp_ns = self.readings.stamp_ns if self.readings else 0
        return abs(now_ns - stamp_ns) <= self._settings.input_timeout * 1e9

    def mended(self, motion: Motion, confidence: float, now_ns: int) -> Motion:
        """The estimator's motion, as far as the other witnesses bear it out."""
        self._estimated = motion if heading_doubt(motion, confidence) < math.pi / 2.0 else None
        motion = self._heading.mended(motion, confidence)
        if self._is_current(now_ns):
            return motion
        velocity = self.passed.velocity
        return motion._replace(twist=(velocity.real, velocity.imag, motion.twist[2]))

    def places(self) -> tuple[Points, Array]:
        """As in `REPORT`: points, and how far from each the centre of the region may be."""
        assert self.readings is not None
        rolled, size = self._reckoning, self.readings.size
        passed = self._since_fix if self.confirmation.has_odometry else rolled
        points = np.array([self._place, self._located, rolled.odometry, passed.front, passed.rear])
        spreads = 0.0, 0.0, rolled.odometry_spread, passed.spread, passed.spread
        return points, np.hypot(spreads, size) - size  # It is independent of the region's error.

    def disagreement(self) -> str:
        """Which witnesses disagree, in words; empty if none do."""
        confirmation = self.confirmation
        others = "odometry and commands" if confirmation.has_odometry else "commands"
        if confirmation.is_held:
            travel = f"the last {confirmation.unconfirmed:.1f} m of its"
            if confirmation.is_denied or not confirmation.has_odometry:
                return f"its localiser does not show {travel} {others}"
            return f"its localiser and odometry do not show {travel} commands"
        gap, spread = self._reckoning.gap(self._located)
        if abs(gap) > spread + self._least_size + confirmation.leg:
            return f"its localiser is {abs(gap):.1f} m from where its {others} put it"
        if (apart := abs(self._located - self._place)) > self._least_size + confirmation.leg:
            return f"its localiser and commands put it {apart:.1f} m from its estimate"
        if self._heading.is_disputed:
            return "its localiser, odometry and commands disagree on its heading"
        return ""

    def report(self, now_ns: int, idle: float, held: float, wanted: complex) -> GuardReport | None:
        if (readings := self.readings) is None:
            return None
        settings, passed, (turn, doubt) = self._settings, self.passed, self._reckoning.arc()
        points, spreads = self.places()
        velocity = passed.velocity * turn * cmath.rect(1.0, passed.yaw)
        run = stopping_distance(passed.speed, settings.base_delay + PERIOD, settings.braking)
        leading = 3 if passed.upper + passed.lower >= 0.0 else 4
        stop = points[leading] + (velocity / passed.speed * run if run else 0j)
        age, disagreement = 0.0, self.disagreement()
        if self._is_current(now_ns):
            age, sensed = max(0.0, (now_ns - readings.stamp_ns) * 1e-9), readings.velocity
            # The course of the commands is steadier than that of a few fixes.
            is_steered = velocity and doubt < _STEADY and not disagreement
            velocity = velocity * (sensed / velocity).real if is_steered else sensed
        record = (
            *(points, spreads, readings.shape, velocity, age),
            *(stop, spreads[leading] + doubt * run, passed.speed, self.confirmation.unconfirmed),
            *(bool(disagreement), settings.input_timeout, idle, held, wanted),
        )
        return GuardReport(now_ns, np.array([record], REPORT).view("<f8"))
