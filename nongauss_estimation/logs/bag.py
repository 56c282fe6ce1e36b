"""ROS 1 and ROS 2 bags, streamed through the node's own message conversion."""

import heapq
from collections.abc import Collection, Iterator, Mapping
from functools import partial
from itertools import count, islice
from pathlib import Path
from typing import Any

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.files import located
from nongauss_estimation.config.sensor import MEASURES
from nongauss_estimation.errors import InputError
from nongauss_estimation.logs.bag_frames import BagFrames
from nongauss_estimation.logs.bag_topics import choose_topics, find_topic, in_namespace, listed
from nongauss_estimation.logs.log import Advance, LogReader
from nongauss_estimation.logs.storage.recording import TF_TYPE, Recording
from nongauss_estimation.messages.fields import frame_name, stamp_of
from nongauss_estimation.messages.geodesy import LocalFrame
from nongauss_estimation.messages.paths import PATH_TYPE, read_path
from nongauss_estimation.messages.rates import unpack_rates
from nongauss_estimation.messages.reader import full_type, readers_for
from nongauss_estimation.tracking.clock import Arrival, RecordedStampGuard
from nongauss_estimation.tracking.health import Health
from nongauss_estimation.tracking.latched import LatchedFix
from nongauss_estimation.tracking.measurement import SECOND, Kind, Measurement, Row, dated

_USABLE = {full_type(name): name for name in MEASURES}

_Waiting = tuple[int, int, list[Measurement]]  # With its stamp, and its number in the bag.


def open_bag(path: Path, own_types: Collection[str] = ()) -> Recording:
    return Recording(path, [*_USABLE, TF_TYPE, PATH_TYPE, *own_types])


def sensor_topics(bag: Recording) -> dict[str, str]:
    """The topics that a sensor could use, with their types as the parameters name them."""
    return {
        topic: _USABLE.get(kind, kind)
        for topic, kind in bag.types.items()
        if kind not in (TF_TYPE, PATH_TYPE)
    }


