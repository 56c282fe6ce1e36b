"""Fault detection and isolation: each explanation is tested against "all sound"."""

import math
from bisect import bisect_left
from itertools import pairwise, product

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.sensor import ChannelSettings
from nongauss_estimation.tracking.diagnosis import explanations, localiser
from nongauss_estimation.tracking.diagnosis.comparison import BIAS, CRAB, SKID, STEERING, Comparison
from nongauss_estimation.tracking.diagnosis.evidence import PATIENCE_NS, Evidence
from nongauss_estimation.tracking.diagnosis.fault import Fault
from nongauss_estimation.tracking.diagnosis.integrals import Mark, held_until, integrated
from nongauss_estimation.tracking.diagnosis.localiser import Localiser
from nongauss_estimation.tracking.diagnosis.window import (
    FEWEST_LEGS,
    LEGS,
    SLIP,
    SOUND_SCALE,
    Window,
    cuts_of,
)
from nongauss_estimation.tracking.engine import FUSED, Outcome, copied
from nongauss_estimation.tracking.learned.multilateration import solved
from nongauss_estimation.tracking.measurement import SECOND, Kind, Measurement
from nongauss_estimation.tracking.odometry import SPIN, Key, OdometryLog
from nongauss_estimation.tracking.reckoning import NEVER
from nongauss_estimation.tracking.stated.laws import velocity_law

# The least leg of each window. The first cannot tell a fault from latency, and serves only for a
# twist that was never filled in. Odometry drifts too far over more than the last.
_LEGS_NS = [round(0.17 * 2**size * SECOND) for size in range(5)]
KEPT_NS = 36 * SECOND
# By how much an explanation must beat "all sound" for the input to be left out without a word, and
# for it to be named: about three, and four and a half, sigmas.
_DOUBT, _NAME = 3.5, 10.0
_MISFIT = 1.5  # The cost of a leg, above which a path does not fit. Noise alone costs 1.
_TURNING = 4.0 * BIAS  # rad/s: plainly more than bias and noise.


