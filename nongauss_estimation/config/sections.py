"""Which sections of a parameter file apply to a node, by the rules of rcl.

A section's name is a node's full name, in which `/*` stands for one part and `/**` for any number.
Those that match apply in the order in which they first appear, so a later one wins.
"""

import difflib
import re
from collections.abc import Callable, Collection, Mapping
from functools import cache
from typing import Any

from nongauss_estimation.config import NODES, is_owned_by_ros
from nongauss_estimation.config.schema import declared

Sections = dict[str, dict[str, Any]]

_ROLES = ("estimator", "monitor", "simulator", "guard")  # A word in each of our nodes' names.
_MISSPELT = 0.88  # Likeness. One slip in nine letters is above it; Nav2's odom_frame_id is below.


@cache
def _names(*groups: type) -> frozenset[str]:
    return frozenset(entry.name for group in groups for entry in declared(group))


def is_declared(name: str, *groups: type) -> bool:
    """By one of these settings classes, or else by any node of this package."""
    head, _, rest = name.partition(".")
    known = _names(*(groups or NODES))
    return name in known or f"{head}.<name>.{rest.partition('.')[2]}" in known


def matches(section: str, node: str) -> bool:
    parts = {"*": r"/\w+", "**": r"(/\w+)*"}
    pattern = "".join(parts.get(each, f"/{re.escape(each)}") for each in section.split("/")[1:])
    return re.fullmatch(pattern, node) is not None


def values_for(sections: Sections, node: str) -> dict[str, Any]:
    applied = [values for name, values in sections.items() if matches(name, node)]
    return {key: value for values in applied for key, value in values.items()}


def _leaf(name: str) -> str:
    return name.rpartition("/")[2]


def _role(name: str) -> str | None:
    return next((each for each in _ROLES if each in _leaf(name)), None)


def _mostly(values: Mapping[str, Any], takes: Callable[[str], bool]) -> bool:
    keys = [key for key in values if not is_owned_by_ros(key)]
    return 2 * sum(map(takes, keys)) > len(keys)


def meant_for(sections: Sections, name: str, takes: Callable[[str], bool]) -> list[str]:
    """The sections that look written for a node of this name, whether or not they match it."""
    return [
        section
        for section, values in sections.items()
        if (_leaf(section) == name and values)
        or (_leaf(section) in ("*", "**") and any(map(takes, values)))
        or (_role(section) in (None, _role(name)) and _mostly(values, takes))
    ]


def missed(sections: Sections, node: str, takes: Callable[[str], bool]) -> list[str]:
    """Of those, the ones that do not match; but not other robots', if this one has its own."""
    meant = meant_for(sections, _leaf(node), takes)
    has_own = any(matches(each, node) and not each.startswith("/**") for each in meant)
    return [
        each for each in meant if not matches(each, node) and not (has_own and each.count("/") > 1)
    ]


def without_others_keys(sections: Sections) -> tuple[Sections, list[str]]:
    """In a file shared with other packages, their keys may stand under a wildcard beside ours.

    Those are left out, and listed. One that looks like a slip for ours stays, to be refused.
    """
    shared = any(
        _leaf(name) not in ("*", "**", "estimator") and values and not _mostly(values, is_declared)
        for name, values in sections.items()
    )
    kept, others = dict(sections), []
    for name, values in sections.items():
        if shared and _leaf(name) in ("*", "**"):
            theirs = [key for key in values if not _looks_ours(key, _names(*NODES))]
            kept[name] = {key: value for key, value in values.items() if key not in theirs}
            others += theirs
    return kept, others


def _looks_ours(key: str, known: Collection[str]) -> bool:
    head = key.partition(".")[0]
    return (
        is_owned_by_ros(key)
        or any(each.partition(".")[0] == head for each in known)
        or bool(
            difflib.get_close_matches(
                head, {each.partition(".")[0] for each in known}, 1, _MISSPELT
            )
        )
    )
