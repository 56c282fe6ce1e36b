"""Gathering the evidence on the motion inputs, and turning the verdicts into trust."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from typing import NamedTuple

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.sensor import ChannelSettings
from nongauss_estimation.tracking.checks.cases import OPEN, Docket
from nongauss_estimation.tracking.checks.tally import Tally, tallied
from nongauss_estimation.tracking.checks.windows import LENGTHS, Mark, Past
from nongauss_estimation.tracking.engine import FUSED, Outcome
from nongauss_estimation.tracking.measurement import SECOND, Kind, Measurement
from nongauss_estimation.tracking.odometry import Key, OdometryLog, Trust, left_out
from nongauss_estimation.tracking.reckoning import NEVER
from nongauss_estimation.tracking.stated.laws import velocity_law

KEPT_NS = round(1.2 * LENGTHS[-1] * SECOND)
_FIX_STEP_NS = round(LENGTHS[0] / 4.5 * SECOND)  # Fixes closer together than this are not marked.
_STEP_NS = round(0.9 * LENGTHS[1] / 3.0 * SECOND)  # Between checks.
_FULL_NS, _RECENT = 3 * SECOND, 14  # Between checks of every window; and the marks of a short one.
_ABSENT_NS = KEPT_NS // 3  # After this long without a fix, another sensor's fixes take over.


class Evidence(NamedTuple):
    marks: tuple[Mark, ...] = ()
    tallies: Mapping[Key, Tally] = {}  # At the last mark,
    tallied: tuple[int, int] = (-NEVER, 0)  # which has this stamp and kind.
    last_fix: Measurement | None = None  # The last marked.
    checked_ns: int = -NEVER
    docket: Docket = Docket()
    trust: Trust = ()

    def faults(self, *, ended: bool) -> dict[Key, str]:
        """Of the inputs that are distrusted, or were and are no longer."""
        cases = self.docket.cases.items()
        return {key: case.fault for key, case in cases if (case.until_ns != OPEN) == ended}

    def without_fixes(self) -> "Evidence":
        """For a robot that has been put somewhere else."""
        return self._replace(marks=tuple(each._replace(fix=None) for each in self.marks))


class InputMonitor:
    """It reads the fixes and the log, and never the engine's state."""

    def __init__(self, settings: EstimatorSettings, log: OdometryLog) -> None:
        self._sensors, self._log, sensors = settings.sensors, log, settings.sensors.items()
        self._speed_noises = {
            name: math.sqrt(velocity_law(name, each).covariance.item(0)) for name, each in sensors
        }
        self._witnesses = {  # Fixes that fade or drop out show no travel.
            name for name, e in sensors if e.channel == ChannelSettings(origin=e.channel.origin)
        }
        # The "velocity" of a linear plant need not be its position's rate of change.
        self._is_on = settings.model != "linear"

    def step(self, old: Evidence, event: Measurement) -> tuple[Evidence, Outcome]:
        """After a fix or a tick."""
        now_ns, samples, marks = event.stamp_ns, self._log.samples, old.marks
        if not (self._is_on and samples and (marks or samples[0][:2] < (now_ns, event.kind))):
            return old, FUSED
        fix = event if event.sensor in self._witnesses and _is_news(old.last_fix, event) else None
        if not fix and marks and now_ns - marks[-1].stamp_ns < _STEP_NS / 2:
            return old, FUSED
        if fix and old.last_fix and fix.sensor != old.last_fix.sensor:
            marks = old.without_fixes().marks
        while len(marks) > 1 and marks[0].stamp_ns < now_ns - KEPT_NS:
            marks = marks[1:]
        end = now_ns, event.kind
        heard = samples[bisect_left(samples, old.tallied) : bisect_left(samples, end)]
        tallies, wander = tallied(old.tallies, heard), old.docket.wander
        marks = marks or (Mark(heard[0][0] - 1, {}, None, wander),)  # Before the very first sample.
        sums = {key: each.at(now_ns) for key, each in tallies.items()}
        marks += (Mark(now_ns, sums, fix, wander),)
        new = Evidence(marks, tallies, end, fix or old.last_fix, *old[4:])
        if not _is_check_due(new):
            return new, FUSED
        return new._replace(checked_ns=now_ns) if self._is_calm(new) else self._checked(new), FUSED

    def _is_calm(self, evidence: Evidence) -> bool:
        """Whether the long windows can wait: fixes come fast, and short windows show nothing."""
        marks, docket, tallies = evidence.marks, evidence.docket, evidence.tallies
        is_turn = marks[-1].stamp_ns // _FULL_NS != evidence.checked_ns // _FULL_NS
        is_watched = docket.doubts or docket.distrusted() or tallies.keys() - docket.proven.keys()
        if is_turn or is_watched or len(marks) < 8 * _RECENT or not marks[-1].fix:
            return False
        past = Past(marks[-_RECENT:], tallies, self._sensors)
        after = docket.after(past, self._sensors, self._speed_noises)
        return after.cases == docket.cases and not after.doubts

    def _checked(self, evidence: Evidence) -> Evidence:
        old, past = evidence.docket, Past(evidence.marks, evidence.tallies, self._sensors)
        docket, trust = old.after(past, self._sensors, self._speed_noises), evidence.trust
        if docket.cases != old.cases or docket.doubts != old.doubts:
            opened = set(docket.distrusted()) - set(old.distrusted())
            changes = [since_ns for _, since_ns in docket.doubts.items() ^ old.doubts.items()]
            since_ns = min([past.now_ns, *changes, *(docket.cases[key].since_ns for key in opened)])
            trust = tuple(each for each in trust if each[0] < since_ns)
            cases = docket.cases.values()
            edges = {*docket.doubts.values(), *(t for c in cases for t in (c.since_ns, c.until_ns))}
            for edge in sorted({since_ns, *(each for each in edges if since_ns < each < OPEN)}):
                if (out := _unused(docket, evidence.tallies, edge)) != left_out(trust, edge):
                    trust += ((edge, out),)
            while len(trust) > 1 and trust[1][0] < past.now_ns - 2 * KEPT_NS:
                trust = trust[1:]
        checked_ns = past.now_ns if evidence.marks[-1].fix else evidence.checked_ns
        return evidence._replace(checked_ns=checked_ns, docket=docket, trust=trust)


