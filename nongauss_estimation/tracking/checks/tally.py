"""What one motion input has added up to."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from nongauss_estimation.tracking.measurement import SECOND, Kind
from nongauss_estimation.tracking.odometry import Key, Sample

SILENCE_NS = 5 * SECOND // 2  # A 1 Hz sensor may lose a sample; after more, sums mean nothing.


class Tally(NamedTuple):
    stamp_ns: int
    value: complex  # A velocity or a yaw rate; for a heading, 0.
    total: complex  # ∫ value dt; for a heading, the angle, unwrapped.
    length: float  # ∫ |value| dt
    since_ns: int  # It has been heard without a break since then.
    changed_ns: int  # When it last read something new.
    peak: float  # The largest |value| so far.

    def at(self, stamp_ns: int) -> tuple[complex, float]:
        """`total` and `length`, with the last sample held until then."""
        dt = (stamp_ns - self.stamp_ns) / SECOND
        return self.total + self.value * dt, self.length + abs(self.value) * dt


def tallied(before: Mapping[Key, Tally], samples: Sequence[Sample]) -> dict[Key, Tally]:
    """Each input's tally after these samples, which are in order."""
    found: dict[Key, Any] = {key: tuple(each) for key, each in before.items()}
    for now_ns, kind, sensor, real, imag, _, zero in samples:
        value, last = 0j if zero else complex(real, imag), found.get((kind, sensor))
        then_ns, held, total, length, since_ns, changed_ns, peak = last or (
            (now_ns, value, 0j, 0.0, now_ns, now_ns, 0.0)
        )
        dt, since_ns = (
            (now_ns - then_ns) / SECOND,
            now_ns if now_ns - then_ns > SILENCE_NS else since_ns,
        )
        if kind == Kind.HEADING:
            step = math.remainder(real - total.real, math.tau)
            value, total, changed = 0j, total + step, abs(step) > 1e-12
        else:
            total, length, changed = total + held * dt, length + abs(held) * dt, value != held
            peak = size if (size := abs(value)) > peak else peak
        changed_ns = now_ns if changed else changed_ns
        found[kind, sensor] = now_ns, value, total, length, since_ns, changed_ns, peak
    return {key: Tally._make(each) for key, each in found.items()}
