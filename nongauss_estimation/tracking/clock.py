"""Which stamps to believe, given the time at which each message arrived."""

from typing import NamedTuple

from nongauss_estimation.tracking.health import Health
from nongauss_estimation.tracking.measurement import SECOND, Measurement

_AHEAD = SECOND  # How far a stamp may lead the clock.
_AHEAD_IN_PLAYBACK = 30 * SECOND  # Data on its own clock may be played much faster than life.
_BRIEF = SECOND  # Stray stamps that last no longer than this, and are few, are glitches.
_FEW, _MANY = 3, 10
_DISCOVERY = 5 * SECOND  # In which a node on simulated time may yet find /clock.
_FASTEST = 100  # Times life: more than a simulator reaches, far less than a wrong clock leaps.


class Arrival(NamedTuple):
    sensor: str
    stamp_ns: int
    now_ns: int
    measurements: list[Measurement]


def _one_round(earlier: Arrival, later: Arrival) -> bool:
    """Whether both hold ranges with one stamp, to different anchors."""
    before, now = ({part.anchor for part in each.measurements} for each in (earlier, later))
    return earlier.stamp_ns == later.stamp_ns and "" not in now and before.isdisjoint(now)


class StampGuard:
    """Holds back messages whose stamps are off the clock that the data has been following.

    They are dropped if their sensor returns to that clock, or if other sensors keep to it. If
    all the data has moved to another clock, as a played or looping log does, the guard follows.
    """

    def __init__(self, health: Health, history: float) -> None:
        self._health, self._behind = health, max(round(history * SECOND), _AHEAD)
        self.offset_ns = 0  # The data's clock less ours.
        self._on_time: dict[str, int | None] = {}  # When each was last, or None if it has strayed.
        self._strays: dict[str, list[Arrival]] = {}
        self._clock_due_ns = 0  # The stamp by which our clock should have started, if it has not.

    def admit(self, arrival: Arrival) -> tuple[list[Arrival], bool]:
        """The messages to fuse now, and whether the data has just moved to another clock."""
        sensor, offset = arrival.sensor, arrival.stamp_ns - arrival.now_ns
        moved = False
        if self.offset_ns and not self._fits(arrival, self.offset_ns) and self._fits(arrival, 0):
            self.offset_ns, self._on_time, moved = 0, {}, True  # Our own clock outranks any other.
        if self._fits(arrival, self.offset_ns):
            if self.offset_ns:
                self.offset_ns = max(self.offset_ns, offset) or 1
                if 0 < self._clock_due_ns < arrival.stamp_ns and not arrival.now_ns:
                    self._clock_due_ns, detail = 0, "use_sim_time is set, and /clock is silent"
                    self._health.listener(sensor, "other_clock", detail)
            self._on_time[sensor] = arrival.now_ns
            if sensor not in self._strays:
                return [arrival], moved
            # What came before the first message on /clock may have been on time after all.
            strays = self._strays.pop(sensor)
            early = [each._replace(now_ns=arrival.now_ns) for each in strays if not each.now_ns]
            self._drop([each for each in strays if each.now_ns])
            return [late for each in early for late in self.admit(each)[0]] + [arrival], moved

        strays = self._strays.setdefault(sensor, [])
        if strays and _one_round(strays[-1], arrival):  # It counts as one message.
            arrival = arrival._replace(
                measurements=strays.pop().measurements + arrival.measurements
            )
        if strays and not self._continues(strays[-1].stamp_ns, arrival.stamp_ns):
            self._drop(strays)
        strays.append(arrival)
        if sensor in self._on_time:
            self._on_time[sensor] = None
        if self._others_keep_time(arrival):
            self._drop(strays)
        elif len(strays) >= (_MANY if self._on_time else _FEW) or (
            len(strays) >= _FEW and arrival.now_ns - strays[0].now_ns > _BRIEF
        ):
            return self._follow(sensor, offset), True
        return [], False

    def _continues(self, earlier_ns: int, later_ns: int) -> bool:
        return 0 < later_ns - earlier_ns < _AHEAD_IN_PLAYBACK * 10

    def _fits(self, arrival: Arrival, offset_ns: int) -> bool:
        if arrival.stamp_ns == 0 and arrival.now_ns + offset_ns > _AHEAD:
            return False
        ahead = _AHEAD_IN_PLAYBACK if offset_ns else _AHEAD
        return -self._behind <= arrival.stamp_ns - arrival.now_ns - offset_ns <= ahead

    def _others_keep_time(self, arrival: Arrival) -> bool:
        # A sensor that was never on this clock does not take over just because the rest pause.
        since = arrival.now_ns - 2 * _BRIEF if arrival.sensor in self._on_time else 0
        return any(last is not None and last >= since for last in self._on_time.values())

    def _follow(self, sensor: str, offset_ns: int) -> list[Arrival]:
        self.offset_ns, self._on_time = offset_ns, {}
        first = self._strays[sensor][0].stamp_ns - self._behind
        last = self._strays[sensor][-1].stamp_ns + _AHEAD
        released = []
        for name, strays in self._strays.items():
            if strays and all(first <= each.stamp_ns <= last for each in strays):
                released += strays
                self._on_time[name] = strays[-1].now_ns
            else:
                self._drop(strays)
        self._strays = {}
        if self._on_time.get(sensor) == 0:
            self._clock_due_ns = last + _DISCOVERY
        else:
            self._announce(sensor)
        return sorted(released, key=lambda each: each.stamp_ns)

    def _announce(self, sensor: str) -> None:
        detail = (
            f"its stamps are {self.offset_ns / SECOND:+.3f} s from this clock, and are followed"
        )
        self._health.listener(sensor, "other_clock", f"{detail}; to play a log, set use_sim_time")

    def _drop(self, strays: list[Arrival]) -> None:
        for each in strays:
            seconds = (each.stamp_ns - each.now_ns - self.offset_ns) / SECOND
            what = "its stamp is zero," if each.stamp_ns == 0 else "its stamp is"
            cause = "too_old" if each.stamp_ns and -60.0 < seconds < 0.0 else "clock"
            self._health.drop(each.sensor, cause, f"{what} {seconds:+.3f} s from the clock")
        strays.clear()