def _unused(docket: Docket, heard: Mapping[Key, Tally], stamp_ns: int) -> frozenset[Key]:
    """The inputs that are left out at that time, and those that are of no use without them."""
    out = docket.left_out(stamp_ns)
    # Wheels that slip or freeze misjudge the turn as well.
    out += [(Kind.YAW_RATE, name) for kind, name in out if kind == Kind.BODY_VELOCITY]
    steering = [key for key in heard if key[0] in (Kind.YAW_RATE, Kind.HEADING)]
    if steering and all(key in out for key in steering):  # A speed alone would go straight on.
        out += [key for key in heard if key[0] == Kind.BODY_VELOCITY]
    return frozenset(out)


def _is_news(last: Measurement | None, fix: Measurement) -> bool:
    """Whether to mark it. A localiser that repeats itself may have stalled, and is no witness."""
    if last is None:
        return True
    if last.sensor != fix.sensor:
        return fix.stamp_ns - last.stamp_ns > _ABSENT_NS
    return fix.stamp_ns - last.stamp_ns >= _FIX_STEP_NS and fix.value != last.value


def _is_check_due(evidence: Evidence) -> bool:
    (stamp_ns, _, fix, _), tallies = evidence.marks[-1], evidence.tallies
    if fix is None:
        peers = sum(kind == Kind.YAW_RATE for kind, _ in tallies) > 1
        overdue = not evidence.last_fix or stamp_ns - evidence.last_fix.stamp_ns > _STEP_NS
        return overdue and (peers or bool(evidence.docket.doubts))
    # A twist that was never filled in pins the estimate, so each fix's wait shows.
    out = left_out(evidence.trust, stamp_ns)
    return stamp_ns - evidence.checked_ns >= _STEP_NS or any(
        key[0] == Kind.BODY_VELOCITY and not each.peak and key not in out
        for key, each in tallies.items()
    )
