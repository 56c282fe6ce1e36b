"""Which way a robot faces when its estimator cannot say.

With fixes alone an estimator's heading is the direction of the velocity: unknown at rest, and wrong
by half a turn in reverse. With wheels too it may fade while the robot stands. The guard knows what
it sent: it sets that against where the robot went, and knows when no turn was asked for.
"""

import cmath
import math
from typing import NamedTuple

from nongauss_estimation.config.guard import GuardSettings
from nongauss_estimation.geometry.ellipses import principal_axes
from nongauss_estimation.guard.limits import Command, deviations, heading_doubt
from nongauss_estimation.regions.forecast import Forecast
from nongauss_estimation.tracking.estimate import Motion

_TURN_ERROR = 0.3  # Share of a commanded turn by which a base may miss it.
_FINE = 0.1  # rad: a step of the walls' directions, so there is no gain in knowing better.


class _Mark(NamedTuple):
    place: complex
    size: float  # The region's semi-major axis there.
    turned: float  # rad commanded until then, either way.
    stamp_ns: int


class Heading:
    def __init__(self, settings: GuardSettings) -> None:
        self._settings = settings
        self._yaw, self._doubt = 0.0, math.inf
        self._sent, self._sent_ns, self._turned = Command(), 0, 0.0
        self._going = 0j  # The body-frame direction of the stretch being driven.
        self._settling, self._fastest = 0.0, 0.0  # s until the base goes that way, and m/s.
        self._mark: _Mark | None = None  # Where the stretch began.
        self._latest: _Mark | None = None

    def note_sent(self, command: Command, now_ns: int) -> None:
        elapsed = max(0.0, (now_ns - self._sent_ns) * 1e-9)
        turn = self._sent.turn * elapsed
        self._yaw, self._doubt = self._yaw + turn, self._doubt + _TURN_ERROR * abs(turn)
        self._turned, self._settling = self._turned + abs(turn), self._settling - elapsed
        self._sent, self._sent_ns = command, now_ns
        if not (speed := abs(command.velocity)):
            self._mark = None  # A robot that is not driven may be pushed.
            return
        if abs(command.velocity / speed - self._going) > _FINE:
            braking = self._fastest / self._settings.braking
            self._settling = max(self._settling, self._settings.base_delay + braking)
            self._going, self._fastest, self._mark = command.velocity / speed, 0.0, None
        self._fastest = max(self._fastest, speed)

    def note_regions(self, regions: Forecast) -> None:
        place, size = complex(*regions.centres[0]), principal_axes(regions.shapes[0])[0]
        here, before = _Mark(place, size, self._turned, regions.stamp_ns), self._latest
        self._latest = here
        if before is not None:
            reach = self._fastest * (here.stamp_ns - before.stamp_ns) * 1e-9 + size + before.size
            if abs(place - before.place) > 2.0 * reach:  # The estimate jumped; no base did that.
                self._mark = None
        if self._mark is None or self._settling > 0.0:
            self._mark = here
            return
        run, sizes = here.place - self._mark.place, here.size + self._mark.size
        blur = math.asin(sizes / abs(run)) if abs(run) > sizes else math.inf
        bend = here.turned - self._mark.turned
        if blur + bend < math.pi / 2.0 and self._going:
            yaw = cmath.phase(run / self._going)
            if blur + bend < self._doubt or self._contradicts(yaw, blur + bend):
                self._yaw, self._doubt = yaw, blur + bend
        if min(blur, math.pi / 2.0) < max(bend, _FINE):  # A longer stretch would say no more.
            self._mark = here

    def mended(self, motion: Motion, confidence: float) -> Motion:
        """The motion with this heading, unless the estimator's is about as good."""
        (x, y, yaw), (forward, left, turning) = motion.pose, motion.twist
        doubt, velocity = heading_doubt(motion, confidence), complex(forward, left)
        # A heading that is only the velocity's direction has just this variance, and is no guide.
        sideways = motion.pose_covariance[2, 2] * abs(velocity) ** 2
        derived = math.isclose(sideways, motion.twist_covariance[1, 1], rel_tol=1e-3)
        usable = doubt < math.pi / 2.0 and not (derived and sideways)
        contradicts = usable and self._contradicts(yaw, doubt)
        if usable and doubt <= 2.0 * max(self._doubt, _FINE):  # It is fresher, so it may be wider.
            if doubt < self._doubt or contradicts:
                self._yaw, self._doubt = yaw, doubt
            return motion
        covariance = motion.pose_covariance.copy()
        covariance[2, 2] = math.inf if contradicts else (self._doubt / deviations(confidence)) ** 2
        velocity *= cmath.rect(1.0, yaw - self._yaw)
        twist = velocity.real, velocity.imag, turning
        return Motion((x, y, self._yaw), covariance, twist, motion.twist_covariance)

    def _contradicts(self, yaw: float, doubt: float) -> bool:
        return abs(math.remainder(yaw - self._yaw, math.tau)) > doubt + self._doubt
