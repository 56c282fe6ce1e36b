"""Which of a bag's topics belong to which sensor."""

import re
from collections.abc import Mapping
from typing import Any

from nongauss_estimation.config.anchors import RANGE_SENSOR
from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.sensor import DEFAULT_TYPES, MEASURES
from nongauss_estimation.errors import InputError

TRUTH = r"truth|(^|[/_])gt($|[/_])"
# Commands, goals, ground truth and other estimators' outputs.
NOT_A_SENSOR = re.compile(rf"cmd|goal|initialpose|clicked|filtered|{TRUTH}|(^|/)region$")
_QUANTITY = {"position": "position", "velocity": "velocity", "imu": "yaw_rate", "range": "range"}


def namespaces_of(topic: str) -> list[str]:
    """`/a` and `/a/b`, for `/a/b/c`."""
    return [topic[: match.start()] for match in re.finditer("/", topic) if match.start()]


def in_namespace(topics: Mapping[str, str], namespace: str) -> dict[str, str]:
    """Without the topics that have a twin in that namespace: they are other robots'."""
    start = f"/{namespace.strip('/')}/"
    names = {topic.removeprefix(start) for topic in topics if topic.startswith(start)}
    return {
        topic: kind
        for topic, kind in topics.items()
        if topic.startswith(start) or not any(topic.endswith(f"/{name}") for name in names)
    }


def find_topic(name: str, topics: Mapping[str, str]) -> str | None:
    """The bag's topic of that name, in whatever single namespace it was recorded."""
    exact = [topic for topic in topics if topic.lstrip("/") == name.lstrip("/")]
    within = exact or [topic for topic in topics if topic.endswith(f"/{name}")]
    return within[0] if len(within) == 1 else None


def listed(topics: Mapping[str, str]) -> str:
    return ", ".join(f"{topic} ({kind})" for topic, kind in sorted(topics.items())) or "none"


def choose_topics(
    topics: Mapping[str, str],
    settings: EstimatorSettings,
    values: Mapping[str, Any],
    asked: Mapping[str, str],
) -> dict[str, Any]:
    """Parameters that point the sensors at the bag. `topics` maps its usable topics to types.

    A topic in `asked` or in the configuration is taken. Otherwise the only candidate is.
    """
    chosen: dict[str, Any] = {}

    def take(sensor: str, topic: str) -> None:
        chosen[f"sensors.{sensor}.topic"] = topic
        if f"sensors.{sensor}.range.field" not in values:  # Else the type is the user's to name.
            chosen[f"sensors.{sensor}.type"] = topics[topic]

    sensors = dict(settings.sensors)
    implied = not any(key.startswith(f"sensors.{RANGE_SENSOR}.") for key in values)
    if implied and sensors.pop(RANGE_SENSOR, None) is not None and "range" not in asked:
        if (topic := _obvious("range", topics)) is None:
            raise InputError(
                "has no Range topic for the anchors: for a driver's own message, give "
                f"sensors.{RANGE_SENSOR}.type and sensors.{RANGE_SENSOR}.range.field in --config"
            )
        asked = {**asked, "range": topic}
    named = not set(sensors) <= set(DEFAULT_TYPES)
    for role, name in asked.items():
        topic = find_topic(name, topics)
        if topic is None or _QUANTITY[role] not in _measures(topics[topic]):
            raise InputError(f"--{role}-topic {name} is no such topic; there are: {listed(topics)}")
        default = RANGE_SENSOR if role == "range" else role
        take((settings.sensor_for(role) if named else None) or default, topic)
    for sensor, each in sensors.items():
        if f"sensors.{sensor}.topic" in chosen:
            continue
        if named or f"sensors.{sensor}.topic" in values:
            if (topic := find_topic(each.topic, topics)) is None:
                several = any(name.endswith(f"/{each.topic}") for name in topics)
                fault = "is in several namespaces: give --namespace" if several else "is absent"
                raise InputError(
                    f"sensors.{sensor}.topic {each.topic} {fault}; there are: {listed(topics)}"
                )
            take(sensor, topic)
        elif sensor == "position" and "range" in asked:
            continue  # A position beside ranges is most likely solved from them.
        elif topic := _obvious(sensor, topics):
            take(sensor, topic)
    if "imu" in asked and not named and "sensors.velocity.topic" not in chosen:
        raise InputError("an Imu helps only beside a velocity topic: give --velocity-topic too")
    return chosen


def _measures(kind: str) -> tuple[str, ...]:
    """A driver's own type is read only for its ranges."""
    return MEASURES.get(kind, MEASURES["Range"])[0]


def _obvious(quantity: str, topics: Mapping[str, str]) -> str | None:
    able = {topic: kind for topic, kind in topics.items() if quantity in _measures(kind)}
    if topic := find_topic(quantity, able):
        return topic
    likely = {topic: kind for topic, kind in able.items() if not NOT_A_SENSOR.search(topic)}
    if quantity == "position":  # Odometry drifts, so it is the position only when nothing else is.
        likely = {topic: kind for topic, kind in likely.items() if kind != "Odometry"} or likely
    if len(likely) > 1 or (quantity == "position" and not likely):
        robots = len({topic.rpartition("/")[2] for topic in likely}) < len(likely)
        flags = f"--{quantity}-topic{', or a robot with --namespace' * robots}"
        raise InputError(f"choose a topic with {flags}; the candidates are: {listed(able)}")
    return next(iter(likely), None)
