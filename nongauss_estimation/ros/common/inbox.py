"""Subscriptions whose serialized messages wait until the node comes for them.

Waking Python for a message costs more than taking it from DDS. So the executor is not shown these
subscriptions, and one timer empties them all. Where that cannot be done, callbacks fill a queue
that is emptied in the same way.
"""

from collections import deque
from collections.abc import Iterator
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

from nongauss_estimation.ros.common.qos import OverridableNode
from nongauss_estimation.ros.runtime import clock_of, listening

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

# The executors use this method, but rclpy does not promise to keep it.
_CAN_TAKE = hasattr(getattr(rclpy_implementation, "Subscription", None), "take_message")

Arrival = tuple[bytes, int]  # A serialized message, and when it came by the node's clock.


class Inbox:
    """Keeps a topic's newest `depth` messages, best effort."""

    def __init__(self, node: Node, kind: Any, topic: str, depth: int) -> None:
        self._kind, self._depth, self._now = kind, depth, clock_of(node)
        self._queue: deque[Arrival] = deque(maxlen=depth)
        self.subscription = node.create_subscription(
            kind,
            topic,
            lambda serialized: self._queue.append((serialized, self._now())),
            listening(depth),
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
            raw=True,
        )
        # DDS notes arrivals by the system's clock, which says nothing of simulated time.
        self.direct = _CAN_TAKE and not node.get_clock().ros_time_is_active
        self._handle = self.subscription.handle

    def take(self) -> list[Arrival]:
        """What has come since the last call, oldest first."""
        if not self.direct:
            return [self._queue.popleft() for _ in range(len(self._queue))]
        arrivals: list[Arrival] = []
        for _ in range(self._depth):  # Bounded, so that a flood cannot keep the node here.
            if (taken := self._handle.take_message(self._kind, True)) is None:
                break
            # Not every DDS notes the time.
            arrivals.append((taken[0], taken[1].get("received_timestamp") or self._now()))
        return arrivals


class InboxNode(OverridableNode):
    """A node with many topics, which cost its executor nothing."""

    _unseen: frozenset[Any] = frozenset()

    def create_inbox(self, kind: Any, topic: str, depth: int) -> Inbox:
        """Call it before the node spins, or from one of its callbacks."""
        inbox = Inbox(self, kind, topic, depth)
        if inbox.direct:
            self._unseen |= {inbox.subscription}
        return inbox

    def create_outlet(self, kind: Any, topic: str, qos: Any) -> Any:
        """A publisher with no QoS events to wait on. A subscriber that cannot match says so."""
        events = PublisherEventCallbacks(use_default_callbacks=False)
        return self.create_publisher(kind, topic, qos, event_callbacks=events)

    @property
    def subscriptions(self) -> Iterator[Any]:
        """Where an executor looks for subscriptions to wait on."""
        return (each for each in super().subscriptions if each not in self._unseen)
