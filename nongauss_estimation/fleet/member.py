"""What the monitor knows of one robot, and whether to believe it."""

import math
from dataclasses import dataclass, replace

from nongauss_estimation.config.monitor import MonitorSettings
from nongauss_estimation.fleet.guard_report import GuardReport
from nongauss_estimation.fleet.validity import Fault
from nongauss_estimation.regions.forecast import Forecast


@dataclass
class Member:
    """One robot: its last good regions, and the fault in its latest message."""

    heard_ns: int  # When it last sent anything, or else when it became known.
    forecast: Forecast | None = None
    fault: Fault | None = None
    offset: float = 0.0  # Its latest stamp less the monitor's clock on arrival, s.
    report: GuardReport | None = None  # Its guard's last.
    confirmed: Forecast | None = None  # Its last regions that had not grown, as a fix leaves them.
    datum: tuple[float, float] | None = None  # The latitude and longitude of its origin.
    _size: float = math.inf
    _dated_on_arrival: bool = False

    def receive(
        self,
        forecast: Forecast,
        frame: str,
        fault: Fault | None,
        now_ns: int,
        settings: MonitorSettings,
    ) -> None:
        """`fault` is what `judge` says of the forecast, and `now_ns` is when it arrived."""
        self.heard_ns, self.offset = now_ns, (forecast.stamp_ns - now_ns) * 1e-9
        self.fault = fault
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
            size, self._size = self._size, forecast.shapes.item(0) + forecast.shapes.item(3)
            if self._size <= size:
                self.confirmed = forecast

    def receive_report(self, report: GuardReport, now_ns: int, settings: MonitorSettings) -> None:
        offset = (report.stamp_ns - now_ns) * 1e-9
        is_new = self.report is None or report.stamp_ns >= self.report.stamp_ns
        if is_new and -settings.region_timeout <= offset <= settings.max_skew:
            self.report = report

    def guard_report(self, timeout: float) -> GuardReport | None:
        """The report that says where this robot is: none if its regions went on without one."""
        if self.report is None or self.forecast is None:
            return None
        is_current = self.forecast.stamp_ns - self.report.stamp_ns <= timeout * 1e9
        return self.report if is_current else None

    def lose_track(self, now_ns: int) -> None:
        """The monitor's clock jumped back, so no stamp heard so far means anything."""
        self.heard_ns = now_ns
        if self.report is not None:
            self.report = self.report._replace(stamp_ns=now_ns)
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
