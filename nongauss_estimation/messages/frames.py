"""The fixed transforms between frames, as /tf_static gives them."""

import contextlib
from typing import Any

import numpy as np

from nongauss_estimation.linalg import Array
from nongauss_estimation.messages.fields import frame_name, transform_of
from nongauss_estimation.tracking.measurement import Unusable


class StaticFrames:
    """A forest of frames, each fixed to its parent."""

    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, Array]] = {}

    def add(self, message: Any) -> None:
        """Take the usable transforms of a TFMessage."""
        for each in message.transforms:
            with contextlib.suppress(Unusable):
                matrix = transform_of(each.transform.translation, each.transform.rotation)
                self._parents[frame_name(each.child_frame_id)] = (
                    frame_name(each.header.frame_id),
                    matrix,
                )

    def between(self, target: str, source: str) -> Array | None:
        """The 4×4 matrix that takes points of `source` into `target`, if the two are linked."""
        if source not in self._parents and target not in self._parents:
            return None
        (root, down), (other, up) = self._from_root(target), self._from_root(source)
        return np.linalg.solve(down, up) if root == other else None

    def to_world(self, frame_id: str, world: str) -> Array | None:
        """The transform from a header's frame; None if that is the world frame, or empty."""
        frame = frame_name(frame_id)
        if frame in ("", world):
            return None
        transform = self.between(world, frame)
        if transform is None:
            mend = f"set world_frame: {frame}, or publish the transform on /tf_static"
            raise Unusable("frame", f"it is in frame '{frame}', not '{world}': {mend}")
        return transform

    def _from_root(self, frame: str) -> tuple[str, Array]:
        matrix = np.eye(4)
        for _ in self._parents:  # No chain is longer; a loop ends here too.
            if frame not in self._parents:
                break
            frame, step = self._parents[frame]
            matrix = step @ matrix
        return frame, matrix
