"""Velocities against how far the fixes travelled. No heading is needed for that."""

import cmath
import math
from collections.abc import Iterator
from itertools import pairwise

from nongauss_estimation.tracking.checks.looks import Vague
from nongauss_estimation.tracking.checks.trial import SIGMAS, Trial, Verdict
from nongauss_estimation.tracking.checks.windows import LONG, SHORT, Window
from nongauss_estimation.tracking.measurement import Kind
from nongauss_estimation.tracking.odometry import Key

GROSS = 1.4  # A speed that is off by less is worn tyres or soft ground, which the filter absorbs.
_CLOSE = 1.2  # It agrees within this. The gap keeps a borderline sensor from going in and out.
_STRAIGHT = 0.97  # Chord over arc. A sharper bend blurs the factor between wheels and fixes.
_BRISK = 0.5  # rad/s: the turn allowed for when nothing measures it.
# In seconds of crawling: a usual and a long mount, which a turn swings round if it is not stated.
_USUAL_ARM, _LONG_ARM = 2.0, 6.0
_UNKNOWN_WANDER = 2.0  # Times the fixes' scatter.
# Fixes that scatter this many times less than they stray are smoothed by their receiver, which
# may hold them still for a while after the robot has set off.
_HELD = 10.0


def verdicts(trial: Trial, window: Window) -> Iterator[Verdict]:
    for kind, judge in ((Kind.BODY_VELOCITY, _body), (Kind.WORLD_VELOCITY, _world)):
        for key in trial.heard(kind, window.start_ns):
            if window.seconds < SHORT and trial.past.tallies[key].peak:
                continue
            if (fault := judge(trial, window, key)) is not None:
                yield Verdict(key, "distance", window.start_ns, fault)


def excess(trial: Trial, window: Window, key: Key) -> float:
    """By how much the fixes' travel differs from any that this velocity allows."""
    if key[0] == Kind.WORLD_VELOCITY:
        return abs(sum(window.chords) - sum(window.totals[key])) / 2.0**0.5
    least, _, most = _reach(trial, window, key)
    seen = sum(map(abs, window.chords))
    return max(sum(least) - seen, abs(sum(window.chords)) - sum(most), 0.0)


def turns_of(trial: Trial, window: Window) -> list[float] | None:
    """In each third, to either side; None if nothing measures them."""
    rates = trial.witnesses(Kind.YAW_RATE, window.start_ns)
    turns = (window.lengths[each] for each in rates)
    return min(turns, key=sum, default=None)


def arm_of(trial: Trial, key: Key) -> float:
    """How far from the base the fixes are likely to be taken."""
    return max(trial.past.lever, _USUAL_ARM * trial.crawl(key))


def _reach(trial: Trial, window: Window, key: Key) -> tuple[list[float], list[float], list[float]]:
    """For each third, the least, the likeliest and the longest chord that the speed allows."""
    measured = turns_of(trial, window)
    turns, bend = measured or [_BRISK * span for span in window.spans], 0.0
    if min(map(abs, window.chords)) > 3.0 * window.noise:  # The yaw rate may be the one that lies.
        bend = max(abs(cmath.phase(b / a)) for a, b in pairwise(window.chords))
    most, net = window.lengths[key], window.totals[key]
    least, likely = [], []
    for ahead, path, turn in zip(net, most, turns, strict=True):
        half = min(max(turn, bend), math.pi) / 2.0
        least.append(max(abs(ahead) - path * (1.0 - math.cos(half)), 0.0))
        half = min(turn if measured and turn < math.pi else bend, math.pi) / 2.0
        likely.append(path * (math.sin(half) / half if half else 1.0))
    return least, likely, most


def _body(trial: Trial, window: Window, key: Key) -> str | None:
    least, chords, most = _reach(trial, window, key)
    seen, noise, past = [abs(each) for each in window.chords], window.noise, trial.past
    whole, bar = abs(sum(window.chords)), _bar(trial, window, key)
    # Noise lengthens a short chord: E|c|² = |c₀|² + 2σ².
    travel = sum(math.sqrt(max(each**2 - 2.0 * noise**2, 0.0)) for each in seen)
    shortfalls = [low - GROSS * each for low, each in zip(least, seen, strict=True)]
    surpluses = [each - GROSS * high for high, each in zip(most, seen, strict=True)]
    swung = arm_of(trial, key) * min(sum(turns_of(trial, window) or ()), 2.0)
    slow = _throughout(shortfalls) and sum(least) - max(travel, whole) > bar + swung
    # How far the fixes wander is known only once the wheels have agreed with them.
    unknown = _UNKNOWN_WANDER if key not in trial.proven and past.tallies[key].peak else 1.0
    fast = _throughout(surpluses) and whole - sum(most) > max(bar, unknown * SIGMAS * noise)
    if not (slow or fast):
        agrees = all(
            low / _CLOSE - noise < each < high * _CLOSE + noise
            for low, each, high in zip(least, seen, most, strict=True)
        )
        if (
            agrees
            and sum(chords) < GROSS * max(travel, whole)
            and min(sum(least), whole) > _bar(trial, window, key, noise)
            and sum(least) * GROSS > sum(most)
        ):
            return ""
        rests = key in trial.proven and not any(most) and max(seen) < 2.0 * noise
        return "" if rests and past.tallies[key].changed_ns > past.marks[0].stamp_ns else None
    looks, frozen = trial.looks(key), past.is_frozen(key, window.start_ns)
    if fast and not _is_driving(trial, window, key):
        return None
    if slow and window.drift > _HELD * noise:
        return None
    if not any(chords):
        return looks.frozen(past.tallies[key])
    if travel <= 2.0 * noise * math.sqrt(3.0) and whole <= 3.0 * noise:
        return looks.frozen(past.tallies[key]) if frozen else looks.slip(math.inf)
    factor = sum(chords) / max(travel, whole)
    if key not in trial.proven:
        if not _is_steady(window, chords, factor):
            return None
        fault = looks.speed_factor(factor)
        return fault if sum(chords) > _STRAIGHT * sum(most) else Vague(fault)
    if frozen:
        return looks.frozen(past.tallies[key])
    # Wheels that have been right may slip. Fixes that outrun them are more likely adrift.
    if (window.seconds < LONG and fast) or not _is_steady(window, chords, factor):
        return None
    return looks.slip(factor) if slow else looks.speed_factor(factor)


