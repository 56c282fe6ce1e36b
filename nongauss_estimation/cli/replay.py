"""nongauss replay"""

import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from nongauss_estimation.api.report import notices_of
from nongauss_estimation.cli.inputs import open_log, tell
from nongauss_estimation.cli.process import StopRequest, require_ros
from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.files import located, parameters_for
from nongauss_estimation.errors import InputError
from nongauss_estimation.extras import progress
from nongauss_estimation.logs.bag import BagLog
from nongauss_estimation.logs.log import Advance, LogReader
from nongauss_estimation.tracking.health import Health
from nongauss_estimation.tracking.measurement import SECOND

_WAIT = 10.0  # Seconds, for a subscriber.
_SETTLE = 1.5  # For its side of the connection: discovery may have to repeat an announcement.
_DRAIN = 0.5  # For the last messages to leave.
_CLOCK_PERIOD = 0.05  # Real seconds between /clock messages in a gap.

Event = tuple[int, Callable[[], None]]


def run(options: Namespace) -> None:
    require_ros()
    from nongauss_estimation.ros.replay_node import ReplayNode
    from nongauss_estimation.ros.runtime import session

    log, config = open_log(options), options.config
    given = parameters_for(config, options.namespace, options.node)[0] if config else {}
    target = _target(log, config, given)
    inputs = {name: (each.topic, each.type) for name, each in target.sensors.items()}
    if log.settings.sensor_for("range"):  # Default inputs that the log lacks may have no listener.
        inputs = {name: each for name, each in inputs.items() if name in log.settings.sensors}
    # A bag goes out as recorded to an estimator that is configured for its types.
    types = {(name, each.type) for name, each in log.settings.sensors.items()}
    fits = types <= {(name, kind) for name, (_, kind) in inputs.items()}
    as_recorded = isinstance(log, BagLog) and options.config is not None and fits
    for name, (_, kind) in inputs.items():
        if not as_recorded and kind == "NavSatFix":
            raise InputError(
                f"sensors.{name}.type is NavSatFix, but {options.log} is sent as metres"
            )
        if not as_recorded and ("/" in kind or target.sensors[name].range.anchor):
            raise InputError(
                f"{options.log} is sent as Range messages on one topic: give sensors.{name} the "
                "type Range, with no range.field or range.anchor"
            )
    if options.anchors and not any(name.startswith("anchors.") for name in given):
        tell("The anchors are not sent: the estimator needs them too, as calibrate writes them")
    stop = StopRequest()
    with session(options.ros_args) as running, progress("Replaying", log.size) as advance:
        running.add(lambda: [ReplayNode(options.namespace or "", target, inputs)])
        [node] = running.nodes
        if not running.spin_until(lambda: stop() or node.is_heard(), _WAIT):
            topics = ", ".join(
                each.topic_name
                for each in node.outputs.values()
                if not each.get_subscription_count()
            )
            print(f"Nothing subscribes to {topics}; replaying all the same", file=sys.stderr)
        running.spin_until(stop, _SETTLE)
        _pace(_events(log, node, advance, as_recorded), node.publish_clock, options.speed, stop)
        running.spin_until(stop, _DRAIN)


def _target(log: LogReader, config: Path | None, given: dict[str, Any]) -> EstimatorSettings:
    """The estimator that the file describes, with a sensor for the log's ranges if it has none."""
    target = located(config, EstimatorSettings, given)
    if (tag := log.settings.sensor_for("range")) is None or tag in target.sensors:
        return target
    types = {f"sensors.{name}.type": each.type for name, each in target.sensors.items()}
    return located(config, EstimatorSettings, {**given, **types, f"sensors.{tag}.type": "Range"})


def _events(log: LogReader, node: Any, advance: Advance, as_recorded: bool) -> Iterator[Event]:
    if isinstance(log, BagLog) and as_recorded:
        for topic, recorded_ns, message in log.messages(log.sensors_of):
            yield recorded_ns, partial(node.publish_recorded, log.sensors_of[topic][0], message)
            advance(1)
        for line in log.losses[len(log.lost_at_opening) :]:
            tell(line)
        return
    health, mounted = Health(list(log.settings.sensors)), set()
    notices = notices_of(health)
    for row in log.rows(health, advance):
        for each in row.measurements:
            if each.lever and any(each.lever) and each.sensor not in mounted:
                mounted.add(each.sensor)
                offset = f"sensors.{each.sensor}.offset: [{each.lever[0]:g}, {each.lever[1]:g}]"
                tell(f"The bag's TF is not replayed: give the estimator {offset}")
        if not 0 <= row.stamp_ns < 2**31 * SECOND:
            raise InputError(
                f"t = {row.stamp_ns / SECOND:g} does not fit a ROS stamp: shift the log"
            )
        yield row.stamp_ns, partial(node.publish_row, row)
    for line in notices:
        tell(line)


def _pace(
    events: Iterator[Event], tick: Callable[[int], None], speed: float, stop: StopRequest
) -> None:
    """Send each event at its time, with the clock running up to it."""
    clock_ns, due = None, time.monotonic()
    for stamp_ns, publish in events:
        clock_ns = stamp_ns if clock_ns is None else min(clock_ns, stamp_ns)
        while not stop():
            step = min(stamp_ns - clock_ns, round(_CLOCK_PERIOD * speed * SECOND))
            # After a stall, carry on from here: a burst would overflow the subscribers' queues.
            clock_ns, due = (
                clock_ns + step,
                max(due + step / SECOND / speed, time.monotonic() - 0.01),
            )
            time.sleep(max(0.0, due - time.monotonic()))
            tick(clock_ns)
            if clock_ns == stamp_ns:
                break
        if stop():
            return
        publish()
