"""Parameters declared once, as fields of frozen dataclasses.

Validation, the nodes' declarations and the parameter reference all walk these fields. A field
is a `parameter`, a nested group, or a mapping from names the user chooses to groups.
"""

import difflib
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, TypeVar, get_args, get_origin

from nongauss_estimation.errors import InputError

T = TypeVar("T")
Floats = tuple[float, ...]
Names = tuple[str, ...]

MAX_LIST_LENGTH = 100_000
MAX_NAMED_GROUPS = 10_000
# The words that rcl reads as true and false.
_TRUTH_VALUES = dict.fromkeys(("true", "yes", "y", "on"), True)
_TRUTH_VALUES |= dict.fromkeys(("false", "no", "n", "off"), False)


@dataclass(frozen=True)
class Rule:
    """What a parameter means and which values it takes. Bounds apply to each item of a list."""

    doc: str
    low: float | None = None
    high: float | None = None
    choices: Names = ()
    lengths: tuple[int, ...] = ()
    live: bool = False  # It may change while the node runs.


def parameter(default: T, doc: str, **rule: Any) -> T:
    """Declare a field; the keywords are those of `Rule`."""
    return field(default=default, metadata={"rule": Rule(doc, **rule)})


@dataclass(frozen=True)
class Entry:
    """One parameter under its dotted name."""

    name: str
    type: Any
    rule: Rule
    value: Any


def _members(group: type) -> list[tuple[Any, Any]]:
    return [(member, member.type) for member in fields(group)]


def entries(settings: Any, prefix: str = "") -> Iterator[Entry]:
    """Every parameter of `settings` with its value."""
    for member, hint in _members(type(settings)):
        name, value = prefix + member.name, getattr(settings, member.name)
        if "rule" in member.metadata:
            yield Entry(name, hint, member.metadata["rule"], value)
        elif isinstance(value, Mapping):
            for key, group in value.items():
                yield from entries(group, f"{name}.{key}.")
        else:
            yield from entries(value, f"{name}.")


def declared(group: type, prefix: str = "") -> Iterator[Entry]:
    """Every parameter of a settings class with its default; `<name>` is the user's choice."""
    for member, hint in _members(group):
        name = prefix + member.name
        if "rule" in member.metadata:
            yield Entry(name, hint, member.metadata["rule"], member.default)
        elif isinstance(hint, type) and is_dataclass(hint):
            yield from declared(hint, f"{name}.")
        else:
            yield from declared(get_args(hint)[1], f"{name}.<name>.")


def build(group: type[T], values: Mapping[str, Any], prefix: str = "") -> T:
    """Settings from dotted names and raw values. Names of other classes are left alone."""
    given: dict[str, Any] = {}
    for member, hint in _members(group):
        name = prefix + member.name
        if "rule" in member.metadata:
            if name in values and not (get_origin(hint) is tuple and _is_empty(values[name])):
                given[member.name] = _convert(name, values[name], hint, member.metadata["rule"])
            continue
        named: dict[str, dict[str, Any]] = {}
        for key, value in values.items():
            if key.startswith(f"{name}."):
                named.setdefault(key[len(name) + 1 :].split(".")[0], {})[key] = value
        if not named:
            continue
        if isinstance(hint, type) and is_dataclass(hint):
            given[member.name] = build(hint, values, f"{name}.")
        elif len(named) > MAX_NAMED_GROUPS:
            raise InputError(f"{name} has more than {MAX_NAMED_GROUPS} entries")
        else:
            given[member.name] = {
                key: build(get_args(hint)[1], part, f"{name}.{key}.") for key, part in named.items()
            }
    return group(**given)


def refuse_unknown(names: Sequence[str], groups: Sequence[type]) -> None:
    """Refuse a name that none of the classes declares, and suggest the nearest."""
    known = {entry.name for group in groups for entry in declared(group)}
    for name in names:
        head, _, rest = name.partition(".")
        chosen, _, tail = rest.partition(".")
        if name in known or f"{head}.<name>.{tail}" in known:
            continue
        spelt_out = [key.replace("<name>", chosen or "<name>") for key in sorted(known)]
        near = [key for key in spelt_out if key.startswith(f"{name}.")][:1]
        near = near or difflib.get_close_matches(name, spelt_out, n=1)
        mend = f"did you mean '{near[0]}'?" if near else "see docs/parameters.md"
        raise InputError(f"unknown parameter '{name}': {mend}")


def _is_empty(value: Any) -> bool:
    return value is None or (isinstance(value, list | tuple) and not value)


def _convert(name: str, value: Any, hint: Any, rule: Rule) -> Any:
    if get_origin(hint) is not tuple:
        return _scalar(name, value, hint, rule)
    items = list_items(name, value)
    if rule.lengths and len(items) not in rule.lengths:
        lengths = " or ".join(map(str, rule.lengths))
        raise InputError(f"{name} has {len(items)} values: give {lengths}")
    return tuple(_scalar(name, item, get_args(hint)[0], rule) for item in items)


def list_items(name: str, value: Any) -> list[Any]:
    """A list, a matrix row by row, or a lone value as a list of one."""
    if not isinstance(value, Sequence) or isinstance(value, str):
        return [value]
    rows = [item for item in value if isinstance(item, list | tuple)]
    if rows and (len(rows) != len(value) or len({len(row) for row in rows}) > 1):
        raise InputError(f"{name} has rows of different lengths: give a rectangular matrix")
    if len(value) * (len(rows[0]) if rows else 1) > MAX_LIST_LENGTH:
        raise InputError(f"{name} has more than {MAX_LIST_LENGTH} values")
    return [item for row in rows for item in row] if rows else list(value)


def _scalar(name: str, value: Any, hint: type, rule: Rule) -> Any:
    if value is None or (isinstance(value, Sequence) and not isinstance(value, str)):
        raise InputError(f"{name} needs one value, not {'none' if value is None else 'a list'}")
    if hint is bool:
        if str(value).lower() not in _TRUTH_VALUES:
            raise InputError(f"{name} is {value!r}: give true or false")
        return _TRUTH_VALUES[str(value).lower()]
    if hint is str:
        if isinstance(value, bool):
            raise InputError(f"{name} reads as {value}: put the text in quotes")
        if rule.choices and value not in rule.choices:
            raise InputError(f"{name} is {value!r}: choose one of {', '.join(rule.choices)}")
        return str(value)
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number) or (hint is int and number != int(number)):
        raise InputError(
            f"{name} is {value!r}: give a {'whole' if hint is int else 'finite'} number"
        )
    low = -math.inf if rule.low is None else rule.low
    high = math.inf if rule.high is None else rule.high
    if not low <= number <= high:
        percent = f", such as {number / 100:g}" if high <= 1 < number < 100 else ""
        raise InputError(f"{name} is {number:g}: give a value from {low:g} to {high:g}{percent}")
    return hint(number)