def _bar(trial: Trial, window: Window, key: Key, error: float = 0.0) -> float:
    """The least distance that means anything, given the fixes' error."""
    crawled = trial.crawl(key) * window.seconds
    if not trial.past.tallies[key].peak:  # It has yet to read anything but zero.
        fix, sensors = trial.past.marks[-1].fix, trial.sensors
        assert fix
        # A claimed error includes the drift, and a pose and a twist in one message must agree.
        sure = fix.covariance is not None or sensors[fix.sensor].topic == sensors[key[1]].topic
        crawled = 0.0 if sure else min(crawled, trial.crawl(key) * LONG)
    return max(SIGMAS * (error or window.drift), crawled)


def _throughout(parts: list[float]) -> bool:
    """Whether every third has at least half its share of a positive sum."""
    return min(parts) > max(sum(parts), 0.0) / 6.0


def _is_steady(window: Window, chords: list[float], factor: float) -> bool:
    """Whether one factor explains all three thirds."""
    return all(
        abs(abs(seen) - said / factor) < (_CLOSE - 1.0) * abs(seen) + 2.0 * window.noise
        for seen, said in zip(window.chords, chords, strict=True)
    )


def _is_driving(trial: Trial, window: Window, key: Key) -> bool:
    """Whether the fixes move as a robot does, not as drift or an antenna on a turning robot."""
    past, whole = trial.past, abs(sum(window.chords))
    speeds = [chord / span for chord, span in zip(window.chords, window.spans, strict=True)]
    error = 2.0 * window.noise / min(window.spans)
    if any(abs(b - a) > abs(a) / 2.0 + error for a, b in pairwise(speeds)):
        return False
    nets, paths = window.totals[key], window.lengths[key]
    rests = any(abs(net) * _CLOSE <= path for net, path in zip(nets, paths, strict=True))
    if rests and key not in trial.proven and past.tallies[key].peak and window.seconds < LONG:
        return False  # It has been filled in, and may well be standing.
    arm = max(past.lever, _LONG_ARM * trial.crawl(key))
    return whole > arm * sum(turns_of(trial, window) or ())


def _world(trial: Trial, window: Window, key: Key) -> str | None:
    past, seen, bar = trial.past, window.chords, _bar(trial, window, key)
    said = window.totals[key]

    def fits(chords: list[complex], ratio: float = _CLOSE) -> bool:
        return all(
            abs(a - b) < (ratio - 1.0) * abs(a) + 2.0 * window.noise
            for a, b in zip(seen, chords, strict=True)
        )

    misses = [
        abs(a - b) - (1.0 - 1.0 / GROSS) * max(abs(a), abs(b))
        for a, b in zip(seen, said, strict=True)
    ]
    if not (_throughout(misses) and abs(sum(seen) - sum(said)) > 2.0**0.5 * bar):
        far = min(abs(sum(seen)), abs(sum(said))) > _bar(trial, window, key, window.noise)
        return "" if far and fits(said) else None
    looks = trial.looks(key)
    if past.is_frozen(key, window.start_ns) and (key in trial.proven or not any(said)):
        moves = any(said) or _is_driving(trial, window, key)
        return looks.frozen(past.tallies[key]) if moves else None
    if abs(sum(said)) < bar and not _is_driving(trial, window, key):
        return None
    if abs(sum(seen)) <= bar:
        return looks.unexplained() if key not in trial.proven else None
    ratio = sum(said) / sum(seen)
    along_x = all(abs(each.imag) < (_CLOSE - 1.0) * abs(each) for each in said)
    if along_x and fits([abs(b) * a / (abs(a) or 1.0) for a, b in zip(seen, said, strict=True)]):
        return looks.frame("body")
    if fits([1j * each.conjugate() for each in said]):
        return looks.north_east()
    if key in trial.proven and window.seconds < LONG:
        return None
    if ratio.real and fits([each / ratio.real for each in said]):
        return looks.speed_factor(ratio.real)
    plain = abs(sum(seen) - sum(said)) > 2.0 * _UNKNOWN_WANDER * bar
    return looks.unexplained() if plain and window.seconds >= LONG / 2.0 else None
