"""One sensor's fault: its span, its words, and what is done about it."""

import cmath
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nongauss_estimation.config.sensor import SensorSettings
from nongauss_estimation.linalg import Array
from nongauss_estimation.tracking.estimate import Estimate
from nongauss_estimation.tracking.measurement import SECOND, Kind, Measurement
from nongauss_estimation.tracking.odometry import Key, OdometryLog
from nongauss_estimation.tracking.reckoning import NEVER


class Remedy(NamedTuple):
    """What is done with the sensor's measurements during the fault."""

    leave_out: bool = False
    restart: bool = False  # From the fix that the fault begins with.
    delay: float = 0.0  # s, by which its fixes are older than their stamps.
    widen: float = 1.0  # The factor on its claimed variance.

    def applied(self, raw: Measurement, sensor: SensorSettings, log: OdometryLog) -> Measurement:
        """A late fix is one from an antenna that trails the robot, at where it then was."""
        back = log.at(raw.stamp_ns).leg_to(log.at(raw.stamp_ns - round(self.delay * SECOND)))
        if raw.kind == Kind.HEADING:
            return replace(raw, value=(raw.value[0] - back.turn,))
        lever = back.arc + complex(*(raw.lever or sensor.offset[:2])) * cmath.rect(1.0, back.turn)
        claim = None if raw.covariance is None else self.widen * raw.covariance
        return replace(raw, covariance=claim, lever=(lever.real, lever.imag), restarts=self.restart)


LEAVE_OUT = Remedy(leave_out=True)
_REACH = 1.25  # An ellipse narrows toward its end, and the other place has an error too.


class Fault(NamedTuple):
    key: Key  # The input that is blamed.
    test: object  # What showed it. Only agreement in the same test ends it.
    words: str  # What was seen, a comma, and the rest. Empty for a doubt, which is not reported.
    since_ns: int
    until_ns: int = NEVER
    remedy: Remedy = LEAVE_OUT
    # While it lasts, regions also cover this place, this shift either way, and this variance.
    place: complex | None = None
    shift: complex = 0j
    variance: float = 0.0
    seen: tuple[int, int] = (0, 0)  # The start and the end of the window that last showed it.
    rank: float = 0.0  # How well founded its words are.
    from_start: bool = False  # It had never agreed, so the fault is likely one of the set-up.

    @property
    def is_open(self) -> bool:
        return self.until_ns == NEVER

    @property
    def covers(self) -> bool:
        return self.is_open and bool(self.place is not None or self.shift or self.variance)

    def cover(self, estimate: Estimate, radius: float) -> Array:
        """The covariance to add to that of an estimate, for regions of this squared radius."""
        shift = self.shift if self.place is None else self.place - complex(*estimate.position)
        reach = _REACH * np.array([shift.real, shift.imag])
        return np.outer(reach, reach) / radius + self.variance * np.eye(2)

    def line(self) -> str:
        """For the user, after the sensor's name."""
        (seen, comma, rest), since = self.words.partition(", "), self.since_ns / SECOND
        span = f"since t = {since:.1f} s"
        if not self.is_open:
            span = f"from t = {since:.1f} to {self.until_ns / SECOND:.1f} s"
        return f"{seen} ({span}){comma}{rest}"


def remedies(faults: Iterable[Fault], heard: Collection[Key], stamp_ns: int) -> dict[Key, Remedy]:
    """At that time, with the inputs that are of no use without those that are left out."""
    found: dict[Key, Remedy] = {}
    for each in faults:
        if each.since_ns <= stamp_ns < each.until_ns:
            remedy = each.remedy._replace(restart=each.remedy.restart and stamp_ns == each.since_ns)
            found[each.key] = Remedy._make(map(max, found.get(each.key, remedy), remedy))
    for (kind, name), remedy in list(found.items()):
        # Wheels that slip misjudge the turn as well, and a pose's heading shares its fate.
        other = {Kind.BODY_VELOCITY: Kind.YAW_RATE, Kind.POSITION: Kind.HEADING}.get(kind)
        if other is not None and (remedy.leave_out or remedy.delay):
            found[other, name] = found.get((other, name), remedy._replace(restart=False, widen=1.0))
    steering = [found.get(key) for key in heard if key[0] in (Kind.YAW_RATE, Kind.HEADING)]
    if steering and all(each == LEAVE_OUT for each in steering):  # A speed would go straight on.
        found.update({key: LEAVE_OUT for key in heard if key[0] == Kind.BODY_VELOCITY})
    return {key: each for key, each in found.items() if each != Remedy()}
