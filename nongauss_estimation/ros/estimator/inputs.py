"""The sensors' topics, as arrivals for the tracker.

Waking Python for a message costs far more than fusing a speed or a yaw rate does. So a sensor of
those alone is read from its bytes, and while it is much faster than the outputs it wakes nobody:
its messages wait in DDS until an output is due, or another sensor's message comes.
"""

import heapq
import time
from collections.abc import Callable, Collection
from functools import partial
from operator import attrgetter
from typing import Any

from rclpy.serialization import deserialize_message

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.messages.rates import unpack_rates
from nongauss_estimation.messages.reader import Reader, readers_for
from nongauss_estimation.ros.common.inbox import InboxNode, take_waiting
from nongauss_estimation.ros.common.message_types import message_class
from nongauss_estimation.ros.estimator.transforms import Transforms
from nongauss_estimation.ros.runtime import clock_of, listening
from nongauss_estimation.tracking.clock import Arrival
from nongauss_estimation.tracking.health import Health

_DEPTH = 400  # Messages. Fast DDS keeps no more without a profile of its own.
_FEWEST, _MOST = 1.5, _DEPTH / 4  # In a usual batch: worth the wait, and far from a full queue.
_SELDOM = 10  # Outputs in a second. With fewer, a message would wait long enough to look late.


class SensorInput:
    """One sensor's subscription."""

    def __init__(self, name: str, kind: str, reader: Reader) -> None:
        self.name, self.kind, self.reader = name, kind, reader
        self.subscription: Any = None
        self.is_batched = False
        self.is_urgent = False  # Lately an answer has waited for it, or its queue has run high.
        self.counted = 0  # Its messages up to the last review.


class Inputs:
    """`on_arrival` gets each sensor's messages in order. `on_mount` is told just before the first
    that has a mount, after some that had none.
    """

    def __init__(
        self,
        node: InboxNode,
        settings: EstimatorSettings,
        health: Health,
        transforms: Transforms,
        on_arrival: Callable[[Arrival], None],
        on_mount: Callable[[Arrival], None],
    ) -> None:
        self._node, self._now, self._health = node, clock_of(node), health
        self._transforms, self._on_arrival, self._on_mount = transforms, on_arrival, on_mount
        self._outputs, self._batched = 0, list[SensorInput]()
        self._taken_ns, self._clock_ns = time.monotonic_ns(), 0  # At the last `catch_up`.
        self.sensors: dict[str, SensorInput] = {}
        for name, reader in readers_for(settings, health, transforms.frames).items():
            sensor = settings.sensors[name]
            self.sensors[name] = own = SensorInput(name, sensor.type, reader)
            own.subscription = node.create_subscription(
                message_class(sensor.type),
                sensor.topic,
                partial(self._on_message, own),
                listening(_DEPTH),
                raw=reader.takes_rates,
            )

    def catch_up(self) -> None:
        """Pass on all that is waiting, by stamp, so that little has to be fused twice."""
        since_ns, self._taken_ns = self._taken_ns, time.monotonic_ns()
        if not self._batched:
            return
        before_ns, self._clock_ns = self._clock_ns, self._now()
        batches = [self._batch(each, since_ns) for each in self._batched]
        for arrival in heapq.merge(*batches, key=attrgetter("stamp_ns")):
            if self._clock_ns < before_ns and 2 * arrival.stamp_ns > self._clock_ns + before_ns:
                arrival = arrival._replace(now_ns=before_ns)  # It came before the clock was reset.
            self._on_arrival(arrival)

    def note_output(self) -> None:
        self._outputs += 1

    def hasten(self, names: Collection[str]) -> None:
        """Have these sensors wake the node."""
        for each in map(self.sensors.__getitem__, names):
            each.is_urgent = True
            self._set_batched(each, False)

    def review(self) -> None:
        """Call once a second, to choose the sensors whose messages wait."""
        self.catch_up()
        outputs, self._outputs = self._outputs, 0
        for each in self.sensors.values():
            received = self._health.sensors[each.name].received
            count, each.counted = received - each.counted, received
            suits = outputs >= _SELDOM and _FEWEST * outputs < count < _MOST * outputs
            self._set_batched(each, suits and each.reader.takes_rates and not each.is_urgent)
            each.is_urgent = False

    def _set_batched(self, sensor: SensorInput, wanted: bool) -> None:
        if wanted != sensor.is_batched:
            sensor.is_batched = self._node.hide(sensor.subscription, wanted)
            self._batched = [each for each in self.sensors.values() if each.is_batched]

    def _on_message(self, sensor: SensorInput, message: Any) -> None:
        self.catch_up()
        health = self._health.sensors[sensor.name]
        health.received += 1
        health.arrivals_ns.append(self._taken_ns)
        if arrival := self._read(sensor, message, self._now()):
            self._on_arrival(arrival)

    def _batch(self, sensor: SensorInput, since_ns: int) -> list[Arrival]:
        messages = [data for data, _ in take_waiting(sensor.subscription, _DEPTH)]
        if len(messages) > 2 * _MOST:
            self.hasten([sensor.name])
        health, count, span_ns = (
            self._health.sensors[sensor.name],
            len(messages),
            self._taken_ns - since_ns,
        )
        health.received += count
        # Not every DDS notes when each came. Evenly is right for a sensor's rate.
        health.arrivals_ns.extend([since_ns + span_ns * (k + 1) // count for k in range(count)])
        return list(filter(None, [self._read(sensor, each, self._clock_ns) for each in messages]))

    def _read(self, sensor: SensorInput, message: Any, now_ns: int) -> Arrival | None:
        reader, needs_pose = sensor.reader, self._transforms.wants_odometry
        needs_pose = needs_pose and sensor.kind == "Odometry"
        if reader.takes_rates:
            rates = None if needs_pose else unpack_rates(sensor.kind, message)
            if (message := rates or self._whole(sensor, message)) is None:
                return None
        was_unlinked = reader.mount.unlinked
        arrival = Arrival(
            sensor.name, reader.stamp(message, now_ns), now_ns, reader.read(message, now_ns)
        )
        if was_unlinked and not reader.mount.unlinked:
            self._on_mount(arrival)
        if needs_pose:
            self._transforms.note_odometry(message)
        return arrival

    def _whole(self, sensor: SensorInput, data: bytes) -> Any:
        try:
            return deserialize_message(data, sensor.subscription.msg_type)
        except Exception as error:  # Each DDS has errors of its own.
            self._health.drop(sensor.name, "bad_value", f"it cannot be decoded: {error}")
            return None
