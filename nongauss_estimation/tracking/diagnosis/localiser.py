"""How a source of positions can be wrong: frozen, stepped, moved, late, or claiming too much.

Each explanation reads the latest fixes beside odometry that is trusted. The last two rest on a
regression of each leg's chord on the odometry's, which needs no heading:

    |c| = scale·|a| − delay·(the change of speed) + arm·turn + k·|a|·turn² + error
"""

import cmath
import math
from collections.abc import Callable, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from nongauss_estimation.config.sensor import SensorSettings
from nongauss_estimation.tracking.diagnosis.fault import Fault, Remedy
from nongauss_estimation.tracking.diagnosis.integrals import Mark
from nongauss_estimation.tracking.diagnosis.window import ARM, LEGS, SLIP, SOUND_SCALE
from nongauss_estimation.tracking.learned.budget import KINDS, LATENCY
from nongauss_estimation.tracking.measurement import SECOND
from nongauss_estimation.tracking.odometry import Key
from nongauss_estimation.tracking.reckoning import NEVER

SIGMAS = 4.0  # A planar error passes this once in 3,000 times.
# After this, dead reckoning is no longer a rival to a localiser that stepped. A robot that stood
# may well have been carried, and waits half as long.
_TIE_NS = 20 * SECOND
_BURST = 3  # Fixes on each side of a step. Fewer may be a burst of outliers.
_BENDS = 32  # Whose median gives the fixes' noise to about a fifth.
_LEG_NS, _LEGS, _FEWEST = 2 * SECOND, 48, 10  # Of the regression: its legs, and their number.
_RUN = 3  # Legs, over which a drift stands out from white noise.
_DRIFT_TIME = 30.0  # s, for which a receiver's error usually builds up.
_UNREPORTED = 0.5  # m. slam_toolbox repeats or withholds its pose until it has gone this far.
_MISSED = 2.5  # Of its periods, after which a localiser has fallen silent.
_LONGEST_DELAY = 1.5  # s. A leg's chord is no longer linear in more.


class Motion(NamedTuple):
    """By the odometry between two marks."""

    chord: complex  # In a frame of its own.
    length: float
    turn: float
    speed_change: float


class Regression(NamedTuple):
    delay: float = 0.0
    delay_std: float = math.inf
    stray: float = 0.0  # The usual error over `_RUN` legs in a row, m.
    length: float = 0.0  # A usual leg's.


