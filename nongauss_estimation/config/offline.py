"""A parameter file as an estimator would get it, where there is no node to ask for its name."""

from collections.abc import Collection
from typing import Any

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.sections import (
    Sections,
    is_declared,
    matches,
    meant_for,
    missed,
    values_for,
)
from nongauss_estimation.errors import InputError


def _takes(key: str) -> bool:
    return is_declared(key, EstimatorSettings)


def estimator_values(
    sections: Sections,
    namespace: str | None = None,
    name: str | None = None,
    recorded: Collection[str] = (),
) -> tuple[dict[str, Any], list[str]]:
    """The values, and lines on what does not apply. `recorded` are the namespaces in the log."""
    meant = meant_for(sections, name or "estimator", _takes)
    leaves = {each.rpartition("/")[2] for each in meant}
    if name is None:  # A file that is all for a renamed node names it.
        renamed = sorted(leaves) if meant and not leaves & {"*", "**", "estimator"} else []
        if len(renamed) > 1:
            raise InputError(f"has sections for {', '.join(meant)}: choose one with --node")
        name = next(iter(renamed), "estimator")
    if namespace is None:
        namespace = _namespace(meant, name, recorded)
    node = "/".join(["", *filter(None, namespace.split("/")), name])
    notes = [
        f"the section {each} does not apply to {node}: rename it /**/{name}, or see --namespace "
        "and --node"
        for each in missed(sections, node, _takes)
    ]
    if not meant and not any(matches(each, node) for each in sections):
        notes.append(f"no section applies to {node}, so the defaults are used")
    return values_for(sections, node), notes


def _namespace(meant: list[str], name: str, recorded: Collection[str]) -> str:
    """The only one that the file names, or the only one that it shares with the log."""
    named = [each for each in meant if each.endswith((f"/{name}", "*"))]
    spaces = {each.rpartition("/")[0].replace("/**", "") for each in named} - {""}
    plain = {each for each in spaces if "*" not in each}
    found = plain & set(recorded) or plain or {each.replace("*", "robot") for each in spaces}
    if len(found) > 1:
        raise InputError(f"has sections for {', '.join(meant)}: choose a robot with --namespace")
    return next(iter(found), "")