class BagLog(LogReader):
    """`asked` may name the `position`, `velocity`, `imu` and `range` topics."""

    def __init__(
        self,
        path: Path | Recording,
        values: dict[str, Any],
        asked: Mapping[str, str],
        source: Path | None = None,
        namespace: str = "",
    ) -> None:
        self._bag = path if isinstance(path, Recording) else open_bag(path)
        configured = located(source, EstimatorSettings, values)
        if own_types := {each.type for each in configured.sensors.values() if "/" in each.type}:
            self._bag = open_bag(self._bag.path, own_types)
        for kind in own_types & set(self._bag.types.values()):
            if not self._bag.has_definition(kind):
                raise InputError(
                    f"{self._bag.path}: does not define {kind}: source the driver's workspace"
                )
        self.path, self.topics = self._bag.path, in_namespace(sensor_topics(self._bag), namespace)
        try:
            self.values = {**values, **choose_topics(self.topics, configured, values, asked)}
        except InputError as error:
            raise InputError("; ".join([f"{self.path}: {error}", *self._bag.losses])) from error
        self.settings = located(source, EstimatorSettings, self.values)
        self.sensors_of: dict[str, list[str]] = {}
        for name, sensor in self.settings.sensors.items():
            if sensor.topic in self.topics:
                self.sensors_of.setdefault(sensor.topic, []).append(name)
        self.size = sum(self._bag.counts[topic] for topic in self.sensors_of)
        self._first = {
            topic: [each[2] for each in islice(self.messages({topic}), 2)]
            for topic in self.sensors_of
        }
        if "world_frame" not in values and (frame := self._frame_of_fixes()):
            self.values["world_frame"] = frame
            self.settings = located(source, EstimatorSettings, self.values)
        self._namespace, self._plan_topic = namespace, ""
        self._paths: list[Measurement] = []  # Read, and not yet put in order.
        self._local = LocalFrame(self.settings.datum)
        self.lost_at_opening = self.losses  # `rows` reports the rest as it finds them.

    @property
    def losses(self) -> list[str]:
        """A line on each part of the bag that has proved unreadable."""
        return self._bag.losses

    @property
    def datum(self) -> tuple[float, ...]:
        return self._local.datum

    def follow_plan(self) -> str:
        """Have `rows` hold the paths on `plan_topic` too. Returns that topic's name in the bag."""
        paths = {topic: "Path" for topic, kind in self._bag.types.items() if kind == PATH_TYPE}
        name = self.settings.plan_topic
        self._plan_topic = find_topic(name, in_namespace(paths, self._namespace)) or ""
        if not self._plan_topic:
            held = f"its Path topics are {listed(paths)}" if paths else "it holds no Path topic"
            raise InputError(f"{self.path}: cannot read the plan from {name}: {held}")
        return self._plan_topic

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, int, Any]]:
        """Topic, time of recording and message, in the order recorded."""
        return self._bag.messages(topics)

    def rows(self, health: Health, advance: Advance) -> Iterator[Row]:
        """One row per stamp of the sensors. A path joins the first that is not before it."""
        held: list[Measurement] = []
        stamp_ns, is_row = 0, False
        for later_ns, _, measurements in self._in_order(health, advance):
            if is_row and later_ns != stamp_ns:
                yield Row(stamp_ns, held)
                held, is_row = [], False
            held += measurements
            stamp_ns, is_row = later_ns, is_row or measurements[0].kind != Kind.PATH
        if is_row:
            yield Row(stamp_ns, held)

    def _frame_of_fixes(self) -> str:
        """The frame that the fixes are in, unless they already reach the default world frame."""
        sensor = self.settings.sensors.get(self.settings.sensor_for("position") or "")
        if sensor is None or sensor.type == "NavSatFix" or not self._first.get(sensor.topic):
            return ""
        frame, world = (
            frame_name(self._first[sensor.topic][0].header.frame_id),
            self.settings.world_frame,
        )
        if frame == world:
            return ""
        frames = BagFrames(self._bag, self.settings, self.sensors_of).frames
        return frame if frames.between(world, frame) is None else ""

    def _frames(self) -> BagFrames:
        """The static ones; and, if the sensors need more, /tf read as far as it takes."""
        tf = BagFrames(self._bag, self.settings, self.sensors_of)
        quiet = Health(list(self.settings.sensors))
        readers = readers_for(self.settings, quiet, tf.frames)

        def all_linked() -> bool:
            for each in quiet.sensors.values():
                each.drops.clear()
            for topic, sensors in self.sensors_of.items():
                for sensor in sensors if self._first[topic] else ():
                    readers[sensor].read(self._first[topic][0])
            return not any(
                readers[name].mount.unlinked or each.drops["frame"]
                for name, each in quiet.sensors.items()
            )

        if not all_linked():
            seen: set[str] = set()
            for topic, _, message in self.messages(tf.moving):
                if fresh := {each.child_frame_id for each in message.transforms} - seen:
                    seen |= fresh
                    tf.add(topic, message)
                    if all_linked():
                        break
        return tf

    def _latched_topic(self) -> str | None:
        """The pose topic that opens with a message from before the recording, as AMCL's does."""
        stamps = {
            topic: list(map(stamp_of, first))
            for topic, first in self._first.items()
            if first and hasattr(first[0], "header")
        }
        for topic, own in stamps.items():
            others = [each[0] for name, each in stamps.items() if name != topic]
            if others and self.topics[topic].startswith("Pose"):
                begun = min(others) - max(self.settings.history, 1.0) * SECOND
                if own[0] < begun and all(each >= begun for each in own[1:]):
                    return topic
        return None

    def _arrivals(self, health: Health, advance: Advance) -> Iterator[Arrival]:
        tf = self._frames()
        readers = readers_for(self.settings, health, tf.frames)
        self._local = next(iter(readers.values())).local
        unlinked: dict[str, str] = {}
        plans = {self._plan_topic} - {""}
        followed = tf.moving if tf.frames.needs_tf or plans else ()
        shortcuts = {
            topic: partial(unpack_rates, self.topics[topic])
            for topic, sensors in self.sensors_of.items()
            if all(readers[each].takes_rates for each in sensors)
        }
        wanted = {*self.sensors_of, *followed, *plans}
        for topic, recorded_ns, message in self._bag.messages(wanted, shortcuts):
            if topic in plans:
                self._paths.append(read_path(message, tf.frames, health))
                continue
            if topic in followed:
                tf.add(topic, message)
                continue
            for sensor in self.sensors_of[topic]:
                reader = readers[sensor]
                if measurements := reader.read(message, recorded_ns):
                    stamp_ns = reader.stamp(message, recorded_ns)
                    yield Arrival(sensor, stamp_ns, recorded_ns, measurements)
                if reader.mount.unlinked and sensor not in unlinked:
                    unlinked[sensor] = reader.mount.warning(tf.mend)
                    health.listener(sensor, "unlinked", unlinked[sensor])
            advance(1)
        for number, line in enumerate(self.losses):
            if line not in self.lost_at_opening:
                health.listener("", f"lost_{number}", line)

    def _admitted(self, health: Health, advance: Advance) -> Iterator[tuple[list[Arrival], bool]]:
        guard = RecordedStampGuard(health, self.settings.history)
        awaited = set(self.sensors_of.get(self._latched_topic() or "", ()))
        latched, fixed = None, False
        for arrival in self._arrivals(health, advance):
            if arrival.sensor in awaited:
                awaited.remove(arrival.sensor)
                latched = LatchedFix(arrival, health)
                continue
            admitted, moved = guard.admit(arrival)
            yield admitted, moved
            for each in () if fixed else admitted:
                fixed |= any(part.kind == Kind.POSITION for part in each.measurements)
                if latched is not None and not fixed:
                    latched.watch(each.measurements)
                    if start := latched.due(each.stamp_ns):
                        yield [start], False

    def _in_order(self, health: Health, advance: Advance) -> Iterator[_Waiting]:
        """Messages wait for as long as the live history would, and so leave in stamp order."""
        waiting: list[_Waiting] = []
        order, window = count(), round(self.settings.history * SECOND)
        newest: int | None = None
        for admitted, moved in self._admitted(health, advance):
            while moved and waiting:
                yield heapq.heappop(waiting)
            newest = None if moved else newest
            while self._paths:
                path = dated(self._paths.pop(0), newest, self.settings.history)
                heapq.heappush(waiting, (path.stamp_ns, next(order), [path]))
            for _, stamp_ns, _, measurements in admitted:
                newest = stamp_ns if not newest or stamp_ns > newest else newest
                heapq.heappush(waiting, (stamp_ns, next(order), measurements))
                while waiting[0][0] < stamp_ns - window:
                    yield heapq.heappop(waiting)
        while waiting:
            yield heapq.heappop(waiting)
