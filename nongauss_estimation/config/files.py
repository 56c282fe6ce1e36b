"""Reading ROS 2 parameter files as people save them."""

from collections.abc import Collection, Iterator, Mapping
from functools import reduce
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import yaml

from nongauss_estimation.config import parse
from nongauss_estimation.config.offline import estimator_values
from nongauss_estimation.config.sections import Sections, is_declared, without_others_keys
from nongauss_estimation.errors import InputError
from nongauss_estimation.text import read_text

T = TypeVar("T")

MAX_BYTES = 2_000_000
MAX_NESTING = 16
MAX_VALUES = 250_000  # After aliases are expanded.
_SECTION = "ros__parameters"
_Loader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Repeated(NamedTuple):
    """The last value of a key that one mapping gives twice."""

    line: int
    value: Any


def load(group: type[T], path: Path | None, overrides: Mapping[str, Any] | None = None) -> T:
    """One node's settings from a file, or the defaults; `overrides` win over both."""
    return located(path, group, {**(read_parameters(path) if path else {}), **(overrides or {})})


def located(path: Path | None, group: type[T], values: Mapping[str, Any]) -> T:
    """Parse values that came from `path`, and name that file in any refusal."""
    try:
        return parse(group, values)
    except InputError as error:
        raise InputError(f"{path}: {error}" if path else str(error)) from error


def read_parameters(path: Path) -> dict[str, Any]:
    """The dotted names and values that a file gives an estimator, with no node to match."""
    return parameters_for(path)[0]


def parameters_for(
    path: Path,
    namespace: str | None = None,
    name: str | None = None,
    recorded: Collection[str] = (),
) -> tuple[dict[str, Any], list[str]]:
    """Those of the estimator of that namespace and name, and lines on what was passed over."""
    sections, notes = read_shared(path)
    try:
        values, more = estimator_values(sections, namespace, name, recorded)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return values, notes + [f"{path}: {each}" for each in more]


def read_shared(path: Path) -> tuple[Sections, list[str]]:
    """The sections without other packages' keys under wildcards, and a line that lists those."""
    sections, others = without_others_keys(read_sections(path))
    note = f"{path}: passing over {', '.join(others)}, as other packages' parameters"
    return sections, [note] if others else []


def read_sections(path: Path) -> Sections:
    """For each node name or pattern in a file, its dotted names and values."""
    text = read_text(path, MAX_BYTES)
    sections: Sections = {}
    try:
        for name, values in _sections(read_yaml(text), ""):
            sections.setdefault(name, {}).update(values)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return sections


def read_yaml(text: str) -> Any:
    """Mappings, lists and scalars. Numbers stay text, for the parameter's own type to read.

    So `1e-3` is a number, `010` is ten, and a frame called `no` or `1` is a name.
    """
    try:
        depth = 0
        for event in yaml.parse(text, Loader=_Loader):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_NESTING:
                raise InputError(f"is nested more than {MAX_NESTING} deep")
        documents = list(yaml.compose_all(text, Loader=_Loader))
    except yaml.YAMLError as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", None)
        where = f"line {mark.line + 1}: " if mark else ""
        tabs = "; indent with spaces, not tabs" if "\n\t" in text or " \t" in text else ""
        raise InputError(
            f"{where}not YAML: {problem or str(error).splitlines()[0]}{tabs}"
        ) from error
    budget = iter(range(MAX_VALUES))
    trees = [tree for each in documents if (tree := _plain(each, 0, budget)) is not None]
    return reduce(_merged, trees, None)


def _merged(earlier: Any, later: Any) -> Any:
    if not (isinstance(earlier, dict) and isinstance(later, dict)):
        return earlier if later is None and isinstance(earlier, dict) else later
    return earlier | {key: _merged(earlier.get(key), value) for key, value in later.items()}


def _plain(node: Any, depth: int, budget: Iterator[int]) -> Any:
    if depth > MAX_NESTING or next(budget, None) is None:
        raise InputError(f"expands past {MAX_VALUES} values or {MAX_NESTING} levels")
    if node is None or node.tag.endswith(":null"):
        return None
    if isinstance(node, yaml.ScalarNode):
        return node.value
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, depth + 1, budget) for item in node.value]
    mapping: dict[str, Any] = {}
    merged: dict[str, Any] = {}
    for key, item in node.value:
        value = _plain(item, depth + 1, budget)
        line = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f"line {line}: give each key as plain text")
        if key.value == "<<" and isinstance(value, dict):
            merged.update(value)
        elif key.value in mapping and not isinstance(mapping[key.value], dict):
            mapping[key.value] = value if isinstance(value, dict) else _Repeated(line, value)
        else:
            mapping[key.value] = _merged(mapping.get(key.value), value)
    return {**merged, **mapping}


def _sections(tree: Any, name: str) -> Iterator[tuple[str, dict[str, Any]]]:
    if not isinstance(tree, dict) or not tree:
        raise InputError(f"is not a parameter file: put the keys under '/**:' and '{_SECTION}:'")
    for key, value in tree.items():
        if key == _SECTION and name and isinstance(value, dict | None):
            yield name, dict(_flattened(value or {}, ""))
        else:
            yield from _sections(value, f"{name}/{key.strip('/')}")


def _flattened(tree: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif not isinstance(value, _Repeated):
            yield prefix + key, value
        elif is_declared(prefix + key):  # Other packages' slips are no reason to stop.
            raise InputError(f"line {value.line}: give each key once: {prefix}{key} is there twice")
        else:
            yield prefix + key, value.value
