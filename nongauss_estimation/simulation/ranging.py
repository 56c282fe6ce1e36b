"""A UWB tag among anchors and walls."""

import math
from collections.abc import Mapping

import numpy as np

from nongauss_estimation.config.anchors import RANGE_SENSOR, AnchorSettings, SimulatedRangeSettings
from nongauss_estimation.errors import InputError
from nongauss_estimation.tracking.measurement import Kind, Measurement


def _parts(start: complex, end: complex, one: complex, other: complex) -> bool:
    """Whether the line through `start` and `end` has the two points on different sides."""
    along = (end - start).conjugate()
    return (along * (one - start)).imag * (along * (other - start)).imag < 0.0


class Tag:
    """A signal that a wall blocks takes a longer way or none, so walls only ever lengthen."""

    def __init__(
        self,
        anchors: Mapping[str, AnchorSettings],
        settings: SimulatedRangeSettings,
        rng: np.random.Generator,
    ) -> None:
        for name, anchor in anchors.items():
            if not anchor.position:
                raise InputError(f"anchors.{name}.position is empty: give x and y")
        self._places = {name: (*each.position, 0.0)[:3] for name, each in anchors.items()}
        self._settings, self._walls, self._rng = settings, settings.segments, rng

    def round(self, stamp_ns: int, place: complex) -> list[Measurement]:
        """A range to each anchor that answers."""
        settings, rng, found = self._settings, self._rng, []
        for name, (x, y, z) in self._places.items():
            path = place, complex(x, y)
            walls = sum(_parts(*each, *path) and _parts(*path, *each) for each in self._walls)
            if rng.random() >= (1.0 - settings.loss) * (1.0 - settings.wall_loss) ** walls:
                continue
            length = settings.scale * math.hypot(abs(path[1] - place), z) + settings.offset
            length += rng.normal(0.0, settings.std) + rng.gamma(walls, settings.wall_excess)
            found.append(
                Measurement(stamp_ns, RANGE_SENSOR, Kind.RANGE, (length, x, y, z), anchor=name)
            )
        return found
