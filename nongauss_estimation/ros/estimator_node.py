"""The estimator: sensor topics in, estimates and regions out."""

import time
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Path
from std_srvs.srv import Trigger

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.messages.commands import read_goal, read_initial_pose
from nongauss_estimation.messages.fields import stamp_of
from nongauss_estimation.messages.paths import read_path
from nongauss_estimation.regions.forecast import Forecast
from nongauss_estimation.ros.common.inbox import InboxNode
from nongauss_estimation.ros.common.parameters import Parameters
from nongauss_estimation.ros.common.reporting import steady_timer
from nongauss_estimation.ros.estimator.diagnostics import EstimatorDiagnostics
from nongauss_estimation.ros.estimator.frame_status import FrameStatus
from nongauss_estimation.ros.estimator.inputs import Inputs
from nongauss_estimation.ros.estimator.latched_topics import LatchedTopic
from nongauss_estimation.ros.estimator.outputs import EstimatorOutputs
from nongauss_estimation.ros.estimator.transforms import Transforms
from nongauss_estimation.ros.estimator.witness import WitnessOutputs
from nongauss_estimation.ros.runtime import clock_of, listening
from nongauss_estimation.tracking.clock import Arrival
from nongauss_estimation.tracking.estimate import Estimate, Motion
from nongauss_estimation.tracking.live import LiveTracker
from nongauss_estimation.tracking.measurement import Unusable


