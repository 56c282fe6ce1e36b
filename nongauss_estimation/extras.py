"""Optional and slow dependencies, imported when needed."""

import importlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any

from nongauss_estimation.errors import InputError


class _Lazy:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        value = self.__dict__[name] = getattr(importlib.import_module(self._module), name)
        return value


# They take longer to load than all the rest, and learned noise needs neither.
scipy_linalg, scipy_special = _Lazy("scipy.linalg"), _Lazy("scipy.special")


def require(module: str, extra: str) -> Any:
    """Import `module`, or say in one line which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        absent = isinstance(error, ModuleNotFoundError)
        fault = "is not installed" if absent else f"cannot be imported ({error})"
        raise InputError(
            f'{module} {fault}: run pip install ".[{extra}]" in the nongauss_estimation checkout'
        ) from error


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[int], object]]:
    """Yield a function that advances a bar on standard error.

    Without a terminal or without tqdm, work of more than a moment prints a line per quarter.
    """
    if sys.stderr.isatty():
        try:
            from tqdm import tqdm
        except ImportError:
            pass
        else:
            with tqdm(total=total, desc=label, leave=False) as bar:
                yield bar.update
            return
    began, done = monotonic(), 0

    def advance(count: int) -> None:
        nonlocal done
        before, done = done, done + count
        if total and 4 * done // total > 4 * before // total and monotonic() - began > 1.0:
            print(f"{label}: {min(100, 100 * done // total)}%", file=sys.stderr)

    yield advance
