"""Writing a commented parameter file."""

import json
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from nongauss_estimation.config import NODES, is_owned_by_ros, parse
from nongauss_estimation.config.schema import entries


def as_yaml(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(as_yaml, value))}]"
    if not isinstance(value, float):
        return json.dumps(value)
    mantissa, mark, exponent = repr(value).partition("e")  # YAML wants a point in every float.
    return f"{mantissa if '.' in mantissa else f'{mantissa}.0'}{mark}{exponent}"


def parameter_file(values: Mapping[str, Any], header: Sequence[str]) -> str:
    """These parameters, each under its description, in a form that every ROS 2 tool reads."""
    lines = [f"# {part}" for line in header for part in textwrap.wrap(line, 98)]
    lines += ["/**:", "  ros__parameters:"]
    lines += [f"    {name}: {value}" for name, value in values.items() if is_owned_by_ros(name)]
    written: set[str] = set()
    path: list[str] = []
    for entry in (each for node in NODES for each in entries(parse(node, values))):
        if entry.name not in values or entry.name in written or entry.value == ():
            continue
        written.add(entry.name)
        *groups, key = entry.name.split(".")
        for depth, group in enumerate(groups):
            if path[: depth + 1] != groups[: depth + 1]:
                lines.append(f"{'  ' * (depth + 2)}{group}:")
        path, indent = groups, "  " * (len(groups) + 2)
        lines += textwrap.wrap(
            entry.rule.doc, 100, initial_indent=f"{indent}# ", subsequent_indent=f"{indent}# "
        )
        lines.append(f"{indent}{key}: {as_yaml(entry.value)}")
    return "\n".join(lines) + "\n"
