"""Measurements in any order in, estimates out."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Array
from nongauss_estimation.regions.radius import gaussian_radius
from nongauss_estimation.tracking.diagnosis.evidence import Evidence
from nongauss_estimation.tracking.diagnosis.fault import Fault, Remedy, remedies
from nongauss_estimation.tracking.diagnosis.monitor import KEPT_NS, IntegrityMonitor
from nongauss_estimation.tracking.engine import FUSED, Engine, Outcome
from nongauss_estimation.tracking.estimate import Estimate
from nongauss_estimation.tracking.health import Health
from nongauss_estimation.tracking.history import History
from nongauss_estimation.tracking.learned.engine import LearnedEngine
from nongauss_estimation.tracking.measurement import (
    SECOND,
    Kind,
    Measurement,
    Pose,
    Unusable,
    dated,
    screened,
)
from nongauss_estimation.tracking.odometry import QUANTITIES, Input, Key, OdometryLog, its
from nongauss_estimation.tracking.plan.following import Following
from nongauss_estimation.tracking.reckoning import NEVER
from nongauss_estimation.tracking.stated.engine import StatedEngine

# Between fixes, the diagnosis and a path are updated on ticks. A path needs five a second.
_TICK_NS, _PATH_TICK_NS = SECOND // 2, SECOND // 10
_MOST_IN_A_TICK = 10_000  # Far above any robot's rates. It bounds memory if a clock sticks.


class Snapshot(NamedTuple):
    state: Any  # The engine's.
    following: Following | None  # Under `plan_topic`.


def _at(timeline: list[tuple[int, dict[Key, Remedy]]], stamp_ns: int) -> dict[Key, Remedy]:
    return next((each for since_ns, each in reversed(timeline) if since_ns <= stamp_ns), {})


class Tracker:
    """Fuses measurements in the order of their stamps, whatever order they come in.

    An odometry sample is checked and logged. A fix takes its place in the history and is fused.
    Then the inputs are checked, and if that changes who is trusted the history is fused again.
    `conditional` false predicts along a path as a Kalman filter would, for comparison.
    """

    def __init__(self, settings: EstimatorSettings, *, conditional: bool = True) -> None:
        self.health, self._paths = Health(list(settings.sensors)), list[Measurement]()
        self._engine: Engine[Any] = (LearnedEngine if settings.learns else StatedEngine)(settings)
        self._history_ns, self._paths_seen = round(settings.history * SECOND), 0
        self._tick_ns = _PATH_TICK_NS if settings.plan_topic else _TICK_NS
        following = Following(conditional=conditional) if settings.plan_topic else None
        self._start(Snapshot(None, following))

    @property
    def settings(self) -> EstimatorSettings:
        return self._engine.settings

    @settings.setter
    def settings(self, settings: EstimatorSettings) -> None:
        """Take new values of the parameters that may change live."""
        self._present()  # What has come so far is fused by the old ones.
        self._engine.reconfigure(settings)

    def reset(self) -> None:
        """Forget every measurement. A new base or a path stays: it may never be sent again."""
        self._paths = [replace(path, stamp_ns=0) for path in self._paths[-1:]]
        state, old = self._history.present()
        self._start(Snapshot(state, old and Following(old.route, conditional=old.conditional)))

    def _start(self, old: Snapshot) -> None:
        self._log = OdometryLog(self.settings)
        self._monitor = IntegrityMonitor(self.settings, self._log)
        self._faults: dict[Key, str] = {}  # Of the inputs that are left out now.
        self._remedies: list[tuple[int, dict[Key, Remedy]]] = []  # From each stamp on.
        first = Snapshot(self._engine.start(self._log, old.state), old.following)
        self._restart_history(first, Evidence(), None)

    def _restart_history(self, first: Snapshot, evidence: Evidence, stamp_ns: int | None) -> None:
        self._history, self._evidence = History(self._step, first), evidence
        self._checks, self._deferred = History(self._monitor.step, evidence), False
        self.newest_ns = stamp_ns
        self._floor_ns = -NEVER if stamp_ns is None else stamp_ns  # Nothing older is fused.
        self._ticks: dict[int, int] = {}  # The number of measurements in each.

    def add(self, measurement: Measurement) -> bool:
        """Fuse a measurement. False if it was dropped; `health` then has the cause."""
        source = self._log.inputs.get(key := (measurement.kind, measurement.sensor))
        if source is None and measurement.kind == Kind.PATH:
            return self._add_path(measurement)
        try:
            outcome = self._sample(source, measurement) if source else self._fix(measurement)
            if key in self._faults:
                outcome = Outcome("distrusted", self._faults[key])
        except Unusable as fault:
            outcome = Outcome(fault.cause, str(fault))
        if outcome is not FUSED:
            self.health.note(measurement.sensor, outcome)
        if self._paths:
            self._insert_paths()
        return not outcome.cause

    def _sample(self, source: Input, raw: Measurement) -> Outcome:
        self._refuse_if_old(raw.stamp_ns)
        outcome, ready = FUSED, source.read(raw)
        self._advance(raw.stamp_ns)
        for measurement, sample in ready:
            self._log.insert(sample)
            self._checks.rewind(sample[0], sample[1])
            if raw.kind in self._engine.summed:
                self._history.rewind(sample[0])
            else:
                outcome = self._history.add(measurement)
        while source.spikes:
            size = abs(complex(*source.spikes.pop(0).value))
            self.health.drop(raw.sensor, "spike", f"{its(raw.kind)} leapt to {size:.3g} and back")
        return outcome

    def _fix(self, raw: Measurement) -> Outcome:
        fix = screened(raw)
        self._refuse_if_old(fix.stamp_ns)
        self._advance(fix.stamp_ns)
        outcome = self._history.add(fix)
        if fix.kind in (Kind.POSITION, Kind.RANGE):
            self._checks.insert(fix)
            self._check()
        return outcome

    def _refuse_if_old(self, stamp_ns: int) -> None:
        newest = self.newest_ns
        if newest is not None and (
            stamp_ns < newest - self._history_ns or stamp_ns < self._floor_ns
        ):
            age = (newest - stamp_ns) / SECOND
            raise Unusable("too_old", f"it is {age:.3f} s older than the newest")

    def _advance(self, stamp_ns: int) -> None:
        """Each stretch of time that holds data begins with a tick."""
        if self.newest_ns is None or stamp_ns > self.newest_ns:
            self.newest_ns = stamp_ns
        tick_ns = stamp_ns - stamp_ns % self._tick_ns
        count = self._ticks[tick_ns] = self._ticks.get(tick_ns, 0) + 1
        if count > _MOST_IN_A_TICK:
            raise Unusable("clock", f"over {_MOST_IN_A_TICK} measurements have nearly this stamp")
        if count > 1 or tick_ns < self._floor_ns:
            return
        self._check()
        late_ns, log = self.newest_ns - self._history_ns - self._tick_ns, self._log
        oldest_ns = late_ns - KEPT_NS * bool(log.samples)
        self._ticks = {each: n for each, n in self._ticks.items() if each >= late_ns}
        for history, before_ns in ((self._checks, late_ns), (self._history, oldest_ns)):
            history.insert(Measurement(tick_ns, "", Kind.TICK, ()))
            history.forget(before_ns, late_ns)
        if log.samples:  # The oldest state may be some ticks behind what the history holds.
            log.forget((self._history.first_ns or 0) - 4 * _TICK_NS)

    def _step(self, before: Snapshot, measurement: Measurement) -> tuple[Snapshot, Outcome]:
        (state, following), outcome = before, FUSED
        key, stamp_ns = (measurement.kind, measurement.sensor), measurement.stamp_ns
        if key[0] == Kind.PATH:
            return Snapshot(state, following and following.rerouted(measurement.value)), outcome
        remedy = _at(self._remedies, stamp_ns).get(key) if self._remedies else None
        if not (remedy and remedy.leave_out):
            if remedy:
                measurement = remedy.applied(measurement, self.settings.sensors[key[1]], self._log)
            state, outcome = self._engine.update(state, measurement)
        if following is not None:
            following = following.interrupted() if outcome.restarted else following
            if following.is_due(stamp_ns) and (estimate := self._engine.estimate(state, stamp_ns)):
                following = following.after(estimate, self.settings.confidence)
        return Snapshot(state, following), outcome

    def defer_diagnosis(self) -> None:
        """Put off the diagnosis until `run_diagnosis`. It takes longer than a fix does."""
        self.run_diagnosis()
        self._deferred = True

    def run_diagnosis(self) -> bool:
        """Run what was put off. True if that changed the estimate."""
        was_deferred, self._deferred = self._deferred, False
        return was_deferred and self._check()

    def _check(self) -> bool:
        if self._deferred or (evidence := self._checks.present()) is self._evidence:
            return False
        old, self._evidence = self._evidence.faults, evidence
        if evidence.faults is old:
            return False
        named = [each for each in evidence.faults if each.words and each.is_open]
        self._faults = {each.key: each.line() for each in named if each.remedy.leave_out}
        before = {(each.key, each.test): each for each in old if each.words and each.is_open}
        for each in named:
            if not before.pop((each.key, each.test), None) and not each.remedy.leave_out:
                self.health.listener(each.key[1], "suspected", each.line())
        for kind, name in {each.key for each in before.values() if each.remedy.leave_out}:
            self.health.listener(name, "trusted", f"{its(kind)} agrees and is used again")
        return self._apply(evidence) or any(each.shift for each in {*old} ^ {*evidence.faults})

    def _apply(self, evidence: Evidence) -> bool:
        """Fuse again from where the remedies have changed. True if that is before the present."""
        faults, old, first_ns = evidence.faults, self._remedies, self._history.first_ns or 0
        edges = {t for e in faults for t in (e.since_ns, e.since_ns + 1, e.until_ns) if t < NEVER}
        edges = {max(each, first_ns - KEPT_NS) for each in edges}
        new = self._remedies = [(t, remedies(faults, evidence.integrals, t)) for t in sorted(edges)]
        self._log.trust = tuple(
            (t, frozenset(key for key in each if each[key].leave_out)) for t, each in new
        )
        stamps = sorted({max(t, first_ns) for t, _ in (*old, *new)})
        since_ns = next((t for t in stamps if _at(old, t) != _at(new, t)), NEVER)
        self._log.rewind(since_ns)
        self._history.rewind(since_ns)
        return since_ns <= evidence.integrated[0]

    def _present(self) -> Snapshot:
        self._check()
        return self._history.present()

    def _add_path(self, path: Measurement) -> bool:
        """A path waits for the data to reach its stamp, so that it never moves the present on."""
        if not self.settings.plan_topic:
            return False
        path = dated(screened(path), self.newest_ns, self.settings.history)
        self._paths = [*(each for each in self._paths if each.stamp_ns < path.stamp_ns), path]
        self._insert_paths()
        return True

    def _insert_paths(self) -> None:
        newest = self.newest_ns
        while self._paths and newest is not None and self._paths[0].stamp_ns <= newest:
            path, self._paths_seen = self._paths.pop(0), self._paths_seen + 1
            stamp_ns = max(path.stamp_ns, self._floor_ns) if path.stamp_ns else newest
            # Of two with one stamp the later wins: `anchor` is what orders them.
            self._history.insert(replace(path, stamp_ns=stamp_ns, anchor=str(self._paths_seen)))

    def estimate(self, stamp_ns: int | None = None) -> Estimate | None:
        """The estimate at the newest stamp, or predicted to a later one; None before any fix."""
        newest = self.newest_ns
        if newest is None:
            return None
        if stamp_ns is not None and stamp_ns < newest:
            raise InputError("an estimate cannot be older than the newest measurement")
        state, following = self._present()
        found = self._engine.estimate(state, newest if stamp_ns is None else stamp_ns)
        if found and (covers := [each for each in self._evidence.faults if each.covers]):
            radius = gaussian_radius(self.settings.confidence, 2)
            found.covering(np.sum([each.cover(found, radius) for each in covers], axis=0))
        if found and following:
            found.along_path = following.predictor(found)
        return found

    def findings(self) -> dict[str, str]:
        """What has been learned, in words: by sensor, and under "" of the robot."""
        state, following = self._present()
        found = self._engine.findings(state)
        if following is not None:
            found[""] = "; ".join(filter(None, [found.get(""), following.words()]))
        return found

    def diagnosis(self) -> list[Fault]:
        """The faults that have been named, the latest last."""
        self._check()
        return sorted((e for e in self._evidence.faults if e.words), key=lambda e: e.since_ns)

    def faults(self, *, ended: bool = False, localisers: bool = False) -> dict[str, str]:
        """By sensor, what is wrong with a motion input; with `ended`, what was and is no longer."""
        latest = {(e.key, e.key[0] in QUANTITIES or e.test, e.is_open): e for e in self.diagnosis()}
        found: dict[str, list[str]] = {}
        for ((kind, sensor), test, is_open), each in latest.items():
            is_over = not is_open and ((kind, sensor), test, True) not in latest
            if (is_over if ended else is_open) and (localisers or kind in QUANTITIES):
                found.setdefault(sensor, []).append(each.line())
        return {sensor: "; ".join(faults) for sensor, faults in found.items()}

    def head_start(self) -> dict[str, float]:
        """What has been learned, as parameters."""
        return self._engine.head_start(self._present().state)

    def set_base(self, stamp_ns: int, base: tuple[float, float]) -> None:
        """From this time on a `return_to_base` robot drives to `base`."""
        if self.settings.model != "return_to_base":
            raise InputError("only the model return_to_base has a base")
        change = screened(Measurement(stamp_ns, "", Kind.NEW_BASE, base))
        if self.newest_ns is None:
            self._restart_history(self._step(self._present(), change)[0], self._evidence, None)
        else:
            stamp_ns = max(stamp_ns, self._floor_ns, self.newest_ns - self._history_ns)
            self._fix(replace(change, stamp_ns=stamp_ns))

    def set_pose(self, stamp_ns: int, pose: tuple[float, float, float], covariance: Array) -> None:
        """Start afresh from a pose (x, y, yaw) with this 3×3 covariance. Older data is dropped."""
        self.run_diagnosis()
        (state, following), stamp_ns = self._present(), max(stamp_ns, self.newest_ns or stamp_ns)
        state = self._engine.placed(state, Pose(stamp_ns, pose, covariance))
        first = Snapshot(state, following and following.interrupted())
        self._restart_history(first, self._evidence, stamp_ns)
        self._checks = History(self._monitor.step, self._evidence.without_fixes())
