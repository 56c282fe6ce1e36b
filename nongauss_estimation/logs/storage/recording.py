"""A ROS 1 or ROS 2 bag as topics and messages: through rosbags, or else by salvage."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

from nongauss_estimation.errors import InputError
from nongauss_estimation.extras import require
from nongauss_estimation.logs.storage.definitions import register_installed
from nongauss_estimation.logs.storage.mcap import lacks_index
from nongauss_estimation.logs.storage.records import ZSTD_MAGIC, Stored, unpacked
from nongauss_estimation.logs.storage.salvage import SUFFIXES, Salvage, files_of
from nongauss_estimation.logs.storage.sqlite import journals

TF_TYPE = "tf2_msgs/msg/TFMessage"

Shortcut = Callable[[bytes], Any]  # Gives what is needed of a ROS 2 message's bytes, or None.


def is_bag(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in SUFFIXES or path.name == "metadata.yaml"


class Recording:
    """`types` and `counts` are by topic, and `types` has only the `wanted` ones with messages."""

    def __init__(self, path: Path, wanted: Collection[str]) -> None:
        self.path = path.parent if path.name == "metadata.yaml" else path
        self._wanted, self._typesys = wanted, require("rosbags.typesys", "bags")
        self._reader = require("rosbags.highlevel", "bags").AnyReader
        self._store = self._typesys.get_typestore(self._typesys.Stores.LATEST)
        for kind in wanted:
            register_installed(self._store, self._typesys, kind)
        self._salvage: Salvage | None = None
        self._losses: list[str] = []
        self._garbled: dict[str, set[int]] = {}
        if not path.exists():
            raise InputError(f"{path}: cannot be read: No such file or directory")
        try:
            with self._opened() as bag:
                found = [(each.topic, each.msgtype, each.msgcount) for each in bag.connections]
        except Exception as error:  # Each storage format has errors of its own.
            found = self._salvaged(error).topics()
        self.types = {topic: kind for topic, kind, count in found if count and kind in wanted}
        self.counts: Counter[str] = Counter()
        for topic, _, count in found:
            self.counts[topic] += count

    def has_definition(self, kind: str) -> bool:
        """Whether messages of this type can be decoded."""
        if kind in self._store.types or self._salvage is not None:
            return kind in self._store.types
        with self._opened() as bag:
            return kind in bag.typestore.types

    @property
    def losses(self) -> list[str]:
        """A line on each thing that has been found missing so far."""
        return self._losses + [
            f"{self.path}: {len(times)} messages on {topic} cannot be decoded, and are lost"
            for topic, times in self._garbled.items()
        ]

    def messages(
        self, topics: Collection[str], shortcuts: Mapping[str, Shortcut] = {}
    ) -> Iterator[tuple[str, int, Any]]:
        """Topic, time of recording and message, in the order recorded.

        What a topic's shortcut gives stands in for its message.
        """
        done: Counter[str] = Counter()
        salvage = self._salvage
        if not topics:
            return
        if salvage is None:
            try:
                with self._opened() as bag:
                    chosen = [each for each in bag.connections if each.topic in topics]
                    shortcuts = shortcuts if bag.is2 else {}
                    for source, recorded_ns, data in bag.messages(chosen) if chosen else ():
                        done[topic := source.topic] += 1
                        if topic in shortcuts and (part := shortcuts[topic](data)):
                            yield topic, recorded_ns, part
                            continue
                        stored = Stored(topic, source.msgtype, recorded_ns, data)
                        yield from self._decoded(stored, bag.deserialize)
                return
            except Exception as error:
                salvage = self._salvaged(error)
        for stored in salvage.messages(topics):
            done[stored.topic] -= 1
            if done[stored.topic] < 0:
                yield from self._decoded(stored, self._deserialize)

    def _decoded(self, stored: Stored, deserialize: Any) -> Iterator[tuple[str, int, Any]]:
        try:
            data = stored.data
            if data[:4] == ZSTD_MAGIC:  # Only metadata.yaml says that each message is compressed.
                data = b"".join(unpacked(BytesIO(data), "zstd"))
            try:
                message = deserialize(data, stored.type)
            except Exception:
                if stored.type != "sensor_msgs/msg/Range":
                    raise
                message = deserialize(
                    bytes(data) + bytes(4), stored.type
                )  # Humble's has no variance.
        except Exception:
            self._garbled.setdefault(stored.topic, set()).add(stored.recorded_ns)
        else:
            yield stored.topic, stored.recorded_ns, message

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        if any(map(journals, files_of(self.path))):  # rosbags would pass over them in silence.
            raise InputError("its last messages are in a database journal")
        if any(map(lacks_index, files_of(self.path))):  # rosbags would find no message in it.
            raise InputError("its messages have no index")
        with self._reader([self.path], default_typestore=self._store) as bag:
            yield bag

    def _salvaged(self, refusal: Exception) -> Salvage:
        cause = " ".join(str(refusal).split())[:200] or type(refusal).__name__
        if isinstance(refusal, KeyError) or "parse" in cause:
            cause = "a message definition in it is unknown"
        if self.path.is_dir() and not (self.path / "metadata.yaml").exists():
            cause = "it has no metadata.yaml"
        elif self.path.suffix.startswith(".zst"):
            cause = "it is a compressed file on its own"
        elif self.path.suffix == ".active":
            cause = "it was still being recorded"
        salvage = self._salvage = Salvage(self.path, self._wanted)
        if not salvage.total:
            causes = "; ".join([cause, *salvage.losses[:1]])
            raise InputError(f"{self.path}: is not a readable bag: {causes}") from refusal
        whole = f"read all {salvage.total} messages in the files that are there"
        self._losses = salvage.losses or [f"{self.path}: {cause.rstrip('.')}: {whole}"]
        self._deserialize = self._store.deserialize_cdr
        if salvage.is_ros1:
            store = self._typesys.get_typestore(self._typesys.Stores.ROS1_NOETIC)
            links = "geometry_msgs/TransformStamped[] transforms"
            store.register(self._typesys.get_types_from_msg(links, TF_TYPE))
            self._deserialize = store.deserialize_ros1
        return salvage