class IntegrityMonitor:
    """It reads the fixes and the odometry log, and never the engine's state."""

    def __init__(self, settings: EstimatorSettings, log: OdometryLog) -> None:
        self._sensors, self._log, sensors = settings.sensors, log, settings.sensors.items()
        self._speed_noises = {
            name: math.sqrt(velocity_law(name, each).covariance.item(0)) for name, each in sensors
        }
        self._references = {  # Fixes that fade or drop out show no travel.
            name for name, e in sensors if e.channel == ChannelSettings(origin=e.channel.origin)
        }
        # The "velocity" of a linear plant need not be its position's rate of change.
        self._is_on = settings.model != "linear"

    def step(self, old: Evidence, event: Measurement) -> tuple[Evidence, Outcome]:
        """After a fix, a range or a tick."""
        now_ns, samples, marks = event.stamp_ns, self._log.samples, old.marks
        if not (self._is_on and samples and (marks or samples[0][:2] < (now_ns, event.kind))):
            return old, FUSED
        new = copied(old)
        fix = self._place(new, event)
        if fix is None and (event.sensor or (marks and now_ns - marks[-1][0] < _LEGS_NS[0])):
            return new, FUSED
        new.integrated = now_ns, event.kind
        heard = samples[bisect_left(samples, old.integrated) : bisect_left(samples, new.integrated)]
        new.integrals, marks = (
            integrated(old.integrals, heard),
            marks[bisect_left(marks, (now_ns - KEPT_NS,)) :],
        )
        new.marks = (*marks, Mark(now_ns, held_until(new.integrals, now_ns)))
        trusted = new.trusted(doubted=False)
        odometry = [key for key in trusted if key[0] == Kind.BODY_VELOCITY][:1]
        odometry += [key for key in trusted if key[0] in STEERING and odometry][:1]
        odometry = odometry or [key for key in trusted if key[0] == Kind.WORLD_VELOCITY][:1]
        if fix is not None:
            self._mark(new, event, fix, odometry)
        self._try_without_fixes(new)
        for seen, (name, explain, always) in product(
            new.localisers.values(), localiser.EXPLANATIONS
        ):
            if always or (
                seen.key[0] == Kind.POSITION and Kind.WORLD_VELOCITY not in dict(odometry)
            ):
                _try_localiser(new, seen, (name, seen.key), explain, odometry)
        return new, FUSED

    def _place(self, new: Evidence, event: Measurement) -> complex | None:
        """Where the event puts the robot, unless it comes too soon after the last to be marked."""
        seen, now_ns = new.localisers.get((event.kind, event.sensor)), event.stamp_ns
        last_ns = (seen.repeated or seen.fixes[-1]).stamp_ns if seen else -NEVER
        due = now_ns - last_ns >= _LEGS_NS[0] and event.sensor in self._references
        if event.kind != Kind.RANGE:
            return complex(*event.value) / self._sensors[event.sensor].scale if due else None
        fresh = {name: each for name, each in new.ranges.items() if now_ns - each.stamp_ns < SECOND}
        new.ranges = fresh = {**fresh, event.anchor: event}
        due = due and all(each.stamp_ns > last_ns for each in fresh.values())
        return solved([each.value for _, each in sorted(fresh.items())]) if due else None

    def _mark(self, new: Evidence, event: Measurement, fix: complex, odometry: list[Key]) -> None:
        key, claim, now = (event.kind, event.sensor), event.covariance, new.marks[-1]
        seen = new.localisers.get(key) or Localiser(key, self._sensors[key[1]])
        claims = claim is not None and seen.sensor.use_message_covariance and key[0] != Kind.RANGE
        variance = (claim.item(0) + claim.item(-1)) / 2.0 if claim is not None and claims else 0.0
        mark = Mark(*now[:2], fix, variance, None, seen.wander)
        seen = seen.after(mark, odometry)
        last = new.localisers.get(new.reference or key)
        if not last or now.stamp_ns - last.fixes[-1].stamp_ns > KEPT_NS // 3:
            new.marks = new.marks if new.reference == key else new.without_fixes().marks
            new.reference = key  # After so long, another sensor's fixes take over.
        new.localisers = {**new.localisers, key: seen}
        if key == new.reference and not seen.repeated:
            new.marks = (*new.marks[:-1], mark)
            if (spike_ns := seen.spike_ns()) is not None:  # A window allows for only one.
                new.marks = tuple(Mark(*e[:2]) if e[0] == spike_ns else e for e in new.marks)
            self._try_windows(new, seen, math.hypot(*(event.lever or seen.sensor.offset[:2])))

    def _try_windows(self, new: Evidence, seen: Localiser, lever: float) -> None:
        """Each once in a leg's time."""
        now, usual, marks = new.marks[-1], seen.variance, new.marks
        speeds = [key for key in now.integrals if key[0] not in STEERING]
        if not (usual and speeds):
            return
        crawl = max(max(SLIP * new.proven.get(k, 0.0), self._speed_noises[k[1]]) for k in speeds)
        blank = [key for key in speeds if now.integrals[key].is_blank and not new.open(key)]
        for size, leg_ns in enumerate(_LEGS_NS):
            if now.stamp_ns - new.tried_ns.get(size, -NEVER) < leg_ns or not (size or blank):
                continue
            cuts = cuts_of(marks, max(leg_ns, round(2.0 * seen.sensor.delay * SECOND)))
            shortest_ns = (
                min(marks[b][0] - marks[a][0] for a, b in pairwise(cuts)) if cuts[1:] else 0
            )
            if len(cuts) <= FEWEST_LEGS or 2 * leg_ns <= min(shortest_ns, _LEGS_NS[-1] + 1):
                continue  # Too few fixes; or so slow that the next window is the same.
            new.tried_ns, claim = (
                {**new.tried_ns, size: now.stamp_ns},
                max(marks[e].claim for e in cuts),
            )
            # A fault that has just begun, or ended, shows only in the later half.
            for part in (cuts, cuts[LEGS // 2 :])[: 1 + (size > 1 and len(cuts) > LEGS)]:
                burst = seen.noise(marks[part[0]].stamp_ns) or 0.0  # So few bends scatter twofold.
                noise = max(burst if burst > 2.0**2 * usual else usual, claim)
                if self._try(
                    new, Window(marks, part, noise, crawl, lever), speeds if size else blank
                ):
                    break

    def _try(self, new: Evidence, window: Window, speeds: list[Key]) -> bool:
        """Each velocity alone, and then whatever steers the first that fits. True if all do."""
        is_calm = (
            not any(e.is_open for e in new.faults) and window.integrals.keys() <= new.proven.keys()
        )

        def fits(key: Key, speed: Key) -> bool:
            trusted, proven = new.trusted(doubted=True), key in new.proven
            return _test(new, Comparison(window, key, speed, trusted, self._sensors, proven=proven))

        steered = [key for key in window.integrals if key[0] in STEERING]
        if is_calm and steered and [kind for kind, _ in speeds] == [Kind.BODY_VELOCITY]:
            angles = np.array([window.angles(key) for key in steered])
            paths = window.legs(window.steps(speeds[0]) * np.exp(1j * angles))
            turns = [math.pi if kind == Kind.YAW_RATE else CRAB for kind, _ in steered]
            if window.costs(paths, SOUND_SCALE, np.array(turns))[0].min(
                axis=0
            ).max() < _DOUBT + len(window.chords):
                return True
        sound = [key for key in speeds if fits(key, key)]
        wheels = [k for k in sound if k[0] == Kind.BODY_VELOCITY and window.steps(k).any()]
        steering = [fits(key, wheels[0]) for key in steered if wheels]
        return sound == speeds and all(steering)

    def _try_without_fixes(self, new: Evidence) -> None:
        """A doubt lapses, wheels that stop no longer slip, and new yaw rates must be plausible."""
        now = new.marks[-1]
        for each in new.faults:
            integral = now.integrals.get(each.key)
            if not each.words and now.stamp_ns - each.seen[1] > PATIENCE_NS:
                new.record(each, None)
            elif (
                each.is_open
                and explanations.SLIPPING in each.words
                and integral
                and not integral.value
            ):
                new.record(each, each._replace(until_ns=now.stamp_ns, seen=(now[0], now[0])))
        turning = [key for key in new.trusted(doubted=True) if key[0] == Kind.YAW_RATE]
        if all(key in new.proven for key in turning):
            return
        then = new.marks[max(bisect_left(new.marks, (now.stamp_ns - SECOND // 2,)) - 1, 0)]
        span, seconds = (then.stamp_ns, now.stamp_ns), (now.stamp_ns - then.stamp_ns) / SECOND
        rates = {
            key: (now.integrals[key].total - then.integrals[key].total).real / seconds
            for key in turning
            if seconds and key in then.integrals and now.integrals[key].since_ns <= then.stamp_ns
        }
        for key, other in product(sorted(rates.keys() - new.proven.keys()), rates):
            own, peer = rates[key], rates[other]
            more, less = sorted((own, peer), key=abs, reverse=True)
            is_wild = abs(own) > (SKID * SPIN if key == other else SPIN + 2.0 * SKID * abs(peer))
            differs = abs(more) / SKID - math.copysign(1.0, more) * less > _TURNING
            if is_wild or (differs and abs(peer) < SKID * SPIN):
                is_named = is_wild and key != other and abs(peer) > _TURNING
                words = (
                    explanations.scaled(key, self._sensors[key[1]], own / peer) if is_named else ""
                )
                new.flag(Fault(key, key, words, new.marks[0].stamp_ns, seen=span, from_start=True))
                if words:
                    return
            elif key != other and more * less > more**2 / SKID > SKID * _TURNING**2:
                new.clear(key, span, 0.0)


def _test(new: Evidence, seen: Comparison) -> bool:
    """Flag it, or clear it, if the window shows enough. True if it fits and stands clear."""
    key, window, sound = seen.key, seen.window, seen.sound()
    old, legs, span = new.open(key), len(window.chords), (window.start_ns, new.marks[-1].stamp_ns)
    if fits := sound.cost < _MISFIT * legs:
        speed = (window.lengths / window.spans).min()
        slowest = 0.0 if old and explanations.STANDING in old.words else 1.0 / SKID
        is_news = old or speed > (1.0 + 2.0 * SLIP) * new.proven.get(key, -1.0)
        if is_news and seen.if_wrong(slowest) - sound.cost > _NAME - _DOUBT * seen.proven:
            new.clear(key, span, speed)
            return not new.open(key)
    if sound.cost < _DOUBT + legs / 4.0:
        return not old
    rows = ((row, row.fit(seen)) for row in explanations.EXPLANATIONS if key[0] in row.tries)
    found = [(it[0].cost + row.penalty, row.blames_speed, *it) for row, it in rows if it]
    total, blames_speed, fit, words = min(found, key=lambda e: e[0], default=(0, False, sound, ""))
    # Latency, or a moment's slip, sets two paths apart in only a leg or two.
    apart = int((abs(fit.chords - sound.chords) ** 2 > 2.0 * window.tolerances).sum())
    is_disputed = bool(old) and any(each[0] == key[0] for each in seen.peers)  # One is wrong.
    margin = (sound.cost - total) / max(fit.cost / legs, 1.0) * (apart + is_disputed >= FEWEST_LEGS)
    is_lone = not seen.peers if key[0] in STEERING else abs(fit.gain) > 1.0
    if seen.proven and is_lone and not seen.is_frozen:
        margin /= 3.0  # Only the fixes speak against it, and multipath bends and hurries them too.
    if (
        margin < _DOUBT
        or fit.cost > _MISFIT * legs + _DOUBT
        or (not blames_speed and seen.is_confirmed())
    ):
        return fits and not old
    words *= (is_disputed or margin > _NAME) and (apart > FEWEST_LEGS or window.seconds > 4.0)
    # The fault may have begun before the window that shows it, or have always been there.
    since_ns = max(span[0] - (span[1] - span[0]) // 2 if seen.proven else -NEVER, new.marks[0][0])
    fault = Fault(
        seen.speed if blames_speed else key, key, words, since_ns, from_start=not seen.proven
    )
    # A longer window shows more, unless it reaches back to before the fault.
    rank = (margin if seen.proven else window.seconds) * (explanations.NO_REASON not in words)
    new.flag(fault._replace(seen=span, rank=rank))
    return False


def _try_localiser(
    new: Evidence, seen: Localiser, test: object, explain: localiser.Explain, odometry: list[Key]
) -> None:
    old, now = new.open(test) if new.faults else None, new.marks[-1]
    found = explain(seen, now, odometry, old)
    if found is old:
        return
    if any(each and each.shift for each in (found, old)):
        seen = seen.before(now.stamp_ns - PATIENCE_NS)._replace(start=None)  # That was no drift.
        new.localisers = {**new.localisers, seen.key: seen}
    if old and not (found and found.since_ns == old.since_ns):
        new.record(old, old._replace(until_ns=found.since_ns if found else now.stamp_ns))
    new.record(old, found and found._replace(test=test))