class Localiser(NamedTuple):
    """What has been seen of one source of positions."""

    key: Key
    sensor: SensorSettings
    fixes: tuple[Mark, ...] = ()  # The latest with new values.
    repeated: Mark | None = None  # The last value, when it last came again.
    variance: float = 0.0  # Of a fix's white noise, per axis; 0 while it is not known.
    start: Mark | None = None  # Of the leg under way.
    legs: tuple[tuple[float, ...], ...] = ()  # Each one's end in ns, claim, time and its terms.
    regression: Regression = Regression()
    wander: float = 0.0  # m² a second, by which the fixes stray from the odometry beyond noise.

    def after(self, mark: Mark, odometry: Sequence[Key]) -> "Localiser":
        """`odometry` is a trusted speed and then any trusted yaw rate or heading."""
        if self.fixes and mark.fix == self.fixes[-1].fix:
            return self._replace(repeated=mark)
        if len(self.fixes) > 1:
            (then_ns, _, first, *_), (mid_ns, _, middle, *_) = self.fixes[-2:]
            assert first is not None and middle is not None and mark.fix is not None
            share = (mid_ns - then_ns) / (mark.stamp_ns - then_ns)
            mark = mark._replace(bend=abs(middle - first - share * (mark.fix - first)))
        new = self._replace(fixes=(*self.fixes[-_BENDS:], mark), repeated=None)
        new = new._replace(variance=new.noise(-NEVER) or 0.0)
        start = self.start or mark
        if start.stamp_ns == new.spike_ns():
            return new.before(start.stamp_ns - 1)._replace(start=mark)
        if mark.stamp_ns - start.stamp_ns < _LEG_NS:
            return new._replace(start=start)
        return new._with_leg(start, mark, odometry)

    def spike_ns(self) -> int | None:
        """The stamp of the last fix but one, if it leapt away and back. No turn or step does."""
        bend = self.fixes[-1].bend or 0.0
        is_wild = bend**2 > SIGMAS**2 * 1.5 * self.variance > 0.0
        is_spike = is_wild and bend > abs(_chord(self.fixes[-3], self.fixes[-1]))
        return self.fixes[-2].stamp_ns if is_spike else None

    def before(self, stamp_ns: int) -> "Localiser":
        """Without what the odometry has seemed to show of it since then."""
        return self._with_legs(tuple(each for each in self.legs if each[0] < stamp_ns))

    def noise(self, since_ns: int) -> float | None:
        """A fix's variance per axis: that which the bends since then show, or the claim."""
        bends = sorted(e.bend for e in self.fixes if e.bend is not None and e.stamp_ns > since_ns)
        if len(bends) < (3 if since_ns == -NEVER else LEGS):
            return self.fixes[-1].claim or None
        # A planar Gaussian's median length is 1.18 sigmas, and a bend has 1.5 times the variance.
        return (bends[len(bends) // 2] / 1.18) ** 2 / 1.5

    def error(self) -> float:
        """A fix's whole error per axis, m, much as the error budget has it."""
        kind, noise = KINDS["gnss" if self.sensor.is_gnss else "local"], self.variance
        slow = kind.length * max(math.sqrt(noise), kind.usual) + self.sensor.bias.std**2
        if claim := max(each.claim for each in self.fixes[-2 * _BURST :]):
            slow = min(math.sqrt(slow * claim), 3.0**2 * claim)
        return math.sqrt(noise + slow)

    def period_ns(self) -> int:
        stamps = [each.stamp_ns for each in self.fixes]
        gaps = sorted(b - a for a, b in pairwise(stamps))
        return gaps[(len(gaps) - 1) // 2] if len(gaps) > 1 else SECOND // 2

    def _with_leg(self, start: Mark, end: Mark, odometry: Sequence[Key]) -> "Localiser":
        way, seconds = _motion(start, end, odometry), (end.stamp_ns - start.stamp_ns) / SECOND
        new, chord, noise = self._replace(start=end), _chord(start, end), 2.0 * self.variance
        if way is None or seconds > _RUN * _LEG_NS / SECOND:
            return new
        arc = abs(way.chord)
        if way.length > 1.1 * arc + 0.01 or abs(way.turn) > min(arc / ARM / 2.0 + 0.05, 1.5):
            return new  # It reversed, or turned sharply.
        # Noise lengthens a short chord. At rest any one axis stands for it; a crawl needs longer.
        if noise / 3.0**2 < arc**2 < 2.0**2 * noise:
            return self
        shown = abs(chord) - noise / 2.0 / arc if arc**2 > noise else chord.real + arc
        forward = math.copysign(1.0, end.integrals[odometry[0]].value.real)
        terms = arc, -way.speed_change, forward * way.turn, arc * way.turn**2, shown
        leg = end.stamp_ns, start.claim + end.claim, seconds, *terms
        return new._with_legs((*self.legs[1 - _LEGS :], leg))

    def _with_legs(self, legs: tuple[tuple[float, ...], ...]) -> "Localiser":
        if len(legs) <= _FEWEST // 2:
            return self._replace(legs=legs, regression=Regression(), wander=0.0)
        table, weights = np.array(legs)[:, 3:], np.ones((len(legs), 1))
        design, excess = table[:, :4], table[:, 4] - table[:, 0]
        for _ in range(3):  # Cauchy's weights, so that a jump or a spell of slip has no say.
            inverse = np.linalg.inv(design.T.dot(weights * design) + 1e-6 * np.eye(4))
            found = inverse.dot(excess.dot(weights * design))
            residuals = excess - design.dot(found)
            misses = np.abs(residuals)
            error = sorted(misses.tolist())[len(legs) // 2] / 0.6745 + 1e-9
            weights = 1.0 / (1.0 + (misses[:, None] / (2.5 * error)) ** 2)
        error *= len(legs) / (len(legs) - 4.0)  # For the terms fitted, and Student's tails.
        # A leg that falls short may be the wheels' slip, so the long ones stand for both sides.
        surplus = np.maximum(excess - (max(found[0], 0.0) + SLIP) * table[:, 0], 0.0)
        wander = 2.0 * max(surplus.dot(surplus) / len(legs) - self.variance, 0.0) / legs[-1][2]
        runs = sorted(np.abs(np.convolve(residuals, np.ones(_RUN), "valid")).tolist())
        stray = runs[len(runs) // 2] / 0.6745 * (len(legs) >= 2 * _FEWEST)
        fitted = found.item(1), error * math.sqrt(inverse[1, 1]), stray, table[:, 0].mean()
        is_sound = len(legs) >= _FEWEST and SOUND_SCALE[0] < 1.0 + found[0] < SOUND_SCALE[1]
        regression = Regression(*fitted) if is_sound else Regression()
        return self._replace(legs=legs, regression=regression, wander=wander)


def _chord(start: Mark, end: Mark) -> complex:
    assert start.fix is not None and end.fix is not None
    return end.fix - start.fix


def _motion(start: Mark, end: Mark, odometry: Sequence[Key]) -> Motion | None:
    """None unless the speed was heard at both ends, and all the way or else at rest."""
    pairs = [(start.integrals.get(key), end.integrals.get(key)) for key in odometry[:2]]
    (first, last), *steering = pairs or [(None, None)]
    if not (first and last) or (last.since_ns > start.stamp_ns and (first.value or last.value)):
        return None
    before, after = next(((a.total.real, b.total.real) for a, b in steering if a and b), (0.0, 0.0))
    chord = (last.total - first.total) * cmath.rect(1.0, (before + after) / 2.0)
    change = abs(last.value) - abs(first.value)
    return Motion(chord, last.length - first.length, after - before, change)


def _step(seen: Localiser, count: int, odometry: Sequence[Key]) -> complex:
    """How far the last `count` fixes have stepped; 0 unless each has, from each before them."""
    before, after = seen.fixes[-count - _BURST : -count], seen.fixes[-count:]
    least, rotation = SIGMAS * seen.error(), 0j
    if not before or not (way := _motion(before[-1], after[0], odometry)):
        return 0j
    is_outage = after[0].stamp_ns - before[-1].stamp_ns > _LEG_NS and way.length > _UNREPORTED
    if is_outage or abs(_chord(before[-1], after[0])) + way.length < least:
        return 0j
    for start, end in (*pairwise(before), *pairwise(after)):
        way = _motion(start, end, odometry)
        if way and odometry[1:] and abs(way.chord) > abs(_chord(start, end)) / 2.0:
            rotation += _chord(start, end) * way.chord.conjugate()
    rotation, steps = rotation / abs(rotation or 1.0), []
    for start, end in product(before, after):
        if not (way := _motion(start, end, odometry)):
            return 0j
        steps.append(_chord(start, end) - rotation * way.chord)
        slack = way.length * (min(0.2 + abs(way.turn) / 4.0, 2.0) if rotation else SOUND_SCALE[1])
        if abs(steps[-1]) < math.hypot(least, slack, ARM * min(abs(way.turn), 2.0)):
            return 0j
    # Wheels that miss the whole drive leave the fixes further off each time.
    step = steps[-count]
    return step if all(abs(each - step) < abs(step) / 2.0 for each in steps) else 0j


Explain = Callable[[Localiser, Mark, Sequence[Key], Fault | None], Fault | None]


def _frozen(seen: Localiser, now: Mark, odometry: Sequence[Key], old: Fault | None) -> Fault | None:
    """Wheels that spin under a localiser that holds still look the same, so both are covered."""
    first, last = seen.fixes[-1], seen.repeated
    if last is None or old:
        return last and old
    way, least = _motion(first, last, odometry), SIGMAS * math.sqrt(max(last.claim, first.claim))
    is_overdue = last.stamp_ns - first.stamp_ns > _MISSED * seen.period_ns()
    if not (is_overdue and way and abs(way.chord) > SOUND_SCALE[1] * _UNREPORTED + least):
        return None
    words = "it repeats one position while the odometry moves, as if frozen: check its driver"
    return Fault(seen.key, None, words, first.stamp_ns + 1, place=first.fix)


def _stepped(
    seen: Localiser, now: Mark, odometry: Sequence[Key], old: Fault | None
) -> Fault | None:
    """It may have found its place or lost it. A step back settles that, and otherwise time does."""
    fixes, speed = seen.fixes, now.integrals.get(odometry[0]) if odometry else None
    old = old if old and now.stamp_ns < old.seen[1] else None
    silence_ns, count = now.stamp_ns - fixes[-1].stamp_ns, _BURST
    if speed is None or len(fixes) < 2 or silence_ns >= _TIE_NS // 2:
        return old
    if silence_ns and (speed.value or silence_ns < 0.4 * SECOND):
        return old
    if silence_ns:  # A localiser that is silent at rest says only once that the robot was moved.
        most_ns, count = _MISSED * seen.period_ns(), 1
        wait_ns = 0.4 * SECOND if fixes[-1].stamp_ns - fixes[-2].stamp_ns > most_ns else most_ns
        ways = [_motion(*each, odometry) for each in (*pairwise(fixes[:-1]), (fixes[-1], now))]
        *earlier, stands = [bool(way and not way.length and abs(way.turn) < SLIP) for way in ways]
        speaks_at_rest = seen.repeated or seen.sensor.is_gnss or sum(earlier) >= _BURST
        if speaks_at_rest or not stands or silence_ns < wait_ns:
            return old
    elif len(fixes) < 2 * _BURST:
        return old
    since_ns = fixes[-count].stamp_ns
    if (old and since_ns <= old.since_ns) or not (step := _step(seen, count, odometry)):
        return old
    shift = step + (old.shift if old else 0.0)
    if abs(shift) < abs(step) / 2.0 and not silence_ns:
        return None
    words = (
        f"it stepped {abs(step):.1f} m that the odometry does not show, so the region covers both "
        "places: if the robot was not moved, check the localiser and its map"
    )
    remedy, shift = Remedy(restart=count == 1), max(shift, step, key=abs)
    variance = 2.0 * seen.error() ** 2  # The step is the difference of two fixes.
    way = _motion(fixes[-count - 1], now, odometry)
    span = since_ns, since_ns + _TIE_NS // (1 if way and way.length and count > 1 else 2)
    return Fault(seen.key, None, words, since_ns, NEVER, remedy, None, shift, variance, span)


def _late(seen: Localiser, now: Mark, odometry: Sequence[Key], old: Fault | None) -> Fault | None:
    (delay, std, _, length), sensor = seen.regression, seen.sensor
    more, speed = delay - sensor.delay, length * SECOND / _LEG_NS
    if old and (abs(more - old.remedy.delay) < max(std, LATENCY / 4.0) or std > LATENCY):
        is_surer = (2.0 * std * speed) ** 2 < old.variance
        return old._replace(variance=(std * speed) ** 2) if is_surer else old
    if (
        not max(SIGMAS * std, 1.5 * LATENCY) < more < _LONGEST_DELAY
        or std > 1.5 * LATENCY
        or more * speed < seen.error()
    ):
        return None
    words = (
        f"its fixes lag the odometry by {delay:.2f} s, as if stamped on arrival: stamp them when "
        f"they are measured, or set sensors.{seen.key[1]}.delay: {delay:.2f}"
    )
    since_ns, variance = old.since_ns if old else int(seen.legs[0][0]) - _LEG_NS, (std * speed) ** 2
    return Fault(seen.key, None, words, since_ns, remedy=Remedy(delay=more), variance=variance)


def _overconfident(
    seen: Localiser, now: Mark, odometry: Sequence[Key], old: Fault | None
) -> Fault | None:
    _, _, stray, length = seen.regression
    if not stray or not all(claims := sorted(each[1] for each in seen.legs)):
        return None if stray else old
    claim = claims[len(claims) * 9 // 10]  # A chord's. RTK's floats do not count against its fixes.
    ratio, seconds = (stray**2 - 1.5 * _RUN * (SLIP * length) ** 2) / claim, _RUN * _LEG_NS / SECOND
    if ratio < (0.5 if old else 2.5**2):  # That factor is over four standard errors of `stray`.
        return None
    widen = ratio + seen.wander * _DRIFT_TIME / claim
    if old and widen < 2.0 * old.remedy.widen:
        return old
    words = (
        f"it claims {math.sqrt(claim / 2.0):.2g} m but strays from the odometry by {stray:.2g} m "
        f"in {seconds:g} s, so its claim is not believed: mend its driver's covariance, or "
        f"set sensors.{seen.key[1]}.use_message_covariance: false"
    )
    since_ns = old.since_ns if old else int(seen.legs[0][0]) - _LEG_NS
    return Fault(seen.key, None, words, since_ns, remedy=Remedy(widen=widen))


# Each gives the fault that stands now, from the one that stood; and whether it also holds for
# ranges, whose place strays with the anchors in view, and beside a receiver's own velocity.
EXPLANATIONS: tuple[tuple[str, Explain, bool], ...] = (
    ("frozen", _frozen, True),
    ("stepped", _stepped, False),
    ("late", _late, False),
    ("overconfident", _overconfident, False),
)
