"""What the monitor knows of one robot, and whether to believe it."""

import math
from dataclasses import dataclass, replace

from nongauss_estimation.config.monitor import MonitorSettings
from nongauss_estimation.geometry.ellipses import is_ellipse
from nongauss_estimation.regions.forecast import Forecast

MAX_POINTS = 2000
_LARGEST = 1e12  # Beyond any coordinate, time or shape on Earth, and safe to square.

Fault = tuple[str, str]  # A short cause, and the detail.


def judge(forecast: Forecast) -> Fault | None:
    """Why these regions cannot be used, if so."""
    times, previous = forecast.times.tolist(), -math.inf
    if not 1 <= len(times) <= MAX_POINTS:
        return "malformed", f"{len(times)} points: send from 1 to {MAX_POINTS}"
    # A dozen points are checked faster one by one than as arrays.
    for time, (x, y), ((xx, xy), (_, yy)) in zip(
        times, forecast.centres.tolist(), forecast.shapes.tolist(), strict=True
    ):
        if xx >= _LARGEST or yy >= _LARGEST:
            return "unbounded", "its data cannot bound a region"
        if not (abs(xy) < _LARGEST and is_ellipse(xx, xy, yy)):
            return "malformed", "a shape is not positive semidefinite"
        if not abs(x) + abs(y) < _LARGEST:
            return "malformed", "a centre is not finite"
        if not (previous < time < _LARGEST and abs(times[0]) < 1e-6):
            return "malformed", "t must start at 0 and increase"
        previous = time
    if not 0.0 < forecast.confidence <= 1.0:
        return "malformed", f"confidence is {forecast.confidence:g}, not a probability"
    return None


@dataclass
class Member:
    """One robot: its last good regions, and the fault in its latest message."""

    heard_ns: int  # When it last sent anything, or else when it became known.
    forecast: Forecast | None = None
    fault: Fault | None = None
    offset: float = 0.0  # Its latest stamp less the monitor's clock on arrival, s.
    _dated_on_arrival: bool = False

    def receive(
        self, forecast: Forecast, frame: str, now_ns: int, settings: MonitorSettings
    ) -> None:
        self.heard_ns, self.offset = now_ns, (forecast.stamp_ns - now_ns) * 1e-9
        self.fault = judge(forecast)
        if frame.lstrip("/") != settings.world_frame.lstrip("/"):
            self.fault = (
                "wrong_frame",
                f"its regions are in '{frame}', not '{settings.world_frame}'",
            )
        if self.fault is not None:
            return
        unplaced = self.forecast is None or self._dated_on_arrival
        if not -settings.region_timeout <= self.offset <= settings.max_skew:
            self.fault = (
                "clock_skew",
                f"its stamps are {self.offset:+.3f} s from the monitor's clock",
            )
            if unplaced:  # Better roughly placed than invisible to its neighbours.
                doubt = round(settings.region_timeout * 1e9) if self.offset < 0.0 else 0
                self.forecast = replace(forecast, stamp_ns=now_ns - doubt)
                self._dated_on_arrival = True
        elif self.forecast is None or unplaced or forecast.stamp_ns >= self.forecast.stamp_ns:
            self.forecast, self._dated_on_arrival = forecast, False

    def lose_track(self, now_ns: int) -> None:
        """The monitor's clock jumped back, so no stamp heard so far means anything."""
        self.heard_ns = now_ns
        if self.forecast is not None:
            self.forecast, self._dated_on_arrival = replace(self.forecast, stamp_ns=now_ns), True
            self.fault = "clock_skew", "the monitor's clock jumped back"

    def trouble(self, now_ns: int, timeout: float) -> Fault | None:
        """Why this robot cannot be told clear, whoever is near it."""
        silence = (now_ns - self.heard_ns) * 1e-9
        if self.fault is not None and silence <= timeout:
            return self.fault
        if self.forecast is None:
            return self.fault or ("never_heard", "it has sent no regions")
        age = (now_ns - self.forecast.stamp_ns) * 1e-9
        return (
            ("silent", f"its last good regions are {age:.1f} s old")
            if age > timeout
            else self.fault
        )
