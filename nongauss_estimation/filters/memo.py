"""Reuse of a covariance recursion while the timing repeats.

The recursions do not depend on the measurements. Under a repeating pattern of steps they
converge to a cycle, and from then on each step is a dictionary look-up.
"""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

Result = TypeVar("Result")
State = tuple[Any, ...]  # Covariances first; any other item is compared by identity.

CAPACITY = 512  # Entries in each table, and so the longest cycle that is reused.
TOLERANCE = 1e-13  # Two covariances this close, in units of their own deviations, are the same.


class Memo:
    """Remembers compute(state, step). Copies of a filter share one."""

    def __init__(self) -> None:
        self._latest: dict[Hashable, tuple[State, Any]] = {}
        self._cycle: dict[tuple[int, Hashable], tuple[State, Any]] = {}
        self._recording = 0

    def recall(self, compute: Callable[..., Result], state: State, step: Hashable) -> Result:
        known = self._cycle.get((id(state), step))  # The entry keeps `state`, and its id, alive.
        if known is not None:
            return known[1]
        latest = self._latest.get(step)
        if latest is not None and _same(latest[0], state):
            # Converged: answering as last time closes the cycle, so record the way round it.
            result, self._recording = latest[1], CAPACITY
        else:
            result = compute(state, step)
            if len(self._latest) >= CAPACITY:
                self._latest.clear()
            self._latest[step] = state, result
        if self._recording:
            self._recording -= 1
            if len(self._cycle) >= CAPACITY:
                self._cycle.clear()
            self._cycle[id(state), step] = state, result
        return result


def _same(first: State, second: State) -> bool:
    corner = first[0].item(0)
    if abs(corner - second[0].item(0)) > TOLERANCE * corner:
        return False
    for ours, theirs in zip(first, second, strict=True):
        if ours is theirs:
            continue
        if not isinstance(ours, np.ndarray) or not isinstance(theirs, np.ndarray):
            return False
        scale = np.sqrt(np.abs(ours.diagonal()))
        if not (np.abs(ours - theirs) <= TOLERANCE * np.outer(scale, scale)).all():
            return False
    return True
