"""Who is distrusted: verdicts open and close a case against an input."""

from collections.abc import Mapping
from typing import NamedTuple

from nongauss_estimation.config.sensor import SensorSettings
from nongauss_estimation.tracking.checks import directions, distances, peers
from nongauss_estimation.tracking.checks.looks import Vague
from nongauss_estimation.tracking.checks.trial import Trial, Verdict
from nongauss_estimation.tracking.checks.windows import LENGTHS, LONG, Past
from nongauss_estimation.tracking.measurement import SECOND, Kind
from nongauss_estimation.tracking.odometry import Key

OPEN = 2**63
_DOUBT_NS = round(LENGTHS[-1] * SECOND)
_MEMORY = 600.0  # Hearings: long enough to remember the last street canyon.
_PRIOR = 20.0  # Hearings without wander, so that a fault that creeps in is not taken for it.


class Case(NamedTuple):
    charge: str
    fault: str
    evidence: tuple[bool, int]  # How well founded those words are: not vague, and over how long.
    since_ns: int  # Its samples from then on are left out,
    until_ns: int = OPEN  # up to then.
    cleared_ns: int = 0  # Windows that start earlier say nothing new.
    relapses: int = 0
    innate: bool = False  # It had never agreed, so the fault is likely one of the set-up.
    guilty_ns: int = 0  # When it last disagreed.


class Docket(NamedTuple):
    cases: Mapping[Key, Case] = {}  # The latest against each input.
    doubts: Mapping[Key, int] = {}  # Since when each is set aside, though not accused.
    proven: Mapping[Key, float] = {}  # See `Trial`.
    steered: frozenset[Key] = frozenset()
    wander: tuple[float, ...] = (0.0,) * len(LENGTHS)  # See `Mark`.
    weights: tuple[float, ...] = (_PRIOR,) * len(LENGTHS)

    def distrusted(self) -> list[Key]:
        return [key for key, case in self.cases.items() if case.until_ns == OPEN]

    def left_out(self, stamp_ns: int) -> list[Key]:
        """The inputs whose samples of that time are not to be fused."""
        return [
            *(key for key, case in self.cases.items() if case.since_ns <= stamp_ns < case.until_ns),
            *(key for key, since_ns in self.doubts.items() if since_ns <= stamp_ns),
        ]

    def after(
        self, past: Past, sensors: Mapping[str, SensorSettings], speed_noises: Mapping[str, float]
    ) -> "Docket":
        """After one hearing."""
        trial = Trial(past, sensors, speed_noises, self.distrusted(), self.proven, self.steered)
        verdicts = list(peers.verdicts(trial))
        for window in past.windows:
            verdicts += [*distances.verdicts(trial, window), *directions.verdicts(trial, window)]
        cases, proven, opened = dict(self.cases), dict(self.proven), None
        # A doubt lapses while what it left out can still be fused.
        doubts = {k: ns for k, ns in self.doubts.items() if past.now_ns - ns < _DOUBT_NS}
        for key in dict.fromkeys(each.key for each in verdicts):
            old = cases.get(key)
            own = [
                v for v in verdicts if v.key == key and (not old or v.start_ns >= old.cleared_ns)
            ]
            if old and old.until_ns == OPEN:
                cases[key] = _reviewed(old, [each for each in own if each.certain], past.now_ns)
            elif guilty := [each for each in own if each.fault and each.certain]:
                if not opened:  # One at a time: the first may have been a witness against the next.
                    cases[key] = opened = _opened(old, guilty, past, proven=key in proven)
            elif doubted := [each.start_ns for each in own if each.fault]:
                doubts.setdefault(key, min(doubted))
            elif agreed := [each for each in own if each.charge == _PROOF[key[0]]]:
                doubts.pop(key, None)
                # A wrong frame is right in one direction, so such an input stays on probation.
                watched = old and old.innate and past.now_ns - old.until_ns < _DOUBT_NS
                if any(each.certain for each in agreed) and not watched:
                    proven[key] = max(proven.get(key, 0.0), abs(past.tallies[key].value))
        steered = {v.key for v in verdicts if v.charge == "turn" and v.certain and not v.fault}
        docket = self._replace(
            cases=cases, proven=proven, doubts=doubts, steered=self.steered | steered
        )
        if opened:  # What the fault added to the fixes' wander was not theirs.
            first = next(each for each in past.marks if each.stamp_ns >= opened.since_ns)
            return docket._replace(wander=first.wander, doubts={})
        return docket._with_wander(trial)

    def _with_wander(self, trial: Trial) -> "Docket":
        """Learn how far the fixes stray from a velocity that has been right."""
        wander, weights = list(self.wander), list(self.weights)
        for window in trial.past.windows:
            misses = [
                distances.excess(trial, window, key)
                for key in self.proven
                if _PROOF[key[0]] == "distance"
                and trial.past.covers(key, window.start_ns)
                and not (key in self.cases and self.cases[key].until_ns > window.start_ns)
            ]
            if misses:
                size = window.size
                weights[size] = min(weights[size] + 1.0, _MEMORY)
                wander[size] += (min(misses) ** 2 - wander[size]) / weights[size]
        return self._replace(wander=tuple(wander), weights=tuple(weights))


_PROOF = {
    Kind.BODY_VELOCITY: "distance",
    Kind.WORLD_VELOCITY: "distance",
    Kind.YAW_RATE: "turn",
    Kind.HEADING: "heading",
}


def _evidence(verdict: Verdict, now_ns: int) -> tuple[bool, int]:
    return not isinstance(verdict.fault, Vague), round((now_ns - verdict.start_ns) / SECOND)


def _opened(old: Case | None, guilty: list[Verdict], past: Past, *, proven: bool) -> Case:
    best = max(guilty, key=lambda each: _evidence(each, past.now_ns))
    # The fault may have begun well before the window that shows it, or have always been there.
    since_ns = best.start_ns - (past.now_ns - best.start_ns) if proven else 0
    if old and old.until_ns > max(since_ns, past.marks[0].stamp_ns):
        since_ns = min(since_ns, old.since_ns)
    since_ns, relapses = max(since_ns, past.marks[0].stamp_ns), old.relapses + 1 if old else 0
    evidence = _evidence(best, past.now_ns)
    return Case(
        best.charge, best.fault, evidence, since_ns, OPEN, 0, relapses, not proven, past.now_ns
    )


def _reviewed(case: Case, verdicts: list[Verdict], now_ns: int) -> Case:
    verdicts = [each for each in verdicts if each.charge == case.charge]
    guilty = [each for each in verdicts if each.fault]
    after_ns = max((each.start_ns for each in guilty), default=case.since_ns)
    agreed = [each.start_ns for each in verdicts if not each.fault and each.start_ns > after_ns]
    # One that was never right, or keeps relapsing, must first keep clear for a while.
    strikes = case.relapses + case.innate
    if agreed and now_ns - case.guilty_ns >= min(strikes * LONG / 2.0 * SECOND, _DOUBT_NS):
        return case._replace(until_ns=now_ns, cleared_ns=max(agreed))
    for each in guilty:
        # A longer window shows more, unless it reaches back to before the fault.
        evidence = _evidence(each, now_ns)
        if evidence[0] > case.evidence[0] or (evidence > case.evidence and case.innate):
            case = case._replace(fault=each.fault, evidence=evidence)
    return case._replace(guilty_ns=now_ns) if guilty and not agreed else case
