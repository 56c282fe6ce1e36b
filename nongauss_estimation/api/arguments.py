"""A caller's arguments, checked and put as the layers below take them."""

import math
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nongauss_estimation.config.estimator import MAX_HORIZON_STEPS, EstimatorSettings
from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Doubles, Integers
from nongauss_estimation.logs.opening import Setup
from nongauss_estimation.tracking.measurement import SECOND

File = str | os.PathLike[str]
Time = float | np.timedelta64 | np.datetime64
Series = tuple[ArrayLike, ArrayLike]  # Times, and a value at each.
Anchors = File | Mapping[str, ArrayLike] | Mapping[int, ArrayLike]

MAX_AHEAD = 60.0  # s, as far as the parameter `horizon` goes.
_MAX_SECONDS = 2**62 / SECOND  # So that differences of stamps fit in 64 bits.
_COARSEST = 1e-3  # s. Single precision resolves less than this after two hours.
_FLAG = re.compile(
    r"(?<![^\s(])--(\w+-topic|namespace|node|config|anchors|from|ahead)\b"
    r"(?: (?=ANCHORS|\S+ is no such))?"
)


def as_keywords(line: str) -> str:
    """A message with the command's flags spelt as keyword arguments."""
    return _FLAG.sub(lambda flag: flag[1].replace("-", "_").replace("from", "start") + "=", line)


@contextmanager
def keyword_errors() -> Iterator[None]:
    """A refusal from the code that the commands share names keywords, not flags."""
    try:
        yield
    except InputError as error:
        error.args = (as_keywords(str(error)),)
        raise


def as_path(value: object, name: str) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} is of type {type(value).__name__}: give the name of a file")
    return Path(value).expanduser()


def as_numbers(value: object, name: str, *shape: int) -> Doubles:
    """A finite copy of just that shape."""
    wanted = f"shape {shape}" if shape else "one number"
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries: leave out what was not measured")
    try:
        numbers = np.array(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not made of numbers: give {wanted}") from error
    if not numbers.size and 0 in shape:
        return np.empty(shape)
    if numbers.shape != shape:
        raise InputError(f"{name} has shape {numbers.shape}: give {wanted}")
    if not np.isfinite(numbers).all():
        first = tuple(np.argwhere(~np.isfinite(np.atleast_1d(numbers)))[0])
        where = f" at index {first[0]}" * bool(shape)
        raise InputError(
            f"{name} holds {np.atleast_1d(numbers)[first]}{where}: leave out what was not measured"
        )
    return numbers


def as_stamp(time: object, name: str) -> int:
    """Whole nanoseconds. A float is read as it prints, so it gives the stamp of its CSV text."""
    if isinstance(time, np.timedelta64 | np.datetime64):
        if np.isnat(time):
            raise InputError(f"{name} is NaT: give a time")
        return int(time.astype(f"{time.dtype.kind}8[ns]").astype(np.int64))
    if not isinstance(time, Real) or not math.isfinite(time):
        raise InputError(f"{name} is {time!s:.40}: give a time in seconds")
    if abs(float(time)) >= _MAX_SECONDS:
        raise InputError(
            f"{name} is {time}, too large for seconds: give nanoseconds as NumPy's timedelta64[ns]"
        )
    if isinstance(time, np.floating) and np.spacing(abs(time)) > _COARSEST:
        raise InputError(f"{name} has lost its digits as {time.dtype}: keep times as float64")
    return round(Decimal(repr(float(time))).scaleb(9))


def as_stamps(times: object, name: str) -> Integers:
    """Of times in order."""
    given = np.asarray(times, dtype=object if isinstance(times, list | tuple) else None)
    if given.ndim != 1:
        raise InputError(f"the times of {name} have shape {given.shape}: give shape (n,)")
    stamps = np.array([as_stamp(each, f"a time of {name}") for each in given], dtype=np.int64)
    if (back := np.flatnonzero(np.diff(stamps) < 0)).size:
        raise InputError(f"the times of {name} go back at index {back[0] + 1}: sort them by time")
    return stamps


def parts_of(value: object, name: str, *parts: str) -> tuple[Any, ...]:
    if not isinstance(value, tuple) or len(value) != len(parts):
        raise InputError(f"{name} is not a tuple of {len(parts)} arrays: give ({', '.join(parts)})")
    return value


def as_series(value: object, name: str, *shape: int) -> tuple[Integers, Doubles]:
    """Stamps in order, and a value of that shape at each."""
    times, values = parts_of(value, name, "t", "xy" if shape else "values")
    stamps = as_stamps(times, name)
    return stamps, as_numbers(values, name, len(stamps), *shape)


def as_ahead(ahead: object, settings: EstimatorSettings | None = None) -> float:
    if not isinstance(ahead, Real) or not 0.0 <= float(ahead) <= MAX_AHEAD:
        raise InputError(f"ahead is {ahead}: give 0 to {MAX_AHEAD:g} seconds")
    if settings is not None and float(ahead) > MAX_HORIZON_STEPS * settings.horizon_step:
        raise InputError(
            f"--ahead is more than {MAX_HORIZON_STEPS} steps: raise horizon_step or shorten it"
        )
    return float(ahead)


def as_setup(
    config: File | None,
    parameters: Mapping[str, object] | None,
    anchors: Anchors | None,
    namespace: str | None,
    node: str | None,
    kind: str | None = None,
) -> Setup:
    if isinstance(config, Mapping):
        raise InputError("config is the name of a parameter file: give a dict as parameters=")
    if not isinstance(parameters, Mapping | None):
        raise InputError("parameters is not a dict: give a parameter file as config=")
    places: Path | dict[str, list[float]] | None = None
    if isinstance(anchors, Mapping):
        places = {str(name): _place(name, place) for name, place in anchors.items()}
    elif anchors is not None:
        if not isinstance(anchors, str | os.PathLike):
            raise InputError("anchors is no dict or file: give {name: (x, y), ...}")
        places = as_path(anchors, "anchors")
    path = None if config is None else as_path(config, "config")
    return Setup(path, namespace, node, dict(_dotted(parameters or {})), places, kind)


def _place(name: object, place: Any) -> list[float]:
    size = 3 if hasattr(place, "__len__") and len(place) > 2 else 2
    return list(as_numbers(place, f"the place of anchor {name}", size).tolist())


def _dotted(tree: Mapping[Any, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            plain = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
            yield f"{prefix}{key}", plain
