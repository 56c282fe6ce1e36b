"""The monitor: every robot's `regions` in, warnings and free space out."""

import time

from diagnostic_msgs.msg import DiagnosticArray
from visualization_msgs.msg import MarkerArray

from nongauss_estimation.config.monitor import MonitorSettings
from nongauss_estimation.fleet.claims import Claims
from nongauss_estimation.fleet.free_space import FreeSpace
from nongauss_estimation.fleet.monitor import FleetMonitor, Report
from nongauss_estimation.fleet.neighbours import Neighbours
from nongauss_estimation.fleet.right_of_way import RightOfWay
from nongauss_estimation.fleet.sharing import share_floor
from nongauss_estimation.ros.common.inbox import InboxNode
from nongauss_estimation.ros.common.parameters import Parameters
from nongauss_estimation.ros.common.reporting import steady_timer
from nongauss_estimation.ros.monitor.diagnostics import MonitorDiagnostics
from nongauss_estimation.ros.monitor.links import RobotLinks
from nongauss_estimation.ros.monitor.pairs import COLLISIONS, pack_pairs
from nongauss_estimation.ros.monitor.view import FleetView
from nongauss_estimation.ros.runtime import clock_of

_DISCOVERY_PERIOD = 0.25
_NEIGHBOURS_PERIOD = 0.5  # s: as often as the shipped costmap is updated.
_SPARE = 0.1  # The share of a period that work which can wait may take, however busy the cycle.


class CollisionMonitorNode(InboxNode):
    def __init__(self) -> None:
        super().__init__("fleet_collision_monitor")
        self._now = clock_of(self)
        settings = Parameters(self, MonitorSettings, self._reconfigure).settings
        self._monitor, self._priority = FleetMonitor(settings), RightOfWay()
        self._report = Report({}, {}, {}, settled=False)  # The latest.
        self._turn = 0
        self._collisions_out = self.create_publisher(DiagnosticArray, COLLISIONS, 10)
        self._markers_out = self.create_publisher(MarkerArray, "/fleet/markers", 10)
        self._view = FleetView(self._monitor)
        # This timer is the first, so that the others fall due just after a cycle, not just before.
        self.create_timer(1.0 / settings.cycle_rate, self._cycle)
        steady_timer(self, _DISCOVERY_PERIOD, self._discover)
        self._diagnostics = MonitorDiagnostics(self, self._monitor)
        self._links = RobotLinks(self, settings.world_frame, self._diagnostics.reporter)
        for robot in settings.roster:
            self._links.open_outputs(robot.strip("/"))

    def _reconfigure(self, settings: MonitorSettings) -> None:
        self._monitor.settings = settings

    def _cycle(self) -> None:
        began, monitor, links = time.monotonic(), self._monitor, self._links
        deliveries, reports = links.take(), links.take_reports()
        now_ns = self._now()
        monitor.receive_all(deliveries, now_ns)
        monitor.receive_reports(reports)
        self._report = report = monitor.check(now_ns)
        links.send_warnings(report.warnings)
        claims = monitor.claims(report.faults, now_ns) if links.guarded or links.planning else None
        spaces = share_floor(monitor, report, now_ns, links.guarded, self._priority, claims)
        links.send_spaces(spaces)
        if report.settled or report.pairs:  # An empty list would read as "all clear".
            self._collisions_out.publish(pack_pairs(report, now_ns, monitor.settings.world_frame))
        if claims:
            self._show_neighbours(claims, now_ns)
        else:
            self._diagnostics.standoffs = []
        self._draw(spaces, now_ns, began)
        self._diagnostics.note_cycle(began, report, len(deliveries))

    def _show_neighbours(self, claims: Claims, now_ns: int) -> None:
        """To a share of the robots in each cycle. Standoffs are looked for once in a round."""
        settings, places = self._monitor.settings, {name: k for k, name in enumerate(claims.names)}
        turns = max(1, round(_NEIGHBOURS_PERIOD * settings.cycle_rate))
        self._turn = (self._turn + 1) % turns
        due = [robot for robot in self._links.planning[self._turn :: turns] if robot in places]
        if self._turn and not due:
            return
        neighbours = Neighbours(claims, settings.d_min)
        clouds = neighbours.points([places[robot] for robot in due])
        for robot, points in zip(due, clouds, strict=True):
            self._links.send_neighbours(robot, points, now_ns)
        if not self._turn:
            self._diagnostics.standoffs = neighbours.standoffs()

    def _draw(self, spaces: dict[str, FreeSpace], now_ns: int, began: float) -> None:
        """Half of what is left of the period goes to RViz's picture, if anyone is looking."""
        if not self._markers_out.get_subscription_count():
            self._view.abandon()
            return
        period = 1.0 / self._monitor.settings.cycle_rate
        seconds = max((began + period - time.monotonic()) / 2.0, _SPARE * period)
        if (markers := self._view.markers(self._report, spaces, now_ns, seconds)) is not None:
            self._markers_out.publish(markers)

    def _discover(self) -> None:
        for robot in self._links.discover():
            self._monitor.announce(robot, self._now())
        for robot, datum in self._links.take_datums().items():
            self._monitor.announce(robot, self._now()).datum = datum
        lost = [robot for robot in self._report.faults if self._report.warnings.get(robot)]
        spare = _SPARE / self._monitor.settings.cycle_rate
        self._links.offer_exits(lost, self._monitor.remove, spare)
