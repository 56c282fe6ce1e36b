"""The robot's frames in a bag, which may hold the TF of several robots."""

from collections.abc import Iterable
from typing import Any

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.logs.bag_topics import namespaces_of
from nongauss_estimation.logs.storage.recording import TF_TYPE, Recording
from nongauss_estimation.messages.frames import Frames


class BagFrames:
    """The global TF topics, and those in a namespace that one of the sensors' `topics` is in."""

    def __init__(self, bag: Recording, settings: EstimatorSettings, topics: Iterable[str]) -> None:
        spaces = {space for topic in topics for space in namespaces_of(topic)}
        self.frames = Frames(settings, [*spaces, *(each.rpartition("/")[2] for each in spaces)])
        found = [topic for topic, kind in bag.types.items() if kind == TF_TYPE]
        ours = [topic for topic in found if topic.rpartition("/")[0] in {"", *spaces}]
        self.static = {topic for topic in ours if topic.endswith("tf_static")}
        self.moving = {topic for topic in ours if topic.rpartition("/")[2] == "tf"}
        self.mend = "check base_frame and record the robot's tf_static"
        if others := sorted(set(found) - set(ours)):
            self.mend += f"; passed over, as in another namespace: {', '.join(others)}"
        for topic, _, message in bag.messages(self.static):
            self.add(topic, message)

    def add(self, topic: str, message: Any) -> None:
        self.frames.add(message, static=topic in self.static, own="/" in topic.lstrip("/"))
