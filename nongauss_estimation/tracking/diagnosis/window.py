"""The recent fixes as a few legs, and the one cost by which a dead-reckoned path fits them.

With c the chords that the fixes show over the legs, and a the path's,

    cost = ½ (c − G·a)ᴴ C⁻¹ (c − G·a)

The complex gain G turns and scales the whole path. C holds the fixes' white noise, which cancels
between neighbouring legs, and their drift and the odometry's slip, which do not. For a penalty,
any one fix may be a spike or any one leg a step of the localiser, so that neither decides.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from nongauss_estimation.linalg import Array
from nongauss_estimation.tracking.diagnosis.integrals import Mark
from nongauss_estimation.tracking.measurement import SECOND, Kind
from nongauss_estimation.tracking.odometry import SPIN, Key

LEGS, FEWEST_LEGS = 8, 3
_SPIKE, _STEP = 3.0**2 / 2.0, 4.0**2 / 2.0  # Their penalties: three sigmas, and the rarer, four.
SLIP = 0.08  # Of a leg: what sound odometry gets wrong on rough ground.
SOUND_SCALE = 1 / 1.3, 1.3  # Worn tyres or soft ground, which the filter absorbs.
ANY_SCALE = 0.0, 1e6
VELOCITIES = Kind.BODY_VELOCITY, Kind.WORLD_VELOCITY
_LAG = 0.5  # s, by which a sound velocity may be out of step with the fixes.
_SMOOTH = 10.0**2  # Fixes whose drift in a second has this many times their variance are filtered.
ARM = 0.5  # m from the base, at which an antenna may be mounted without a word.


class Fit(NamedTuple):
    cost: float
    path: int  # Which of those offered,
    gain: complex  # its G,
    chords: Array  # and G·a.


class Window:
    """`cuts` are the marks between the legs. A *step* is from one mark to the next."""

    def __init__(
        self, marks: Sequence[Mark], cuts: list[int], noise: float, crawl: float, lever: float
    ) -> None:
        """`noise` is a fix's variance per axis, and `crawl` a speed that may be mere drift."""
        self.marks, self._starts = marks[cuts[0] :], [each - cuts[0] for each in cuts[:-1]]
        self.start_ns, self.integrals = self.marks[0].stamp_ns, marks[-1].integrals
        times = np.array([(each.stamp_ns - self.start_ns) / SECOND for each in self.marks])
        self.seconds, self.durations = times.item(-1), times[1:] - times[:-1]
        self.times, self.spans = times[1:] - self.durations / 2.0, self.legs(self.durations)
        points = np.array([marks[each].fix for each in cuts])
        self.chords = points[1:] - points[:-1]
        self.totals = {
            key: np.array([each.integrals[key].total for each in self.marks])
            for key in self.integrals
        }
        rates = [np.abs(self.legs(self.steps(k))) for k in self.integrals if k[0] == Kind.YAW_RATE]
        for key in (
            each for each in self.integrals if each[0] == Kind.WORLD_VELOCITY and not rates
        ):
            values = np.array([marks[each].integrals[key].value for each in cuts])
            rates.append(abs(np.angle(values[1:] * values[:-1].conj() + 0.0)))
        # The least that any yaw rate turned in each leg. A wild one says nothing.
        self.turns = min(rates, key=sum, default=0.0 * self.spans)
        self.turns *= self.turns.sum() < SPIN * self.seconds
        self.lengths = np.abs(self.chords)
        swings = max(lever, ARM) * np.minimum(self.turns, 2.0)
        swings *= swings / (swings + self.lengths + 1e-12)  # On the move they only bend the course.
        drifts, count = self.marks[0].wander * self.spans + 1e-12, len(self.spans)
        self.tolerances = (SLIP * self.lengths) ** 2 + (crawl * self.spans) ** 2 + swings**2
        paces = [
            sum(abs(e.value) for k, e in marks[cut].integrals.items() if k[0] in VELOCITIES)
            for cut in cuts
        ]
        self.tolerances += np.minimum(_LAG * abs(np.diff(paces)), self.lengths / 2.0) ** 2
        self.noises, (shapes, penalties) = 2.0 * noise + drifts, _outliers(count)
        self.is_smooth = self.marks[0].wander > _SMOOTH * noise
        white = noise * shapes[: count + 1].T.dot(shapes[: count + 1])
        inverse = np.linalg.inv(white + np.diag(drifts + self.tolerances))
        # C⁻¹ with an infinite variance along each shape, by Sherman and Morrison's formula.
        pulls = shapes.dot(inverse)
        scaled = pulls / ((pulls * shapes).sum(axis=1, keepdims=True) + 1e-300)
        self._inverses = 0.5 * (inverse - pulls[:, :, None] * scaled[:, None])
        self._pulled = self._inverses.dot(self.chords)
        self._at_rest = self._pulled.dot(self.chords.conj()).real + penalties

    def steps(self, key: Key) -> Array:
        totals = self.totals[key]
        return totals[1:] - totals[:-1]

    def angles(self, key: Key) -> Array:
        """A heading, or a yaw rate's sum, in the middle of each step."""
        totals = self.totals[key].real
        return 0.5 * (totals[1:] + totals[:-1])

    def legs(self, steps: Array) -> Array:
        return np.add.reduceat(steps, self._starts, axis=-1)

    def fit(
        self, paths: Any, scale: tuple[float, float] = SOUND_SCALE, rotation: float = math.pi
    ) -> Fit:
        """The best of these rows of chords, with G within those limits."""
        paths = np.atleast_2d(paths)
        costs, gains = self.costs(paths, scale, rotation)
        best = int(costs.argmin())
        gain, path = gains.item(best), best % len(paths)
        return Fit(costs.item(best), path, gain, gain * paths[path])

    def costs(self, paths: Array, scale: tuple[float, float], rotation: Any) -> tuple[Array, Array]:
        """And the gains, with a row for each outlier and a column for each path."""
        crossed = self._pulled.dot(paths.T.conj())
        powers = (self._inverses.dot(paths.T) * paths.T.conj()).real.sum(axis=1)
        angles = np.minimum(np.maximum(np.arctan2(crossed.imag, crossed.real), -rotation), rotation)
        turns = np.exp(1j * angles)
        along = (crossed * turns.conj()).real
        sizes = np.minimum(np.maximum(along / np.maximum(powers, 1e-300), scale[0]), scale[1])
        return self._at_rest[:, None] + sizes * (sizes * powers - 2.0 * along), sizes * turns


@cache
def _outliers(legs: int) -> tuple[Array, Array]:
    """What a spike at each fix, a step in each inner leg, or neither does to the chords."""
    spikes = np.eye(legs + 1, legs) - np.eye(legs + 1, legs, k=-1)
    shapes = np.vstack([spikes, np.eye(legs)[1:-1], np.zeros(legs)])
    return shapes, np.repeat([_SPIKE, _STEP, 0.0], [legs + 1, legs - 2, 1])


def cuts_of(marks: Sequence[Mark], leg_ns: int) -> list[int]:
    """Back from the last mark, the fixes that are this far apart, while every input was heard."""
    cuts, end_ns, heard = list[int](), marks[-1].stamp_ns, marks[-1].integrals.keys()
    since_ns = max(each.since_ns for each in marks[-1].integrals.values())
    for index in range(len(marks) - 1, -1, -1):
        mark = marks[index]
        if mark.stamp_ns < since_ns or len(cuts) > LEGS or not heard <= mark.integrals.keys():
            break
        if mark.fix is not None and mark.stamp_ns <= end_ns:
            cuts.append(index)
            end_ns = mark.stamp_ns - leg_ns
    return cuts[::-1]