class EstimatorNode(InboxNode):
    """With a `namespace` it is one of many in a process, and offers no parameter services."""

    def __init__(self, namespace: str | None = None) -> None:
        super().__init__(
            "estimator", namespace=namespace, start_parameter_services=namespace is None
        )
        self._now = clock_of(self)
        settings = Parameters(self, EstimatorSettings, self._reconfigure).settings
        self._live = LiveTracker(settings)
        self._health = self._live.tracker.health
        self._transforms = Transforms(self, settings)
        self._outputs = EstimatorOutputs(self, settings)
        self._witness = WitnessOutputs(self, settings)
        self._inputs = Inputs(
            self, settings, self._health, self._transforms, self._on_arrival, self._on_mount_found
        )
        self._diagnostics = EstimatorDiagnostics(self, self._live, self._before_report)
        self._latched: list[LatchedTopic] = []
        mounts = []
        for name, sensor in self._inputs.sensors.items():
            self._diagnostics.topics[name] = topic = sensor.subscription.topic_name
            mounts.append((topic, sensor.reader.mount))
            if "position" in settings.sensors[name].use:
                on_latched = partial(self._on_latched, name)
                self._latched.append(LatchedTopic(self, sensor.subscription, on_latched))
        FrameStatus(self, self._diagnostics.reporter, self._transforms, mounts)
        steady_timer(self, 1.0, self._keep_up)
        self.create_subscription(
            PoseWithCovarianceStamped, "initialpose", self._on_pose, listening(1)
        )
        if settings.model == "return_to_base":
            self.create_subscription(PoseStamped, "goal_pose", self._on_goal, listening(1))
        self._plan: LatchedTopic | None = None
        if settings.plan_topic:
            usual = self.create_subscription(Path, settings.plan_topic, self._on_path, listening(5))
            self._plan, self._has_path = LatchedTopic(self, usual, self._on_path), False
        self.create_service(Trigger, "reset", self._on_reset)
        self._period_ns = self._wait_ns = round(1e9 / settings.rate)
        self._gap_timer = self.create_timer(1.0 / settings.rate, self._on_gap)

    def _reconfigure(self, settings: EstimatorSettings) -> None:
        self._live.tracker.settings = settings

    def _on_arrival(self, arrival: Arrival) -> None:
        for each in arrival.measurements:
            if each.anchor:  # One that TF places is known only once it is heard.
                self._outputs.anchors[each.anchor] = each.value[1:3]
        self._witness.log.note(arrival.measurements, arrival.now_ns)
        if answers := self._live.receive(arrival):
            first = self._publish(answers)
            # Half a period of slack, so that fixes at the output rate never wake the timer.
            self._restart_timer(self._period_ns * 3 // 2)
            for latest in (self._publish(self._live.reconsider()) or first)[-1:]:
                self._witness.publish(*latest, arrival.now_ns)
            self._inputs.note_output()
        elif self._live.awaited:
            self._inputs.hasten(self._live.awaited)

    def _on_mount_found(self, arrival: Arrival) -> None:
        """The fixes so far were fused as the base's own: what rests on them is off by the lever."""
        if any(each.lever and any(each.lever) for each in arrival.measurements):
            self._live.reset()
            self._witness.log.restart()
            topic = self._diagnostics.topics[arrival.sensor]
            self.get_logger().info(f"{topic}: its mount has come on TF")

    def _on_latched(self, name: str, message: Any) -> None:
        health = self._health.sensors[name]
        if not health.received:  # Otherwise the usual subscription has counted it.
            health.received += 1
            health.arrivals_ns.append(time.monotonic_ns())
        measurements = self._inputs.sensors[name].reader.read(message)
        if self._live.tracker.estimate() is None:
            self._witness.log.note(measurements, self._now())
        self._live.offer_latched(Arrival(name, stamp_of(message), self._now(), measurements))

    def _before_report(self) -> None:
        self._inputs.catch_up()
        for name, sensor in self._inputs.sensors.items():
            if sensor.kind == "NavSatFix" and self._health.sensors[name].received:
                self._diagnostics.notes["datum"] = list(datum := sensor.reader.local.datum)
                if datum:
                    self._witness.publish_datum(datum, self._now())

    def _keep_up(self) -> None:
        self._inputs.review()
        heard = all(each.received for each in self._health.sensors.values())
        self._transforms.keep_up(all_sensors_heard=heard)
        waiting = self._live.tracker.estimate() is None
        for each in self._latched:
            each.keep_up(wanted=waiting)
        if self._plan is not None:
            self._plan.keep_up(wanted=not self._has_path)

    def _on_gap(self) -> None:
        self._inputs.catch_up()
        for latest in self._publish(self._live.tick(now_ns := self._now()))[-1:]:
            self._witness.publish(*latest, now_ns)
        self._inputs.note_output()
        if self._wait_ns != self._period_ns:
            self._restart_timer(self._period_ns)

    def _restart_timer(self, wait_ns: int) -> None:
        if wait_ns != self._wait_ns:
            self._gap_timer.timer_period_ns = self._wait_ns = wait_ns
        self._gap_timer.reset()

    def _publish(self, estimates: list[Estimate]) -> list[tuple[Forecast, Motion]]:
        published = []
        for estimate in estimates:
            published.append(self._outputs.publish(estimate, warm=self._live.is_warm(estimate)))
            self._transforms.broadcast(estimate.stamp_ns, published[-1][1].pose)
        return published

    def _on_pose(self, message: Any) -> None:
        self._inputs.catch_up()
        try:
            self._live.set_pose(self._now(), *read_initial_pose(message, self._transforms.frames))
            self._witness.log.restart()
        except Unusable as fault:
            self._diagnostics.complain("", "initialpose", f"initialpose ignored: {fault}")

    def _on_goal(self, message: Any) -> None:
        self._inputs.catch_up()
        try:
            base = read_goal(message, self._transforms.frames)
            self._live.set_base(self._now(), stamp_of(message), base)
        except Unusable as fault:
            self._diagnostics.complain("", "goal_pose", f"goal_pose ignored: {fault}")

    def _on_path(self, message: Any) -> None:
        self._inputs.catch_up()
        self._has_path = True
        self._live.tracker.add(read_path(message, self._transforms.frames, self._health))

    def _on_reset(self, request: Any, response: Any) -> Any:
        self._inputs.catch_up()
        self._live.reset()
        self._witness.log.restart()
        for each in self._latched:
            each.close()  # A new subscription is sent the latched pose again.
        response.success, response.message = True, "starting afresh"
        return response
