"""docs/parameters.md, from the declarations: `python -m nongauss_estimation.config.reference`."""

from nongauss_estimation.config import NODES
from nongauss_estimation.config.noise import NoiseSettings
from nongauss_estimation.config.schema import Entry, declared
from nongauss_estimation.config.writing import as_yaml

_INTRODUCTION = """# Parameters

<!-- Written by `python -m nongauss_estimation.config.reference > docs/parameters.md`. -->

The nodes and `--config` read one format, a ROS 2 parameter file, and one file may hold the keys
of all the nodes. Dots stand for nesting. A matrix is a list of rows, or a flat list row by row.
An unknown key or a value out of range stops the node with the reason. Parameters marked *live*
take `ros2 param set`; the rest are read-only once the node runs.
"""
_TITLES = ("estimator_node", "collision_monitor_node", "guard_node", "simulator_node")
_HEADER = "| Name | Default | Values | Meaning |\n|---|---|---|---|"
_LAW = "A [noise law](#noise-laws)."


def _row(entry: Entry) -> str:
    rule = entry.rule
    values = ", ".join(rule.choices)
    if rule.low is not None:
        values = f"≥ {rule.low:g}" if rule.high is None else f"{rule.low:g} to {rule.high:g}"
    live = " *Live.*" if rule.live else ""
    return f"| `{entry.name}` | `{as_yaml(entry.value)}` | {values} | {rule.doc}{live} |"


def reference() -> str:
    lines, law_keys = [_INTRODUCTION], {each.name for each in declared(NoiseSettings)}
    for title, node in zip(_TITLES, NODES, strict=True):
        lines += [f"## {title}\n", _HEADER]
        for entry in declared(node):
            group, _, key = entry.name.rpartition(".")
            if not (group.endswith("_noise") and key in law_keys):
                lines.append(_row(entry))
            elif key == "type":
                lines.append(f"| `{group}.*` | | | {_LAW} |")
        lines.append("")
    return "\n".join([*lines, "## Noise laws\n", _HEADER, *map(_row, declared(NoiseSettings))])


if __name__ == "__main__":
    print(reference())
