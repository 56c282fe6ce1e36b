"""Which way a robot faces, by its commands and its localiser, beside what its estimator says.

With fixes alone an estimator's heading is the direction of the velocity: unknown at rest, and wrong
by half a turn in reverse. A wrong gyro or wheel sign turns it too. The guard knows what it sent: it
sets that against where the robot went, and knows when no turn was asked for.
"""

import cmath
import math

from nongauss_estimation.guard.limits import deviations, heading_doubt
from nongauss_estimation.guard.passed import Passed
from nongauss_estimation.tracking.estimate import Motion

TURN_ERROR = 0.3  # Share of a commanded turn by which a base may miss it.
# rad/m by which a base that is sent straight may veer, and by which its yaw rate may miss that.
_VEER, _UNSENSED = 0.1, 0.03
FINE = 0.1  # rad: a step of the walls' directions, so there is no gain in knowing better.
_SHARP = 0.5  # rad. After more of a turn, a base that skids may be further off than TURN_ERROR.


class Heading:
    """The angle from the commanded frame to the world's, as an interval.

    A reading moves it only by as much as it narrows it, so one that keeps pulling contradicts it.
    """

    def __init__(self, passed: Passed) -> None:
        self._passed, self._unasked = passed, 0.0
        self.slip = math.nan  # The sensed turns less the commanded ones, rad; NaN with no yaw rate.
        self.restart()

    def restart(self) -> None:
        self.angle, self._doubt = 0.0, math.inf
        self._turned, self._distance = self._passed.turned, self._passed.distance
        self._turned_at_run = -math.inf
        self._run: tuple[float, float] | None = None  # The last run's interval, if it is not ours.
        self._refuted = False  # The estimator's heading was against the last run, or the commands.
        # The localiser left the commanded course as the robot drove, so it was not turned by hand.
        self.is_disputed = self.is_contradicted = False

    @property
    def yaw(self) -> float:
        return self.angle + self._passed.yaw

    @property
    def doubt(self) -> float:
        return self._doubt + self._passed.turning

    def advance(self) -> None:
        passed = self._passed
        self._doubt += TURN_ERROR * (passed.turned - self._turned)
        step = passed.distance - self._distance
        sensed = math.inf if math.isnan(self.slip) else _UNSENSED * step + abs(self._unasked)
        self._doubt += min(_VEER * step, sensed)
        self._unasked *= not step
        self._turned, self._distance = passed.turned, passed.distance

    def note_turns(self, sensed: float) -> None:
        """The integral of the yaw rate."""
        before, self.slip = self.slip, sensed - self._passed.yaw
        self._unasked = self.slip - before if math.isfinite(self.slip - before) else 0.0

    @property
    def is_open(self) -> bool:
        """Whether the next runs outrank what is believed now."""
        return self._passed.turned - self._turned_at_run > _SHARP and not self.is_contradicted

    def reopen(self) -> None:
        """The robot has been moved or turned by hand."""
        self._turned_at_run, self.is_contradicted = -math.inf, False

    def note_pause(self) -> None:
        """The robot has stood for a while. With no yaw rate, nothing would show a turn by hand."""
        if math.isnan(self.slip) and not self.is_contradicted:
            self.reopen()

    def note_run(
        self, angle: float, doubt: float, estimated: Motion | None, *, agreed: bool
    ) -> None:
        """The angle from a stretch of commands to the stretch that the localiser saw."""
        before, self._run, is_better = self._run, (angle, doubt), doubt < self._doubt
        if not agreed:
            return
        # One run alone may be a step of the localiser's.
        is_repeated = before is not None and abs(_wrapped(angle - before[0])) < doubt + before[1]
        if self._narrow(angle, doubt):
            self._run = None
        if self.is_open and (is_better if self._run is None else is_repeated):
            self.angle, self._doubt, self._run = angle, doubt, None
        if doubt < _SHARP / 2.0 and self._run is None:  # The first leg may be mostly noise.
            self._turned_at_run = self._passed.turned
        if estimated is not None:
            apart = _wrapped(estimated.pose[2] - self._passed.yaw - angle)
            self._refuted = abs(apart) > doubt + self._passed.turning + _SHARP

    def _narrow(self, angle: float, doubt: float) -> bool:
        """False if this interval and ours are apart."""
        apart = _wrapped(angle - self.angle)
        if abs(apart) > self._doubt + doubt + FINE:
            return False
        doubt = max(doubt, FINE / 2.0)
        if (excess := self._doubt - doubt) > 0.0:
            self.angle, self._doubt = self.angle + min(max(apart, -excess), excess), doubt
        return True

    def mended(self, motion: Motion, confidence: float) -> Motion:
        """The motion with a heading that holds every one which a witness stands by."""
        (x, y, yaw), (forward, left, turning), passed = motion.pose, motion.twist, self._passed
        doubt, velocity = heading_doubt(motion, confidence), complex(forward, left)
        # A heading that is only the velocity's direction has just this variance, and is no guide.
        sideways = motion.pose_covariance[2, 2] * abs(velocity) ** 2
        derived = math.isclose(sideways, motion.twist_covariance[1, 1], rel_tol=1e-3)
        usable = doubt < math.pi / 2.0 and not (derived and sideways)
        if usable and math.isinf(self._doubt) and passed.speed:
            # It may have been learned from wheels that run against the commands.
            self._refuted |= (velocity / passed.velocity).real < 0.0
        rivals = [] if self._run is None else [(self._run[0] + passed.yaw, self._run[1])]
        if usable and not (self._refuted and math.isinf(self._doubt)):
            interval = yaw - passed.yaw, doubt + passed.turning
            if self._refuted or not self._narrow(*interval):
                if abs(_wrapped(yaw - self.yaw)) > doubt + self.doubt + FINE:
                    rivals.append((yaw, doubt))
            elif not rivals and doubt <= 2.0 * max(self.doubt, FINE):
                self.is_disputed = False
                return motion  # It is fresher than ours, so it may be wider.
        self.is_disputed = bool(rivals)
        middle, width = self.yaw, min(self.doubt, math.pi)
        for rival, spread in rivals:
            apart = _wrapped(rival - middle)
            low, high = min(-width, apart - spread), max(width, apart + spread)
            middle, width = middle + (low + high) / 2.0, (high - low) / 2.0
        covariance = motion.pose_covariance.copy()
        covariance[2, 2] = (width / deviations(confidence)) ** 2
        velocity *= cmath.rect(1.0, yaw - middle)
        twist = velocity.real, velocity.imag, turning
        return Motion((x, y, middle), covariance, twist, motion.twist_covariance)


def _wrapped(angle: float) -> float:
    return math.remainder(angle, math.tau)
