"""Dead reckoning from the last place on which a robot's witnesses agreed."""

import cmath
import math
from typing import NamedTuple

from nongauss_estimation.fleet.free_space import along
from nongauss_estimation.guard.heading import Heading
from nongauss_estimation.guard.passed import Passed

# The shares of a distance by which a sound base, and sound odometry, may miss it.
_BASE_ERROR, _ODOMETRY_ERROR = 0.1, 0.05
_SETTLING = 10.0  # m, by which dead reckoning may be a metre out: it then yields to a localiser.


class _Dispute(NamedTuple):
    """As things stood when a localiser was first found apart."""

    gap: complex
    furthest: float  # From it to either end of the commands' line.
    distance: float  # The commands' total.


class DeadReckoning:
    """Where the most and the least that was passed put the robot, and where its odometry does.

    The robot is within `spread` of the line from `rear` to `front`, or within `odometry_spread` of
    `odometry`. A localiser moves them only by that spread, so a small error is taken up while a
    step, or an error that keeps growing, is left showing.
    """

    def __init__(self, passed: Passed, heading: Heading) -> None:
        self._passed, self._heading, self._has_odometry = passed, heading, False
        self._counted = passed.front, passed.rear, passed.distance
        self.restart(0j)

    def restart(self, place: complex) -> None:
        self.front = self.rear = self._odometry = place
        self.spread = self.odometry_spread = 0.0
        self._since = self._passed.distance
        self._dispute: _Dispute | None = None

    @property
    def odometry(self) -> complex:
        """No further from the commands' place than they went, whatever the wheels say."""
        middle = (self.front + self.rear) / 2.0
        return middle + _limited(self._odometry - middle, self._passed.distance - self._since)

    def arc(self) -> tuple[complex, float]:
        """The centre and radius of a disc that holds a unit step of the commanded frame."""
        doubt = min(self._heading.doubt, math.pi / 2.0)
        return cmath.rect(math.cos(doubt), self._heading.angle), math.sin(doubt)

    def advance(self, has_odometry: bool) -> None:
        passed, (turn, doubt), self._has_odometry = self._passed, self.arc(), has_odometry
        front, rear, distance = self._counted
        self._counted = passed.front, passed.rear, passed.distance
        ahead, behind = (passed.front - front) * turn, (passed.rear - rear) * turn
        self.front, self.rear = self.front + ahead, self.rear + behind
        self.spread += (passed.distance - distance) * math.hypot(doubt, _BASE_ERROR)
        if not has_odometry:
            self._odometry += (ahead + behind) / 2.0
            self.odometry_spread = self.spread

    def roll(self, step: complex) -> None:
        """The odometry has moved by this, in the body frame."""
        turn, doubt = self.arc()
        self._odometry += step * turn * cmath.rect(1.0, self._passed.yaw)
        grown = self.odometry_spread + abs(step) * math.hypot(doubt, _ODOMETRY_ERROR)
        self.odometry_spread = min(grown, self.spread)

    def gap(self, place: complex) -> tuple[complex, float]:
        """From where the robot is reckoned to be to this place, and how much of it is explained.

        Odometry that the commands bear out is the sharper witness, and speaks for both.
        """
        odometry, by_commands = self.odometry, (self._off_the_line(place), self.spread)
        if self._dispute is not None:  # It has not come back just because the line grew longer.
            by_commands = self._furthest(place), self.spread
        by_odometry = place - odometry, self.odometry_spread
        if self._has_odometry and abs(self._off_the_line(odometry)) <= self.spread:
            return by_odometry
        witnesses = [by_commands, by_odometry][: 1 + self._has_odometry]
        return min(witnesses, key=lambda each: abs(each[0]) - each[1])

    def _furthest(self, place: complex) -> complex:
        return max(place - self.front, place - self.rear, key=abs)

    def _off_the_line(self, place: complex) -> complex:
        line, offset = self.front - self.rear, place - self.rear
        return offset - line * min(max(along(offset, line) / (abs(line) ** 2 or 1.0), 0.0), 1.0)

    def confirm(self, place: complex, tolerance: float) -> bool:
        """The localiser, which is seen to follow the robot, puts it here. True if that is news."""
        furthest, distance, old = abs(self._furthest(place)), self._passed.distance, self._dispute
        if old is not None and furthest < old.furthest - abs(old.gap) / 2.0:
            self._dispute = old = None  # It has come back.
        gap, spread = self.gap(place)
        if abs(gap) <= spread + tolerance:
            self.restart(place - gap + _limited(gap, spread))
            return False
        driven = 0.0 if old is None else distance - old.distance
        if old is None or abs(gap - old.gap) > tolerance + 2.0 * _BASE_ERROR * driven:
            self._dispute = _Dispute(gap, furthest, distance)  # One that grows is never settled.
        elif driven > _SETTLING:
            self.restart(place)
            return True
        return False

    def refine(self, place: complex, gain: float) -> None:
        """The estimate is now here, and better by `gain` metres than the one that this began at."""
        shift = _limited(self.gap(place)[0], gain)
        self.front, self.rear = self.front + shift, self.rear + shift
        self._odometry += shift


def _limited(vector: complex, length: float) -> complex:
    return vector if abs(vector) <= length else vector * length / abs(vector)
