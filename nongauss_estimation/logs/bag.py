"""ROS 1 and ROS 2 bags, streamed through the node's own message conversion."""

import heapq
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from itertools import count, groupby
from pathlib import Path
from typing import Any

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.files import located
from nongauss_estimation.config.sensor import MEASURES
from nongauss_estimation.errors import InputError
from nongauss_estimation.extras import require
from nongauss_estimation.logs.bag_topics import choose_topics
from nongauss_estimation.logs.log import Advance, Log
from nongauss_estimation.messages.fields import frame_name, stamp_of
from nongauss_estimation.messages.frames import StaticFrames
from nongauss_estimation.messages.reader import full_type, readers_for
from nongauss_estimation.tracking.clock import Arrival, StampGuard
from nongauss_estimation.tracking.health import Health
from nongauss_estimation.tracking.measurement import SECOND, Row

STATIC_TF = "/tf_static"


def is_bag(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in (".bag", ".db3", ".mcap")


class BagLog(Log):
    """`asked` may name the `position`, `velocity` and `imu` topics."""

    def __init__(
        self,
        path: Path,
        values: dict[str, Any],
        asked: Mapping[str, str],
        source: Path | None = None,
    ) -> None:
        self.path, self._frames = path, StaticFrames()
        with self._opened() as bag:
            usable = {full_type(name): name for name in MEASURES}
            filled = [each for each in bag.connections if each.msgcount]
            self.topics = {
                each.topic: usable[each.msgtype] for each in filled if each.msgtype in usable
            }
            counts = [(each.topic, each.msgcount) for each in filled]
        configured = located(source, EstimatorSettings, values)
        try:
            self.values = {**values, **choose_topics(self.topics, configured, values, asked)}
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
        for _, _, message in self.messages({STATIC_TF}):
            self._frames.add(message)
        self.settings = located(source, EstimatorSettings, self.values)
        if "world_frame" not in values and (frame := self._frame_of_fixes()):
            self.values["world_frame"] = frame
            self.settings = located(source, EstimatorSettings, self.values)
        self.sensors_of: dict[str, list[str]] = {}
        for name, sensor in self.settings.sensors.items():
            if sensor.topic in self.topics:
                self.sensors_of.setdefault(sensor.topic, []).append(name)
        self.size = sum(number for topic, number in counts if topic in self.sensors_of)

    def _frame_of_fixes(self) -> str:
        """The frame that the fixes are in, unless they already reach the default world frame."""
        sensor = self.settings.sensors.get(self.settings.sensor_for("position") or "")
        if sensor is None or sensor.type == "NavSatFix":
            return ""
        frame = frame_name(next(self.messages({sensor.topic}))[2].header.frame_id)
        world = self.settings.world_frame
        return "" if frame == world or self._frames.between(world, frame) is not None else frame

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        highlevel, types = require("rosbags.highlevel", "bags"), require("rosbags.typesys", "bags")
        if not self.path.exists():
            raise InputError(f"{self.path}: cannot be read: No such file or directory")
        store = types.get_typestore(types.Stores.LATEST)
        try:
            with highlevel.AnyReader([self.path], default_typestore=store) as bag:
                yield bag
        except InputError:
            raise
        except Exception as error:  # Each storage format has errors of its own.
            cause = " ".join(str(error).split()) or type(error).__name__
            raise InputError(f"{self.path}: is not a readable bag: {cause}") from error

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, int, Any]]:
        """Topic, time of recording and message, in the order recorded."""
        with self._opened() as bag:
            connections = [each for each in bag.connections if each.topic in topics]
            for connection, recorded_ns, raw in bag.messages(connections) if connections else ():
                yield connection.topic, recorded_ns, bag.deserialize(raw, connection.msgtype)

    def rows(self, health: Health, advance: Advance) -> Iterator[Row]:
        """One row per stamp."""
        for stamp_ns, rows in groupby(
            self._in_order(health, advance), key=lambda row: row.stamp_ns
        ):
            yield Row(stamp_ns, [each for row in rows for each in row.measurements])

    def _in_order(self, health: Health, advance: Advance) -> Iterator[Row]:
        """Messages wait for as long as the live history would, and so leave in stamp order."""
        readers, guard = (
            readers_for(self.settings, health, self._frames),
            StampGuard(health, self.settings.history),
        )
        waiting: list[tuple[int, int, Row]] = []
        order, window = count(), round(self.settings.history * SECOND)
        for topic, recorded_ns, message in self.messages(self.sensors_of):
            for sensor in self.sensors_of[topic]:
                measurements = readers[sensor].read(message)
                if not measurements:
                    continue
                admitted, moved = guard.admit(
                    Arrival(sensor, stamp_of(message), recorded_ns, measurements)
                )
                while moved and waiting:
                    yield heapq.heappop(waiting)[2]
                for each in admitted:
                    heapq.heappush(
                        waiting, (each.stamp_ns, next(order), Row(each.stamp_ns, each.measurements))
                    )
                    while waiting[0][0] < each.stamp_ns - window:
                        yield heapq.heappop(waiting)[2]
            advance(1)
        while waiting:
            yield heapq.heappop(waiting)[2]