class RecordedStampGuard(StampGuard):
    """For a bag, where `now_ns` is the recorder's clock.

    That clock means nothing to stamps from a simulator, which runs at any speed and may pause.
    Once the data is on a clock of its own, a stamp is on time if that clock could have reached it.
    """

    def __init__(self, health: Health, history: float) -> None:
        super().__init__(health, history)
        self._newest: tuple[int, int] | None = None  # A stamp, and when it was recorded.

    def admit(self, arrival: Arrival) -> tuple[list[Arrival], bool]:
        recorded_ns, returned = arrival.now_ns, False
        if self._newest is not None and self._fits(arrival, 0):
            self._newest, self._on_time, returned = None, {}, True
        if self._newest is not None:
            newest, elapsed = self._newest[0], recorded_ns - self._newest[1]
            reached = -self._behind <= arrival.stamp_ns - newest <= _AHEAD + _FASTEST * elapsed
            arrival = arrival._replace(now_ns=arrival.stamp_ns if reached else newest + elapsed)
        admitted, moved = super().admit(arrival)
        if moved:
            self.offset_ns, self._on_time = 0, {each.sensor: each.stamp_ns for each in admitted}
        if moved or (admitted and self._newest and admitted[-1].stamp_ns >= self._newest[0]):
            self._newest = admitted[-1].stamp_ns, recorded_ns
        return admitted, moved or returned

    def _continues(self, earlier_ns: int, later_ns: int) -> bool:
        # A simulator's /clock may tick more slowly than its sensors.
        return later_ns == earlier_ns != 0 or super()._continues(earlier_ns, later_ns)

    def _announce(self, sensor: str) -> None:
        """Offline there is no other clock to agree with, and so nothing to mend."""
