"""The fleet's warnings, cycle by cycle. Missing, stale or unbounded never reads as clear."""

import math
from collections.abc import Container, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

from nongauss_estimation.config.monitor import MonitorSettings
from nongauss_estimation.errors import InputError
from nongauss_estimation.fleet.claims import Claims
from nongauss_estimation.fleet.conflicts import find_conflicts
from nongauss_estimation.fleet.guard_report import GuardReport, are_sound, enclosing
from nongauss_estimation.fleet.member import Member
from nongauss_estimation.fleet.validity import Fault, judge, judge_all
from nongauss_estimation.regions.forecast import Forecast

Pair = tuple[str, str]
_SAME_DATUM = 1e-7  # Degrees: about a centimetre.


class Delivery(NamedTuple):
    """One message from one robot."""

    name: str
    arrived_ns: int
    reading: tuple[Forecast, str] | InputError  # Its regions and their frame, or why it has none.


class PairWarning(NamedTuple):
    time_to_collision: float
    clearance: float
    confidences: tuple[float, float]
    seen_ns: int  # The last cycle that found the conflict; it is held for a while after.


class Report(NamedTuple):
    pairs: dict[Pair, PairWarning]
    warnings: dict[str, bool]  # A robot that can be neither warned nor cleared yet is left out.
    faults: dict[str, Fault]
    settled: bool


def detection_probability(first: float, second: float) -> tuple[float, float]:
    """The least chance that both regions hold: for any robots, and for independent ones.

    It is the chance of a warning given a collision only if they hold whatever the state.
    """
    return max(0.0, first + second - 1.0), first * second


