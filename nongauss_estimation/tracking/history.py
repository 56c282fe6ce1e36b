"""Recent measurements in order, with the state after each, for replaying late data."""

from bisect import bisect_left
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from nongauss_estimation.tracking.engine import Outcome
from nongauss_estimation.tracking.measurement import Kind, Measurement, Unusable, place_in_round

State = TypeVar("State")


class History(Generic[State]):
    """`step` gives the state after a measurement, and leaves the one before it as it is.

    A late measurement is put in its place, and those after it are stepped through again when next
    needed. So the result is that of the data in order.
    """

    def __init__(
        self, step: Callable[[State, Measurement], tuple[State, Outcome]], first: State
    ) -> None:
        self._step = step
        self._keys: list[tuple[Any, ...]] = []
        self._measurements: list[Measurement] = []
        # Before the first measurement, then after each as far as known; None where thinned out.
        self._states: list[State | None] = [first]
        self._thinned = 0  # Up to this place.

    def insert(self, new: Measurement) -> int:
        """Its place. It is not stepped through yet."""
        keys, key = self._keys, (new.stamp_ns, new.kind, new.sensor, place_in_round(new), new.value)
        place = len(keys) if not keys or key > keys[-1] else bisect_left(keys, key)
        if place < len(keys) and keys[place] == key:
            raise Unusable("duplicate", "the same stamp and value came before")
        keys.insert(place, key)
        self._measurements.insert(place, new)
        self._drop_states(place)
        return place

    def add(self, new: Measurement) -> Outcome:
        """Insert it, and step through it."""
        state, outcome = self._step(self._before(self.insert(new)), new)
        self._states.append(state)
        return outcome

    def rewind(self, stamp_ns: int, kind: int = 0) -> None:
        """Forget the states from that stamp and kind on: something that they rest on changed."""
        if self._keys and (stamp_ns, kind) < self._keys[-1]:
            self._drop_states(bisect_left(self._keys, (stamp_ns, kind)))

    def present(self) -> State:
        last = self._states[-1] if len(self._states) > len(self._keys) else None
        return self._before(len(self._keys)) if last is None else last

    def forget(self, before_ns: int, thin_before_ns: int) -> None:
        """Drop what is older than the first stamp. Up to the second, keep only ticks' states."""
        states, thin = self._states, bisect_left(self._keys, (thin_before_ns,))
        self._before(thin)
        for place in range(self._thinned + 1, thin):
            if self._measurements[place - 1].kind != Kind.TICK:
                states[place] = None
        count = bisect_left(self._keys, (before_ns,))
        while states[count] is None:
            count -= 1
        del self._keys[:count], self._measurements[:count], states[:count]
        self._thinned = max(thin - 1 - count, 0)

    @property
    def first_ns(self) -> int | None:
        return self._keys[0][0] if self._keys else None

    def _drop_states(self, place: int) -> None:
        states = self._states
        if place + 1 < len(states):
            del states[place + 1 :]
            while states[-1] is None:
                states.pop()
            self._thinned = min(self._thinned, len(states) - 1)

    def _before(self, place: int) -> State:
        states: list[Any] = self._states
        while len(states) <= place:
            states.append(self._step(states[-1], self._measurements[len(states) - 1])[0])
        return states[place]
