"""The anchors of a log: from a file or a mapping, and what they mean for its sensors."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from nongauss_estimation.config.anchors import RANGE_SENSOR, anchor_key, anchor_name
from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.sensor import DEFAULT_TYPES
from nongauss_estimation.errors import InputError
from nongauss_estimation.logs.tables.table import read_table

Places = Mapping[str, Sequence[float]]

_FAR = 1e8  # m, as far as the parameter `position` goes.


def with_anchors(values: dict[str, Any], anchors: Path | Places | None) -> dict[str, Any]:
    """The parameters, with these anchors in place of any that they list."""
    if anchors is None:
        return values
    found = {name: value for name, value in values.items() if not name.startswith("anchors.")}
    places = _read(anchors) if isinstance(anchors, Path) else anchors
    for name, place in places.items():
        key = f"anchors.{anchor_name(name)}.position"
        if key in found:
            raise InputError(f"two anchors are called {anchor_name(name)}: keep one")
        found[key] = list(map(repr, place))  # Text is never rounded.
    return found


def _read(path: Path) -> Places:
    """From `anchor,x,y` and optionally `z`."""
    table = read_table(path, ("anchor", "x", "y"), ("z",), timed=False)
    others = {re.split(r"[\W_]", name.lower())[0] for name in table.others}
    if "z" not in table.columns and (meant := {"h", "height", "alt"} & others):
        raise InputError(f"{path}: has a column {min(meant)}: call the height above the tag z")
    level = all(map(math.isnan, table.columns.get("z", ())))
    places = table.stacked(*("xy" if level else "xyz")).tolist()
    found = {}
    seen: dict[str, tuple[int, list[float]]] = {}
    for line, text, place in zip(table.lines.tolist(), table.anchors, places, strict=True):
        name, where = anchor_name(text), f"{path}: line {line}"
        if not name:
            raise InputError(f"{where}: the anchor has no name: give the one that its ranges use")
        for axis, value in zip("xyz", place, strict=False):
            if not abs(value) <= _FAR:
                fault = "empty" if math.isnan(value) else f"{value:g}"
                raise InputError(f"{where}: {axis} of anchor {name} is {fault}: give it in metres")
        first, earlier = seen.setdefault(anchor_key(name), (line, place))
        if earlier != place:
            raise InputError(f"{where}: anchor {name} is also on line {first}: keep one")
        if first == line:
            found[name] = place
    return found


def check_heard(log: Path | str, names: Iterable[str], settings: EstimatorSettings) -> None:
    """Refuse a log that has no range to any of the anchors."""
    heard, listed = sorted(set(names) - {""}), settings.anchors
    if set(map(anchor_key, heard)).isdisjoint(map(anchor_key, listed)):
        raise InputError(
            f"{log}: ranges to {', '.join(heard[:8])}, but the anchors are "
            f"{', '.join(list(listed)[:8])}: give each the same name in both"
        )


def sensors_beside_ranges(
    settings: EstimatorSettings, values: Mapping[str, Any], **needed: bool
) -> dict[str, str]:
    """Parameters that leave, of the default sensors, only those that a log of ranges has."""
    sensors = settings.sensors
    named = {name.split(".")[1] for name in values if name.startswith("sensors.")}
    if RANGE_SENSOR not in sensors or not named <= set(DEFAULT_TYPES):
        return {}
    kept = [name for name in DEFAULT_TYPES if needed[name]]
    return {f"sensors.{name}.type": sensors[name].type for name in (RANGE_SENSOR, *kept)}