class FleetMonitor:
    """Keeps each robot's latest regions and checks all pairs on demand."""

    def __init__(self, settings: MonitorSettings) -> None:
        self.settings = settings
        self.members: dict[str, Member] = {}
        self._roster = {name.strip("/") for name in settings.roster}
        self._pairs: dict[Pair, PairWarning] = {}
        self._faulted_ns: dict[str, int] = {}
        self._started_ns: int | None = None
        self._latest_ns = 0

    def announce(self, name: str, now_ns: int) -> Member:
        """Know of a robot, whether or not it has sent anything."""
        self._follow_clock(now_ns)
        if name not in self.members:
            self.members[name] = Member(now_ns)
        return self.members[name]

    def receive(self, name: str, forecast: Forecast, frame: str, now_ns: int) -> None:
        self._follow_clock(now_ns)
        self._accept(Delivery(name, now_ns, (forecast, frame)), judge(forecast), now_ns)

    def receive_all(self, deliveries: Sequence[Delivery], now_ns: int) -> None:
        """Messages that have waited until now, each robot's in their order of arrival."""
        self._follow_clock(now_ns)
        readings = [each.reading for each in deliveries]
        faults = iter(judge_all([each[0] for each in readings if isinstance(each, tuple)]))
        for delivery, reading in zip(deliveries, readings, strict=True):
            fault = next(faults) if isinstance(reading, tuple) else ("malformed", str(reading))
            self._accept(delivery, fault, now_ns)

    def receive_reports(self, reports: Sequence[tuple[str, int, GuardReport]]) -> None:
        """From the guards of known robots, in the world frame: whose, when it came, and what."""
        sound = are_sound([report for _, _, report in reports])
        for name, arrived_ns, report in compress(reports, sound):
            if member := self.members.get(name):
                member.receive_report(report, arrived_ns, self.settings)

    def forecasts(self) -> dict[str, Forecast]:
        """The last good regions of each robot that has had any."""
        members = self.members.items()
        return {name: each.forecast for name, each in members if each.forecast is not None}

    def guard_reports(self) -> dict[str, GuardReport]:
        timeout = self.settings.region_timeout
        reports = ((name, each.guard_report(timeout)) for name, each in self.members.items())
        return {name: report for name, report in reports if report is not None}

    def claims(self, lost: Container[str], now_ns: int) -> Claims | None:
        """Those of every robot that has been located; None if none has."""
        if not (forecasts := self.forecasts()):
            return None
        return Claims(forecasts, lost, now_ns, self.settings, self.guard_reports())

    def _accept(self, delivery: Delivery, fault: Fault | None, now_ns: int) -> None:
        name, arrived_ns, reading = delivery
        arrived_ns = min(arrived_ns, now_ns)  # The clock may have jumped back since.
        member = self.members.get(name) or self.announce(name, now_ns)
        if isinstance(reading, tuple):
            member.receive(*reading, fault, arrived_ns, self.settings)
        else:
            member.heard_ns, member.fault = arrived_ns, fault
        if member.fault is not None:
            self._faulted_ns[name] = now_ns

    def remove(self, name: str) -> None:
        """Take a robot out of the fleet. It joins again if it sends regions."""
        self.members.pop(name, None)
        self._faulted_ns.pop(name, None)
        self._roster.discard(name)

    def missing(self) -> list[str]:
        """The robots that have never been located, and without which none may be told clear."""
        required = self._roster if self.settings.require_roster else ()
        return sorted(name for name in required if self.members[name].forecast is None)

    def unsized(self) -> list[str]:
        """The robots that count as points: they have no radius, and `d_min` allows for none."""
        sized = {name.strip("/") for name in self.settings.robots}
        is_gap = self.settings.d_min <= MonitorSettings.d_min
        return sorted(set(self.members) - sized) if is_gap else []

    def faults(self, now_ns: int) -> dict[str, Fault]:
        """Why each robot that is not trusted is not."""
        settings, faults = self.settings, {}
        self._follow_clock(now_ns)
        for name, member in list(self.members.items()):
            heard_ns = max(member.heard_ns, member.report.stamp_ns if member.report else 0)
            is_required = settings.require_roster and name in self._roster
            if 0.0 < settings.forget_after * 1e9 < now_ns - heard_ns and not is_required:
                self.remove(name)
            elif (fault := member.trouble(now_ns, settings.region_timeout)) is not None:
                faults[name] = fault
        return {**self._datum_faults(), **faults}

    def _datum_faults(self) -> dict[str, Fault]:
        """With two origins no place can be compared with another, so no robot is trusted."""
        datums = [(name, each.datum) for name, each in self.members.items() if each.datum]
        for name, datum in datums[1:]:
            if not math.dist(datum, datums[0][1]) < _SAME_DATUM:
                detail = (
                    f"{datums[0][0]} and {name} have different origins: give every estimator the "
                    f"same datum, such as datum: [{datums[0][1][0]:.7f}, {datums[0][1][1]:.7f}]"
                )
                return dict.fromkeys(self.members, ("datum", detail))
        return {}

    def is_settled(self, now_ns: int) -> bool:
        assert self._started_ns is not None
        return now_ns - self._started_ns >= self.settings.settle_time * 1e9

    def check(self, now_ns: int) -> Report:
        settings, faults = self.settings, self.faults(now_ns)
        for name, (cause, _) in faults.items():
            if cause != "never_heard" or name in self._roster:
                self._faulted_ns[name] = now_ns
        held_since = now_ns - round(settings.hold_time * 1e9)
        self._pairs = {pair: old for pair, old in self._pairs.items() if old.seen_ns > held_since}
        self._pairs.update(self._conflicts(now_ns, faults))
        warned = {name for pair in self._pairs for name in pair}
        warned.update(name for name, last in self._faulted_ns.items() if last >= held_since)
        if self.missing():
            warned.update(self.members)
        settled = self.is_settled(now_ns)
        warnings = {
            name: name in warned
            for name in self.members
            if name in warned or (settled and name not in faults)
        }
        return Report(dict(self._pairs), warnings, faults, settled)

    def _follow_clock(self, now_ns: int) -> None:
        """Start afresh on the first call, and when the clock starts or jumps back."""
        jumped = self._latest_ns - now_ns > self.settings.max_skew * 1e9
        if self._started_ns is None or jumped or self._latest_ns == 0:
            self._started_ns, self._pairs, self._faulted_ns = now_ns, {}, {}
            if jumped:
                # Each robot is still where it last was, and is lost until it speaks again.
                for member in self.members.values():
                    member.lose_track(now_ns)
            for name in self._roster - set(self.members):
                self.members[name] = Member(now_ns)
        self._latest_ns = now_ns

    def _conflicts(self, now_ns: int, faults: dict[str, Fault]) -> dict[Pair, PairWarning]:
        settings = self.settings
        paths: list[tuple[str, Forecast, float]] = []
        doubted = enclosing(self.guard_reports(), faults, now_ns, settings)
        for name, member in self.members.items():
            forecast = member.forecast
            if forecast is None:
                continue
            if name in doubted:  # Its guard says where it may be, and has stopped it if need be.
                paths.append((name, replace(doubted[name], confidence=forecast.confidence), 0.0))
                continue
            expired = (now_ns - forecast.stamp_ns) * 1e-9 > forecast.times.item(-1)
            paths.append((name, forecast, settings.max_speed if expired or name in faults else 0.0))
            if name in faults and len(forecast.times) > 1:
                # It may have kept to its forecast, or left it the moment it was lost.
                paths.append((name, _present(forecast), settings.max_speed))
        sizes = {name.strip("/"): robot.radius for name, robot in settings.robots.items()}
        found: dict[Pair, PairWarning] = {}
        for a, b, time, clearance in find_conflicts(
            [forecast for _, forecast, _ in paths],
            now_ns,
            settings.d_min,
            radii=[sizes.get(name, 0.0) for name, _, _ in paths],
            growth=[growth for _, _, growth in paths],
            max_horizon=settings.max_horizon,
        ):
            first, second = sorted((paths[a], paths[b]), key=lambda path: path[0])
            if first[0] != second[0]:
                confidences = first[1].confidence, second[1].confidence
                old = found.get((first[0], second[0]), (math.inf, math.inf))
                found[first[0], second[0]] = PairWarning(
                    min(time, old[0]), min(clearance, old[1]), confidences, now_ns
                )
        return found


def _present(forecast: Forecast) -> Forecast:
    times, centres, shapes = forecast.times[:1], forecast.centres[:1], forecast.shapes[:1]
    return replace(forecast, times=times, centres=centres, shapes=shapes)
