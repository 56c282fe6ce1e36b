"""The tracker against a running clock: when to publish, and for which stamp."""

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.linalg import Array
from nongauss_estimation.tracking.clock import Arrival, StampGuard
from nongauss_estimation.tracking.estimate import Estimate
from nongauss_estimation.tracking.latched import LatchedFix
from nongauss_estimation.tracking.measurement import SECOND, Kind, Measurement
from nongauss_estimation.tracking.rounds import Rounds
from nongauss_estimation.tracking.tracker import Tracker

_NUDGE_NS = 1000  # Keeps output stamps apart when a late fix changes the present.
_JUMP_NS = SECOND // 10  # A clock that goes back by more than this has been reset.
_RESTART_NS = 2 * SECOND  # One that goes back to below this is a simulator's, which moves robots.


class LiveTracker:
    """Answers each fix or round of ranges at once, and fills the gaps on `tick`.

    Stamps strictly increase. They are in the data's time, so outputs equal the offline estimates.
    """

    def __init__(self, settings: EstimatorSettings) -> None:
        self.tracker = Tracker(settings)
        self.guard = StampGuard(self.tracker.health, settings.history)
        self._locators, self._clock_ns = settings.locators, 0
        self._newest_arrived_ns = 0
        self._stepped_from_ns = 0  # What the clock read when it was last set back.
        self._last_output_ns: int | None = None
        self._latched: LatchedFix | None = None
        self.reset()

    def reset(self) -> None:
        self.tracker.reset()
        self._stamps: dict[str, tuple[int, ...]] = {}  # Each sensor's last three, the latest first.
        self.awaited: set[str] = set()  # Sensors that should yet share the newest fix's stamp.
        self._first_output_ns: int | None = None
        self._rounds, self._spared = Rounds(), False

    def is_warm(self, estimate: Estimate) -> bool:
        """Whether the data spans the horizon. Predictions from less are too wide to act on."""
        since = self._first_output_ns
        return (
            since is not None
            and estimate.stamp_ns - since >= self.tracker.settings.horizon * SECOND
        )

    def data_time(self, now_ns: int) -> int:
        """Our clock's present on the data's clock, latency and all."""
        newest = self.tracker.newest_ns
        return now_ns if newest is None else newest + max(0, now_ns - self._newest_arrived_ns)

    def receive(self, arrival: Arrival) -> list[Estimate]:
        self._follow_clock(arrival.now_ns)
        if not arrival.measurements:
            return []
        admitted, moved = self.guard.admit(arrival)
        if moved:
            first, history = admitted[0].stamp_ns, self.tracker.settings.history * SECOND
            if first < (self.tracker.newest_ns or first) - history:
                self._start_over(arrival.sensor, "its stamps jumped back")
            self._last_output_ns = min(self._last_output_ns or first, first - 1)
        if self._latched is not None:
            for each in admitted:
                self._latched.watch(each.measurements)
        return [estimate for each in admitted for estimate in self._fuse(each, arrival.now_ns)]

    def reconsider(self) -> list[Estimate]:
        """Run the diagnosis, once an estimate is published. If it changes that, give a second."""
        newest = self.tracker.newest_ns
        return self._output(newest) if self.tracker.run_diagnosis() and newest is not None else []

    def offer_latched(self, arrival: Arrival) -> None:
        """A localiser's last word, of any age: the start, if there is none and the robot stands."""
        if arrival.now_ns < arrival.stamp_ns <= self._stepped_from_ns + _JUMP_NS:
            arrival = arrival._replace(stamp_ns=arrival.now_ns)
        if any(each.kind == Kind.POSITION for each in arrival.measurements):
            self._latched = LatchedFix(arrival, self.tracker.health)

    def tick(self, now_ns: int) -> list[Estimate]:
        """Call at the output rate while no fix is being answered."""
        self._follow_clock(now_ns)
        self.tracker.run_diagnosis()
        if started := self._start_from_latched(now_ns):
            return started
        newest = self.tracker.newest_ns
        if newest is None:
            return []
        if not self._spared and (self._rounds.is_open or self._is_fix_expected(newest)):
            self._spared = True
            return []
        if self._last_output_ns is None or newest > self._last_output_ns or self.awaited:
            return self._output(newest)
        # Stay half a period behind, so that the next measurement finds its own stamp still free.
        stamp = self.data_time(now_ns) - round(0.5 * SECOND / self.tracker.settings.rate)
        return self._output(stamp) if stamp > self._last_output_ns else []

    def set_pose(self, now_ns: int, pose: tuple[float, float, float], covariance: Array) -> None:
        self.tracker.set_pose(self.data_time(now_ns), pose, covariance)
        self._newest_arrived_ns = now_ns

    def set_base(self, now_ns: int, stamp_ns: int, base: tuple[float, float]) -> None:
        """The change counts from its own stamp if that is recent, and otherwise from now."""
        present, newest = self.data_time(now_ns), self.tracker.newest_ns
        recent = present - self.tracker.settings.history * SECOND < stamp_ns < present + SECOND
        self.tracker.set_base(stamp_ns if recent and stamp_ns else present, base)
        if self.tracker.newest_ns != newest:
            self._newest_arrived_ns = now_ns

    def _start_from_latched(self, now_ns: int) -> list[Estimate]:
        if self._latched is None:
            return []
        if self.tracker.estimate() is not None:
            self._latched = None
            return []
        fix = self._latched.due(self.data_time(now_ns))
        return [] if fix is None else self._fuse(fix, now_ns)

    def _is_fix_expected(self, stamp_ns: int) -> bool:
        """Whether a sensor with this stamp shared its two before with a locator's last two."""
        before = {each[1:] for each in self._stamps.values() if each[0] == stamp_ns and each[2:]}
        return any(self._stamps.get(name, ())[:2] in before for name in self._locators)

    def _fuse(self, arrival: Arrival, now_ns: int) -> list[Estimate]:
        """Give up on what the last answer waits for, if this comes after it; add; then answer."""
        sensor, stamp_ns, _, measurements = arrival
        ranges = [each for each in measurements if each.kind == Kind.RANGE]
        outputs = self._given_up(stamp_ns, ranges)
        fixed = self._add(measurements, now_ns)
        stamps = self._stamps.get(sensor, ())
        if is_new := stamps[:1] != (stamp_ns,):
            self._stamps[sensor] = stamps = stamp_ns, *stamps[:2]
        if ranges:
            rounds, rate = self._rounds, self.tracker.settings.rate
            if not (rounds.add(ranges, rate) and rounds.may_answer(rate)):
                return outputs
        if ranges or (fixed and is_new):
            # Sensors that shared the last fix's stamp will share this one: answer once, with all.
            self.awaited = {name for name, each in self._stamps.items() if each[:1] == stamps[1:2]}
        elif not fixed and sensor not in self.awaited:
            return outputs
        self.awaited.discard(sensor)
        if not self.awaited and self.tracker.newest_ns is not None:
            outputs += self._output(self.tracker.newest_ns)
        return outputs

    def _given_up(self, stamp_ns: int, ranges: list[Measurement]) -> list[Estimate]:
        """The answer that has been waiting for a sensor or a range which this stamp has passed."""
        newest, rounds, rate = self.tracker.newest_ns, self._rounds, self.tracker.settings.rate
        if newest is None or stamp_ns <= newest:
            return []
        cut_short = ranges and rounds.is_open and rounds.starts_anew(ranges, rate)
        due = self.awaited or (cut_short and rounds.may_answer(rate))
        return self._output(newest) if due else []

    def _add(self, measurements: list[Measurement], now_ns: int) -> bool:
        """True if they hold a fix that was fused, or that moved the present on."""
        tracker, newest, fixed = self.tracker, self.tracker.newest_ns, False
        if not self.awaited:
            tracker.run_diagnosis()
        for each in measurements:
            if each.kind == Kind.POSITION:
                tracker.defer_diagnosis()
                fixed |= tracker.add(each) or tracker.newest_ns != newest
            else:
                tracker.add(each)
        if tracker.newest_ns != newest:
            self._newest_arrived_ns = now_ns
        return fixed

    def _output(self, stamp_ns: int) -> list[Estimate]:
        self.awaited, self._rounds.is_open, self._spared = set(), False, False
        if self._last_output_ns is not None and stamp_ns <= self._last_output_ns:
            stamp_ns = self._last_output_ns + _NUDGE_NS
        estimate = self.tracker.estimate(stamp_ns)
        if estimate is None:
            return []
        self._last_output_ns = stamp_ns
        if self._first_output_ns is None:
            self._first_output_ns = stamp_ns
        return [estimate]

    def _follow_clock(self, now_ns: int) -> None:
        if now_ns < self._clock_ns - _JUMP_NS:
            self._stepped_from_ns = self._clock_ns * (now_ns > _RESTART_NS)
            self.guard = StampGuard(self.tracker.health, self.tracker.settings.history)
            self._start_over(
                "", f"the clock jumped back {(self._clock_ns - now_ns) / SECOND:.1f} s"
            )
        elif self._clock_ns == 0:
            self._newest_arrived_ns = now_ns  # Simulated time has only now begun.
        self._clock_ns = now_ns

    def _start_over(self, sensor: str, why: str) -> None:
        self.reset()
        self._last_output_ns = None
        self.tracker.health.listener(sensor, "reset", f"{why}: starting afresh")
