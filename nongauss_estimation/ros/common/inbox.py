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


def take_waiting(subscription: Any, most: int) -> list[tuple[bytes, Any]]:
    """The serialized messages of a hidden subscription and their metadata, oldest first.

    They are bounded in number, so that a flood cannot keep the node here.
    """
    take, kind, found = subscription.handle.take_message, subscription.msg_type, list[Any]()
    while len(found) < most and (taken := take(kind, True)) is not None:
        found.append(taken)
    return found


class Inbox:
    """Keeps a topic's newest `depth` messages, best effort."""

    def __init__(self, node: Node, kind: Any, topic: str, depth: int) -> None:
        self._depth, self._now = depth, clock_of(node)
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

    def take(self) -> list[Arrival]:
        """What has come since the last call, oldest first."""
        if not self.direct:
            return [self._queue.popleft() for _ in range(len(self._queue))]
        return [  # Not every DDS notes the time.
            (data, metadata.get("received_timestamp") or self._now())
            for data, metadata in take_waiting(self.subscription, self._depth)
        ]


class InboxNode(OverridableNode):
    """A node with many topics, which cost its executor nothing."""

    _unseen: frozenset[Any] = frozenset()

    def create_inbox(self, kind: Any, topic: str, depth: int) -> Inbox:
        """Call it before the node spins, or from one of its callbacks."""
        inbox = Inbox(self, kind, topic, depth)
        if inbox.direct:
            self._unseen |= {inbox.subscription}
        return inbox

    def hide(self, subscription: Any, wanted: bool) -> bool:
        """Keep a subscription from the executor, or hand it back. True if it is now hidden."""
        hidden = wanted and _CAN_TAKE
        if hidden != (subscription in self._unseen):
            self._unseen ^= {subscription}
            if self.executor is not None:
                self.executor.wake()
        return hidden

    def create_outlet(self, kind: Any, topic: str, qos: Any) -> Any:
        """A publisher with no QoS events to wait on. A subscriber that cannot match says so."""
        events = PublisherEventCallbacks(use_default_callbacks=False)
        return self.create_publisher(kind, topic, qos, event_callbacks=events)

    @property
    def subscriptions(self) -> Iterator[Any]:
        """Where an executor looks for subscriptions to wait on."""
        return (each for each in super().subscriptions if each not in self._unseen)
