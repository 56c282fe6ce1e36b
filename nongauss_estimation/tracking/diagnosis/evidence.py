"""The state of the diagnosis at one time, and how a test opens and closes a fault."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from nongauss_estimation.tracking.diagnosis.fault import Fault
from nongauss_estimation.tracking.diagnosis.integrals import Integral, Mark
from nongauss_estimation.tracking.diagnosis.localiser import Localiser
from nongauss_estimation.tracking.engine import copied
from nongauss_estimation.tracking.measurement import SECOND, Measurement
from nongauss_estimation.tracking.odometry import Key
from nongauss_estimation.tracking.reckoning import NEVER

PATIENCE_NS = 6 * SECOND  # For which a doubt lasts, and by which each relapse delays trust.
_KEPT_FAULTS = 32  # More than a user reads, and than the history can hold.


@dataclass
class Evidence:
    """Its fields are replaced and never written into, so that late data can start from a copy."""

    marks: tuple[Mark, ...] = ()  # With the fixes of the `reference`.
    integrals: Mapping[Key, Integral] = field(default_factory=dict)
    integrated: tuple[int, int] = (-NEVER, 0)  # The stamp and kind up to which they go.
    localisers: Mapping[Key, Localiser] = field(default_factory=dict)
    reference: Key | None = None  # The localiser that the motion inputs are tried against.
    ranges: Mapping[str, Measurement] = field(default_factory=dict)  # Each anchor's last.
    tried_ns: Mapping[int, int] = field(default_factory=dict)  # When each window last was.
    proven: Mapping[Key, float] = field(default_factory=dict)  # Who has agreed, and at what speed.
    faults: tuple[Fault, ...] = ()

    def without_fixes(self) -> "Evidence":
        """For a robot that has been put somewhere else."""
        new = copied(self)
        new.marks, new.localisers = tuple(each._replace(fix=None) for each in self.marks), {}
        for each in self.faults:
            if each.is_open and each.key in self.localisers:
                new.record(each, each._replace(until_ns=self.integrated[0]))
        return new

    def open(self, test: object) -> Fault | None:
        return next((each for each in self.faults if each.test == test and each.is_open), None)

    def record(self, old: Fault | None, new: Fault | None) -> None:
        if not (old or new):
            return
        kept = [each for each in self.faults if each is not old]
        self.faults = (*kept, new) if new else tuple(kept)
        if len(self.faults) > _KEPT_FAULTS and (ended := [e for e in kept if not e.is_open]):
            self.record(ended[0], None)

    def trusted(self, *, doubted: bool) -> list[Key]:
        """The inputs that are heard and not named; unless `doubted`, not in doubt either."""
        out = [e.key for e in self.faults if e.is_open and (e.words or not doubted)]
        return sorted(key for key in self.marks[-1].integrals if key not in out)

    def flag(self, fault: Fault) -> None:
        """Of a motion input. Of several windows, the best founded gives the words."""
        old, ended = self.open(fault.test), (each for each in self.faults if not each.is_open)
        if any(each.test == fault.test and each.seen[0] > fault.seen[0] for each in ended):
            return  # The window reaches back into a fault that is over.
        if old and old.words:
            kept = fault if fault.words and fault.rank > old.rank else old
            seen = max(fault.seen, old.seen)[0], fault.seen[1]
            self.record(
                old, kept._replace(since_ns=old.since_ns, seen=seen, from_start=old.from_start)
            )
            return
        since_ns = min(fault.since_ns, (old or fault).since_ns)
        self.record(old, fault._replace(since_ns=since_ns))
        if fault.words:  # Doubts were its doing, and so was what the fixes seemed to stray by.
            self.faults = tuple(each for each in self.faults if each.words)
            self.localisers = {key: each.before(since_ns) for key, each in self.localisers.items()}

    def clear(self, key: Key, seen: tuple[int, int], speed: float) -> None:
        """One that was never right, or keeps relapsing, must first keep clear for a while."""
        old = self.open(key)
        if not (old and old.words):
            self.proven = {**self.proven, key: max(self.proven.get(key, 0.0), speed)}
            self.record(old, None)
            return
        relapses = sum(each.test == key for each in self.faults) - 1 + 2 * old.from_start
        if seen[0] > old.seen[0] and seen[1] - old.seen[1] >= min(relapses, 5) * PATIENCE_NS:
            self.record(old, old._replace(until_ns=seen[1], seen=seen))
