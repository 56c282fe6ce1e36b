"""A robot's frames, as TF links them: where its sensors are mounted, and what is fixed to the map.

One frame may go by several names. Gazebo and `frame_prefix` put the robot's name in front
(`r1/gps`), and Gazebo names a sensor `model/link/sensor` unless it is told otherwise.
"""

import contextlib
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.linalg import Array
from nongauss_estimation.messages.fields import frame_name, transform_of
from nongauss_estimation.messages.rates import Rates
from nongauss_estimation.tracking.measurement import Unusable


def split_prefix(frame: str) -> tuple[str, str]:
    prefix, _, name = frame.replace("::", "/").rpartition("/")
    return prefix, name


@lru_cache(maxsize=4096)
def alike(one: str, other: str) -> bool:
    """Whether two names differ at most in that one of them has a prefix."""
    (prefix, name), (other_prefix, other_name) = split_prefix(one), split_prefix(other)
    return name == other_name and (prefix == other_prefix or not (prefix and other_prefix))


class _Link(NamedTuple):
    parent: str
    matrix: Array
    own: bool  # It came on a topic in the robot's namespace.
    static: bool
    has_moved: bool


class Frames:
    """A forest of frames. It is cut at the links that carry the robot, such as odom→base.

    `prefixes` are the names that the robot may have put before its frames.
    """

    def __init__(self, settings: EstimatorSettings, prefixes: Iterable[str] = ()) -> None:
        self._world, self._odom = settings.world_frame, settings.odom_frame
        self.base = settings.base_frame
        self.prefixes = {each.strip("/") for each in prefixes} - {""}
        self.needs_tf = False  # Something was asked for that /tf_static alone does not give.
        self.follows_odom = False  # So was world→odom, which keeps changing.
        self.version = 0  # Rises whenever a mount or a link may have changed.
        self._links: dict[str, _Link] = {}
        self._mounts: dict[str, Array | None] = {}
        self.attitude: tuple[Rates, Array | None] | None = None  # An Imu's latest, and its mount.
        self._drift: _Link | None = None  # The latest world→odom.

    def add(self, message: Any, *, static: bool = True, own: bool = False) -> None:
        """Take the usable transforms of a TFMessage. The robot's own outrank the global ones."""
        for each in message.transforms:
            child, parent = frame_name(each.child_frame_id), frame_name(each.header.frame_id)
            old = self._links.get(child)
            if old is not None and (old.own, old.static) > (own, static):
                continue
            if not static and self._odom_like(parent, child):
                self.note_drift(each, own=own)
                continue
            with contextlib.suppress(Unusable):
                matrix = transform_of(each.transform.translation, each.transform.rotation)
                moved = old is not None and (old.has_moved or (old.matrix != matrix).any())
                self._links[child] = _Link(parent, matrix, own, static, bool(moved))
                self._changed()
                self.needs_tf &= not static

    def between(self, target: str, source: str) -> Array | None:
        """The 4×4 matrix that takes points of `source` into `target`, if the two are linked."""
        down, up = self._chain(target), self._chain(source)
        if down[-1] != up[-1]:
            return None
        while down and up and down[-1] == up[-1]:
            del down[-1], up[-1]
        self.needs_tf |= not all(self._links[each].static for each in down + up)
        return np.linalg.solve(self._product(down), self._product(up))

    def from_fixed(self, frame: str) -> Array | None:
        """The transform into the world frame, if there is one."""
        transform = self.between(self._world, frame)
        self.needs_tf |= transform is None and not self._odom_like(frame)
        return transform

    def note_drift(self, link: Any, *, own: bool) -> None:
        """Keep this TransformStamped if it is the robot's world→odom."""
        parent, child = frame_name(link.header.frame_id), frame_name(link.child_frame_id)
        ours = own or split_prefix(child)[0] in {"", *self.prefixes} or child == self._odom
        outranked = self._drift is not None and self._drift.own > own
        if parent == self._world and self._odom_like(child) and ours and not outranked:
            with contextlib.suppress(Unusable):
                matrix = transform_of(link.transform.translation, link.transform.rotation)
                self._drift = _Link(parent, matrix, own, False, True)

    def from_odom(self, frame: str) -> Array | None:
        """If this is the odom frame: the latest transform into the world. No fix may use that."""
        if frame == self._world or not self._odom_like(frame):
            return None
        self.follows_odom = True
        return self._drift and self._drift.matrix

    def to_world(self, frame_id: str) -> Array | None:
        """The transform from a header's frame; None if that is the world frame, or empty."""
        frame, world = frame_name(frame_id), self._world
        if frame in ("", world):
            return None
        transform = self.from_fixed(frame)
        if transform is None:
            mend = f"set world_frame: {frame}, or publish the transform on /tf_static"
            raise Unusable("frame", f"it is in frame '{frame}', not '{world}': {mend}")
        return transform

    def is_fixed(self, frame: str) -> bool:
        """Whether by its name the frame stays behind when the robot moves."""
        return any(alike(frame, each) for each in (self._world, self._odom, "map", "world"))

    def note_prefix(self, frame: str) -> None:
        """A frame that one of the robot's own sensors names shows the robot's prefix."""
        prefix = split_prefix(frame)[0]
        if prefix and prefix not in self.prefixes:
            self.prefixes.add(prefix)
            self._changed()

    def mount(self, frame: str) -> Array | None:
        """The pose of a frame in the base frame, or None if TF does not link the two."""
        if frame not in self._mounts:
            self._mounts[frame] = self._find_mount(frame)
        self.needs_tf |= self._mounts[frame] is None
        return self._mounts[frame]

    def named(self, frame: str) -> str | None:
        """What TF calls this frame of the robot; None if it has none, or several that may be it."""
        owned = {name: link.own for name, link in self._links.items()}
        for link in self._links.values():
            owned[link.parent] = owned.get(link.parent, False) or link.own
        found = [each for each in owned if alike(each, frame)]
        found = [each for each in found if owned[each]] or found
        if frame in found:
            return frame
        ours = [each for each in found if split_prefix(each)[0] in {"", *self.prefixes}]
        ours = ours or [each for each in found if owned[each] or not self.prefixes]
        return ours[0] if len(ours) == 1 else None

    def _changed(self) -> None:
        self._mounts.clear()
        self.version += 1

    def _find_mount(self, frame: str) -> Array | None:
        if (mount := self._in_base(frame)) is not None:
            return mount
        if alike(frame, self.base):
            return np.eye(4)
        parts = frame.replace("::", "/").split("/")
        if len(parts) < 3:
            return None
        if (mount := self._in_base(f"{parts[0]}/{parts[-1]}")) is not None:
            return mount
        # Gazebo merges fixed links into the base, so a sensor on that link could be anywhere.
        mount = self._in_base("/".join(parts[:-1]))
        return mount if mount is not None and mount[:2, 3].any() else None

    def _in_base(self, frame: str) -> Array | None:
        known = self.named(frame)
        if known is None:
            return None
        names = {*self._links, *(link.parent for link in self._links.values())}
        bases = [each for each in names if alike(each, self.base)]
        for base in sorted(bases, key=lambda each: (each != self.base, len(each), each)):
            if (mount := self.between(base, known)) is not None:
                return mount
        return None

    def _odom_like(self, *frames: str) -> bool:
        return any(alike(each, self._odom) for each in frames)

    def _chain(self, frame: str) -> list[str]:
        """The frame, its parent, and so on to the root or to a link that carries the robot."""
        chain = [frame]
        while (link := self._links.get(chain[-1])) and link.parent not in chain:
            travels = not link.static and (link.has_moved or self.is_fixed(link.parent))
            if travels and self._holds_a_base(chain[-1]):
                break
            chain.append(link.parent)
        return chain

    def _holds_a_base(self, frame: str) -> bool:
        for each in [frame, *self._links]:
            if alike(each, self.base):
                for _ in self._links:  # No chain is longer; a loop ends here too.
                    if each == frame:
                        return True
                    each = self._links[each].parent if each in self._links else each
        return False

    def _product(self, chain: list[str]) -> Array:
        matrix = np.eye(4)
        for frame in chain:
            matrix = self._links[frame].matrix @ matrix
        return matrix
