"""Predictions along a path, each checked against where the robot then was.

Progress has no place that it returns to, so along the path the SCF is the Kalman filter. The offset
e across it does. With correlation ρ over the lead, Kalman predicts ρ·e, and misses the robot that
is on its way out. The SCF divides that by the ratio 1 − P/Γ = ρ² of (41), and predicts e/ρ, which
is right on average whatever the offset turns out to be. Its Π is measured, not derived.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nongauss_estimation.linalg import Array
from nongauss_estimation.regions.radius import gaussian_radius
from nongauss_estimation.tracking.estimate import Estimate
from nongauss_estimation.tracking.measurement import SECOND
from nongauss_estimation.tracking.plan.route import Route
from nongauss_estimation.tracking.plan.statistics import LEADS, ROUNDINGS, PathStatistics

REACH = 1.0  # s of travel: as far as a path follower looks ahead, and so as far as it strays.
# Five samples a second, less a margin for jitter. Closer ones would repeat each other's errors.
_PERIOD_NS = 19 * SECOND // 100
_SPAN = 0.25  # s of travel either way, over which the path's direction is taken.
_SETTLING = 1.0  # s, in which the speed returns to its usual value.
_UNSETTLED = 1.0  # s after a turn
_CONFIRMING = 5  # Samples in a row that must bear the path out.
_MISSED = gaussian_radius(0.9999, 2)
_VEERING = gaussian_radius(0.9999, 1)  # Times its mean square speed across the path.
_SURGE = 0.15  # Of its usual speed: by how much the true speed varies.
_CRAWL = 0.3  # Of its usual speed. Any slower, it is pausing, arriving or turning on the spot.
_TURN = math.radians(20.0)  # Less is within the jitter of a planned path.
_STEEPEST = 3.0  # The most that an offset is magnified: beyond, the present says next to nothing.


class Kinematics(NamedTuple):
    """What the sensors alone say."""

    stamp_ns: int
    point: complex
    velocity: complex
    speed_std: float = 0.0

    @classmethod
    def of(cls, estimate: Estimate) -> "Kinematics":
        return cls(estimate.stamp_ns, complex(*estimate.position), complex(*estimate.velocity))


class Prediction(NamedTuple):
    due_ns: int
    lead: int  # Of `LEADS`.
    turning: int
    centre: complex  # With no allowance for the usual lag.
    direction: complex
    offset: float  # When it was made.
    published: bool


class Following(NamedTuple):
    route: Route | None = None
    learned: PathStatistics = PathStatistics()
    conditional: bool = True  # False predicts as Kalman would, for comparison.
    seen_ns: int | None = None
    place: float = 0.0
    speed: float = 0.0  # Along the path.
    replanned: bool = False  # Since the last sample.
    turning_until_ns: int = 0  # A turn unsettles it for a while, and a new path may not show it.
    confirmed: int = 0  # Samples in a row.
    pending: tuple[Prediction, ...] = ()

    @property
    def holds(self) -> bool:
        return self.route is not None and self.confirmed >= _CONFIRMING

    def is_due(self, stamp_ns: int) -> bool:
        """Whether an estimate for that stamp should be given to `after`."""
        is_new = self.seen_ns is None or stamp_ns - self.seen_ns >= _PERIOD_NS
        return is_new and bool(self.route or self.pending)

    def rerouted(self, coordinates: tuple[float, ...]) -> "Following":
        return self._replace(route=Route.of(coordinates), place=0.0, speed=0.0, replanned=True)

    def interrupted(self) -> "Following":
        """For a robot that has been put somewhere else."""
        return self._replace(confirmed=0, pending=())

    def words(self) -> str:
        if self.route is None:
            return "there is no path to follow"
        if not self.holds:
            return "it is not moving along its path, so the regions do without that"
        offset = math.sqrt(self.learned.misfits.min())
        return f"it follows its path at {self.learned.cruise:.2g} m/s, {offset:.2g} m off"

    def after(self, estimate: Estimate, confidence: float) -> "Following":
        """With one more sample of the robot's motion."""
        speed_std = math.sqrt(max(estimate.motion().twist_covariance.item(0), 0.0))
        seen = Kinematics.of(estimate)._replace(speed_std=speed_std)
        learned, missed = self._checked(seen, confidence)
        pending = tuple(each for each in self.pending if each.due_ns > seen.stamp_ns)
        lost = self._replace(learned=learned, seen_ns=seen.stamp_ns, confirmed=0, pending=pending)
        if self.route is None:
            return lost
        found, offsets, drift = self._located(seen, self._reckoned(seen))
        lost = lost._replace(place=found.place, speed=found.speed, replanned=False)
        if drift is None:
            return lost

        if not (self.confirmed or learned.has_errors):  # So far it may all have been noise.
            learned = PathStatistics()
        now = lost._replace(learned=learned.with_speed(lost.speed))
        places, offset, _, turning, in_turn = now._reckoning(seen, LEADS)
        if in_turn:
            now = now._replace(turning_until_ns=seen.stamp_ns + round(_UNSETTLED * SECOND))
        missed |= drift**2 > _VEERING * now.learned.usual_drift(turning[0])
        learned = now.learned.with_drift(turning[0], drift, _VEERING / 2.0)
        if not missed:
            learned = learned.with_offsets(offsets)
        for each in self.pending:
            if each.published and LEADS[each.lead] == 1.0 and each.due_ns <= seen.stamp_ns:
                learned = learned.with_pair(each.offset, offset)
        centres, directions = now._placed(places, offset, LEADS)
        now = now._replace(learned=learned, confirmed=0 if missed else self.confirmed + 1)
        for lead, time in enumerate(LEADS.tolist()):
            due_ns, where = seen.stamp_ns + round(time * SECOND), (centres[lead], directions[lead])
            pending += (Prediction(due_ns, lead, turning[lead], *where, offset, now.holds),)
        return now._replace(pending=pending)

    def predictor(self, estimate: Estimate) -> Callable[[Array], tuple[Array, Array]] | None:
        """`ahead` from that estimate; None unless the robot has lately followed its path."""
        if not self.holds or estimate.stamp_ns - (self.seen_ns or 0) > 2.0 * REACH * SECOND:
            return None
        seen = Kinematics.of(estimate)
        if not self.replanned:
            return partial(self.ahead, seen)
        # A path that came since the last sample inherits the trust, if the robot drives on it.
        located, _, drift = self._located(seen, 0.0)
        return None if drift is None else partial(located.ahead, seen)

    def ahead(self, seen: Kinematics, times: Array) -> tuple[Array, Array]:
        """Centres at these times, and the covariances that the future adds to the present's."""
        places, offset, drift, turning, _ = self._reckoning(seen, times)
        lags, along, across = self.learned.expected_at(times, turning)
        centres, directions = self._placed(places + lags, offset, times)
        # A swerve takes a few samples to prove. Meanwhile the region reaches to where it leads.
        across = np.hypot(across, drift * np.minimum(times, REACH))
        axes = np.stack([along * directions, 1j * across * directions], axis=1)
        roots = np.stack([axes.real, axes.imag], axis=1)
        return np.column_stack([centres.real, centres.imag]), roots @ roots.transpose(0, 2, 1)

    def _checked(self, seen: Kinematics, confidence: float) -> tuple[PathStatistics, bool]:
        """Learn from the predictions that are due, and say whether the shortest clearly missed."""
        learned, missed = self.learned, False
        for each in self.pending:
            late = (seen.stamp_ns - each.due_ns) / SECOND
            if not 0.0 <= late < 2.0 * REACH:
                continue
            error = complex((seen.point - late * seen.velocity - each.centre) / each.direction)
            if each.lead == 0:
                lag, along, across = self.learned.expected(each.turning, 0)
                missed |= math.hypot((error.real - lag) / along, error.imag / across) ** 2 > _MISSED
            if each.published:  # Whatever happened next: the failures count too.
                learned = learned.with_error(each.turning, each.lead, error, confidence)
        return learned, missed

    def _located(
        self, seen: Kinematics, expected: float
    ) -> tuple["Following", Array, float | None]:
        """With the robot's place; its offset from each rounded path; and its speed across.

        The last is None unless it is driving along the path.
        """
        route, learned = self.route, self.learned
        assert route is not None
        pace = learned.cruise or max(abs(seen.velocity), 1e-9)
        reach, best = REACH * max(pace, abs(seen.velocity)), learned.best
        places = np.full(len(ROUNDINGS), route.locate(seen.point, seen.velocity, expected, reach))
        for _ in range(2):
            points, directions = route.frames(places, ROUNDINGS * pace, _SPAN * pace)
            apart = (seen.point - points) / directions
            places = places + apart.real
        place, velocity = places.item(best), complex(seen.velocity / directions[best])
        least = _CRAWL * learned.cruise
        if not self.holds:  # It takes more to gain trust than to keep it.
            least = max(least, seen.speed_std, abs(velocity.imag))
        on_it = abs(apart.imag.item(best)) < reach and -reach < place < route.length
        located = self._replace(
            seen_ns=seen.stamp_ns, place=place, speed=max(velocity.real, 0.0), replanned=False
        )
        return located, apart.imag, velocity.imag if on_it and velocity.real > least else None

    def _reckoned(self, seen: Kinematics) -> float:
        elapsed = 0.0 if self.seen_ns is None else (seen.stamp_ns - self.seen_ns) / SECOND
        return self.place + self.speed * elapsed

    def _reckoning(self, seen: Kinematics, times: Array) -> tuple[Array, float, float, Any, bool]:
        """Its places then; its offset and speed across; if a turn counts by then; and if now."""
        assert self.route is not None
        cruise, rounding, place = self.learned.cruise, self.learned.rounding, self._reckoned(seen)
        point, direction = self.route.frames(place, rounding, _SPAN * cruise)
        apart, velocity = (seen.point - point) / direction, seen.velocity / direction
        surplus = (velocity.real - cruise) * _SETTLING * -np.expm1(-times / _SETTLING)
        # The speed across a straight is mostly noise, and the speed along has as much.
        surplus /= 1.0 + self.learned.usual_drift(0) / (_SURGE * cruise) ** 2
        places = place + apart.real + np.maximum(cruise * times + surplus, 0.0)

        reach = REACH * cruise
        way = np.arange(place - reach, places[-1] + 1.5 * reach, 0.5 * reach)
        directions = self.route.frames(way, 0.5 * reach, _SPAN * cruise)[1]
        turned = (np.abs(np.angle(directions / direction)) > _TURN) | (way > self.route.length)
        first = way[turned.argmax()] if turned.any() else math.inf
        turning = (places + reach > first) | (seen.stamp_ns < self.turning_until_ns)
        return (
            places,
            float(apart.imag),
            float(velocity.imag),
            turning.astype(int),
            first < place + 0.5 * reach,
        )

    def _placed(self, places: Array, offset: float, times: Array) -> tuple[Any, Any]:
        assert self.route is not None
        learned = self.learned
        points, directions = self.route.frames(
            np.minimum(places, self.route.length), learned.rounding, _SPAN * learned.cruise
        )
        kept = learned.persistence**times
        gains = 1.0 / np.maximum(kept, 1.0 / _STEEPEST) if self.conditional else kept
        return points + 1j * directions * offset * gains, directions
