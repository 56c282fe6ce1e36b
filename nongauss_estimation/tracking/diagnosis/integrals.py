"""The integral of each motion input alone, and its value at each fix."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from nongauss_estimation.tracking.measurement import SECOND, Kind
from nongauss_estimation.tracking.odometry import Key, Sample

SILENCE_NS = 5 * SECOND // 2  # A 1 Hz sensor may lose a sample; after more, sums mean nothing.


class Integral(NamedTuple):
    stamp_ns: int
    value: complex  # A velocity or a yaw rate; for a heading, 0.
    total: complex  # ∫ value dt; for a heading, the angle, unwrapped.
    length: float  # ∫ |value| dt
    since_ns: int  # It has been heard without a break since then.
    changed_ns: int  # When it last read something new.

    @property
    def is_blank(self) -> bool:
        """It has never read anything but zero."""
        return not (self.total or self.length or self.value)


class Mark(NamedTuple):
    """The inputs that are heard at one time, with their last samples held until then."""

    stamp_ns: int
    integrals: Mapping[Key, Integral]
    fix: complex | None = None  # Planar points and vectors are x + iy.
    claim: float = 0.0  # The fix's stated variance per axis,
    bend: float | None = None  # and how far the one before lay from its neighbours' chord.
    wander: float = 0.0  # As its `Localiser` had it then.


def integrated(before: Mapping[Key, Integral], samples: Sequence[Sample]) -> dict[Key, Integral]:
    """Each input's integral after these samples, which are in order."""
    found: dict[Key, Any] = dict(before)
    for now_ns, kind, sensor, real, imag, _, zero in samples:
        value, last = 0j if zero else complex(real, imag), found.get((kind, sensor))
        then_ns, held, total, length, since_ns, changed_ns = last or (
            (now_ns, value, 0j, 0.0, now_ns, now_ns)
        )
        if kind == Kind.HEADING:
            turn = math.remainder(real - total.real, math.tau)
            value, total, changed = 0j, total + turn, abs(turn) > 1e-12
        else:
            step = held * ((now_ns - then_ns) / SECOND)
            total, length, changed = total + step, length + abs(step), value != held
        if now_ns - then_ns > SILENCE_NS:
            since_ns = now_ns
        found[kind, sensor] = (
            now_ns,
            value,
            total,
            length,
            since_ns,
            now_ns if changed else changed_ns,
        )
    return {key: Integral._make(each) for key, each in found.items()}


def held_until(integrals: Mapping[Key, Integral], now_ns: int) -> dict[Key, Integral]:
    """Those that are not silent by then."""
    found = {}
    for key, (then_ns, value, total, length, *rest) in integrals.items():
        if now_ns - then_ns <= SILENCE_NS:
            step = value * ((now_ns - then_ns) / SECOND)
            found[key] = Integral(now_ns, value, total + step, length + abs(step), *rest)
    return found
