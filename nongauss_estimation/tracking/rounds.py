"""Groups ranges into rounds, one to each anchor. The node publishes once for each round."""

from nongauss_estimation.tracking.measurement import SECOND, Measurement

_PAUSE = 2.0  # Times a round's span so far: ranges that are evenly spaced never reach one span.
_MISSED = 5  # Rounds in a row after which an anchor is no longer waited for.


class Rounds:
    """Groups ranges by their stamps. A round ends with a pause, or when an anchor comes again.

    It is complete once every anchor of the last few rounds is in it. Ranges that come more slowly
    than the outputs are each a round.
    """

    def __init__(self) -> None:
        self.is_open = False  # Ranges have been fused that no answer holds yet.
        self._round: set[tuple[str, str]] = set()
        self._heard: dict[tuple[str, str], int] = {}  # The number of each anchor's last round.
        self._number = self._singles = 0
        self._first_ns = self._last_ns = 0
        self._answered_ns: int | None = None

    def starts_anew(self, ranges: list[Measurement], rate: float) -> bool:
        pause = ranges[0].stamp_ns - self._last_ns
        return (
            pause >= SECOND / rate / 2.0
            or (len(self._round) > 1 and pause > _PAUSE * (self._last_ns - self._first_ns))
            or any((each.sensor, each.anchor) in self._round for each in ranges)
        )

    def add(self, ranges: list[Measurement], rate: float) -> bool:
        """Take one message's ranges. True if they complete a round."""
        stamp_ns = ranges[0].stamp_ns
        if not self._round or self.starts_anew(ranges, rate):
            self._singles = self._singles + 1 if len(self._round) == 1 else 0
            self._round, self._number, self._first_ns = set(), self._number + 1, stamp_ns
        self._last_ns, self.is_open = stamp_ns, True
        self._round |= {(each.sensor, each.anchor) for each in ranges}
        self._heard.update(dict.fromkeys(self._round, self._number))
        self._heard = {key: n for key, n in self._heard.items() if self._number - n <= _MISSED}
        whole = self._number > 1 and self._round == set(self._heard)
        return whole or len(ranges) > 1 or self._singles > 1

    def may_answer(self, rate: float) -> bool:
        """True, and counted as answered, unless that would be more than twice the output rate."""
        last = self._answered_ns
        if last is not None and 0 < self._last_ns - last < SECOND / rate / 2.0:
            return False
        self._answered_ns = self._last_ns
        return True
