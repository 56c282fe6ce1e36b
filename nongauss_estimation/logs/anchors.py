"""The anchors file."""

import math
from pathlib import Path
from typing import Any

from nongauss_estimation.config.anchors import anchor_key, anchor_name
from nongauss_estimation.errors import InputError
from nongauss_estimation.logs.table import read_table

_FAR = 1e8  # m, as far as the parameter `position` goes.


def with_anchors(values: dict[str, Any], path: Path | None) -> dict[str, Any]:
    """The parameters, with the anchors of `anchor,x,y[,z]` in place of any that they list."""
    if path is None:
        return values
    table = read_table(path, ("anchor", "x", "y"), ("z",), timed=False)
    if "z" not in table.columns and (meant := {"h", "height", "alt"} & set(table.others)):
        raise InputError(f"{path}: has a column {min(meant)}: call the height above the tag z")
    level = all(map(math.isnan, table.columns.get("z", ())))
    places = table.stacked(*("xy" if level else "xyz")).tolist()
    found = {name: value for name, value in values.items() if not name.startswith("anchors.")}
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
            found[f"anchors.{name}.position"] = list(map(repr, place))  # Text is never rounded.
    return found
