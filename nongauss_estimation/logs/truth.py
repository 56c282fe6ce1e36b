"""Ground truth: a text log, a TUM trajectory, or a topic of a bag."""

import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import numpy as np

from nongauss_estimation.calibration.truth import Truth
from nongauss_estimation.config.sensor import MEASURES
from nongauss_estimation.errors import InputError
from nongauss_estimation.logs.bag_topics import TRUTH, find_topic, in_namespace, listed
from nongauss_estimation.logs.csv_log import NEEDS_DATUM, read_truth, truth_of
from nongauss_estimation.logs.storage.recording import Recording, is_bag
from nongauss_estimation.logs.tables.choice import Wishes
from nongauss_estimation.messages.fields import stamp_of
from nongauss_estimation.messages.geodesy import LocalFrame
from nongauss_estimation.messages.reader import full_type

_NAMES = [name for name, (measures, _) in MEASURES.items() if "position" in measures]
_TYPES = {full_type(name): name for name in [*_NAMES, "TransformStamped"]}


def open_truth(
    path: Path,
    topic: str | None,
    tell: Callable[[str], object],
    datum: tuple[float, ...] = (),
    namespace: str = "",
    fused: Collection[str] = (),
    near_ns: int = 0,
) -> Truth:
    """`tell` hears which topic is read and what was lost. Truth in degrees needs the `datum`.

    A topic that was `fused` into the estimates is taken for truth only if it is named. Times of day
    that have no date are put on the day that is nearest to `near_ns`.
    """
    if not is_bag(path):
        wishes = Wishes({"truth": topic} if topic else {}, namespace=namespace)
        return read_truth(path, wishes, datum, near_ns, tell)
    bag = Recording(path, _TYPES)
    topics = in_namespace({name: _TYPES[kind] for name, kind in bag.types.items()}, namespace)
    likely = [name for name in topics if re.search(TRUTH, name)] or list(topics)
    chosen = find_topic(topic, topics) if topic else likely[0] if len(likely) == 1 else None
    if chosen is None or (chosen in fused and not topic):
        raise InputError(f"{path}: choose a topic with --truth-topic; there are: {listed(topics)}")
    if topics[chosen] == "NavSatFix" and not datum:
        raise InputError(f"{path}: {chosen} is in degrees: {NEEDS_DATUM}")
    local, stamps, points, frame = LocalFrame(datum), [], [], ""
    for _, _, message in bag.messages({chosen}):
        stamps.append(stamp_of(message))
        points.append(_place(message, local))
        frame = message.header.frame_id
    for line in (f"Reading truth from {chosen}, in frame '{frame}'", *bag.losses):
        tell(line)
    order = np.argsort(stamps, kind="stable")
    return truth_of(path, np.array(stamps, np.int64)[order], np.reshape(points, (-1, 2))[order])


def _place(message: Any, local: LocalFrame) -> tuple[float, float]:
    if hasattr(message, "latitude"):
        usable = message.status.status != -1 and abs(message.latitude + message.longitude) < 1e3
        return local.east_north(message.latitude, message.longitude) if usable else (np.nan, np.nan)
    for name in ("pose", "pose", "position", "point", "transform", "translation"):
        message = getattr(message, name, message)
    return message.x, message.y
