"""Dead reckoning from the last place on which a robot's witnesses agreed."""

import cmath
import math

from nongauss_estimation.fleet.free_space import along
from nongauss_estimation.guard.heading import Heading
from nongauss_estimation.guard.passed import Passed

_SPEED_ERROR = 0.1  # Share of a distance by which a sound base or its odometry may miss it.
_VAGUE = 1.0  # m of spread, some 4 m of driving, at which it no longer outweighs a localiser.


class DeadReckoning:
    """Where the most and the least that was passed put the robot, and where its odometry does.

    The robot is within `spread` of the lines between those three. A localiser moves them only by
    that spread, so a small error is taken up while one that keeps growing is left showing.
    """

    def __init__(self, passed: Passed, heading: Heading) -> None:
        self._passed, self._heading = passed, heading
        self._counted = passed.front, passed.rear, passed.distance
        self.restart(0j)

    def restart(self, place: complex) -> None:
        self.front = self.rear = self._odometry = place
        self.spread = self.odometry_spread = 0.0
        self._since = self._passed.distance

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
        passed, (turn, spread) = self._passed, self.arc()
        front, rear, distance = self._counted
        self._counted = passed.front, passed.rear, passed.distance
        ahead, behind = (passed.front - front) * turn, (passed.rear - rear) * turn
        self.front, self.rear = self.front + ahead, self.rear + behind
        self.spread += (passed.distance - distance) * min(spread + _SPEED_ERROR, 1.0)
        if not has_odometry:
            self._odometry += (ahead + behind) / 2.0
            self.odometry_spread = self.spread

    def roll(self, step: complex) -> None:
        """The odometry has moved by this, in the body frame."""
        turn, spread = self.arc()
        self._odometry += step * turn * cmath.rect(1.0, self._passed.yaw)
        grown = self.odometry_spread + abs(step) * min(spread + _SPEED_ERROR, 1.0)
        self.odometry_spread = min(grown, self.spread)

    def nearest(self, place: complex) -> complex:
        odometry = self.odometry
        points = (_nearest_between(odometry, end, place) for end in (self.front, self.rear))
        return min(points, key=lambda each: abs(each - place))

    def misses(self, place: complex) -> float:
        return abs(place - self.nearest(place)) - self.spread

    def confirm(self, place: complex, tolerance: float) -> bool:
        """The localiser, which is seen to follow the robot, puts it here. True if that is news."""
        nearest = self.nearest(place)
        if abs(place - nearest) <= self.spread + tolerance:
            self.restart(nearest + _limited(place - nearest, self.spread))
        elif self.spread > _VAGUE:
            self.restart(place)
            return True
        return False

    def refine(self, place: complex, gain: float) -> None:
        """The estimate is now here, and better by `gain` metres than the one that this began at."""
        shift = _limited(place - self.nearest(place), gain)
        self.front, self.rear = self.front + shift, self.rear + shift
        self._odometry += shift


def _limited(vector: complex, length: float) -> complex:
    return vector if abs(vector) <= length else vector * length / abs(vector)


def _nearest_between(start: complex, end: complex, point: complex) -> complex:
    if not (square := abs(end - start) ** 2):
        return start
    return start + (end - start) * min(max(along(point - start, end - start) / square, 0.0), 1.0)
