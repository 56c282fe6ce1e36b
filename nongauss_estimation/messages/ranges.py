"""Ranges to named anchors as measurements."""

import math
from collections.abc import Callable

from nongauss_estimation.config.anchors import anchor_key, anchor_name
from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.tracking.health import Health
from nongauss_estimation.tracking.measurement import Kind, Measurement

Place = tuple[float, float, float]  # x and y in the world frame, and the height above the tag.
_NAMED = 32  # Unknown anchors counted each by its name; a garbled link makes up no end of them.


class Ranging:
    """One sensor's ranges, matched to their anchors. What is of no use is counted in `health`."""

    def __init__(self, sensor: str, settings: EstimatorSettings, health: Health) -> None:
        self._sensor, self._health = sensor, health
        self._limit = settings.sensors[sensor].range.limit
        self._listed = {
            anchor_key(name): (name, (*each.position, 0.0)[:3])
            for name, each in settings.anchors.items()
        }
        self._unknown: set[str] = set()

    def measurement(
        self,
        stamp_ns: int,
        anchor: str,
        metres: float,
        lever: tuple[float, float] | None = None,
        elsewhere: Callable[[str], Place | None] = lambda anchor: None,
    ) -> Measurement | None:
        """`elsewhere` is asked for an anchor that the parameters do not list."""
        name, place = self._listed.get(anchor_key(anchor)) or (
            anchor_name(anchor),
            elsewhere(anchor),
        )
        if place is None:
            self._drop_unknown(name[:40])
        elif not 0.0 < metres <= self._limit:  # Drivers send zero for an anchor that was not heard.
            mend = f": check sensors.{self._sensor}.range.unit and .limit"
            self._health.drop(
                self._sensor,
                f"bad_range_{name}",
                f"the range to {name} is {metres:g} m{mend * (self._limit < metres < math.inf)}",
            )
        else:
            return Measurement(
                stamp_ns, self._sensor, Kind.RANGE, (metres, *place), None, lever, name
            )
        return None

    def _drop_unknown(self, name: str) -> None:
        if name and len(self._unknown) < _NAMED:
            self._unknown.add(name)
        self._health.drop(
            self._sensor,
            f"unknown_anchor_{name}" if name in self._unknown else "unknown_anchor",
            f"the anchor '{name}' has no known place: add it to the anchors"
            if name
            else "a range names no anchor",
        )
