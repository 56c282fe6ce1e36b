"""Yaw rates and headings against the course that the fixes took."""

import cmath
import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nongauss_estimation.linalg import Array
from nongauss_estimation.tracking.checks.distances import GROSS, arm_of, turns_of
from nongauss_estimation.tracking.checks.looks import Vague
from nongauss_estimation.tracking.checks.trial import SIGMAS, Trial, Verdict
from nongauss_estimation.tracking.checks.windows import LONG, SHORT, Past, Window
from nongauss_estimation.tracking.measurement import Kind
from nongauss_estimation.tracking.odometry import SPIN, Key

SKID = 2.5  # The wheels of a skid-steered robot over-state its turns by up to this factor.
_CRAB = 0.3  # rad: how far side slip takes the course from the heading.
BIAS = 0.03  # rad/s, three sigmas of an uncalibrated gyro's.


class _Course(NamedTuple):
    """The fixes' direction over a window in which they went as far as the speed says."""

    speed: Key
    steps: Array  # The body-frame travel between marks.
    yaws: list[float]  # In each third, the heading that fixes and speed imply.
    error: float  # Of one of those, rad,
    aside: float  # and the most that a turn swings the antenna's course aside.


def verdicts(trial: Trial, window: Window) -> Iterator[Verdict]:
    for speed in trial.heard(Kind.BODY_VELOCITY, window.start_ns):
        if window.seconds < SHORT:
            return
        if speed not in trial.distrusted:
            yield from _doubts(trial, window, speed)
        if course := _course(trial, window, speed):
            for each in (*_turns(trial, window, course), *_headings(trial, window, course)):
                if each.key == speed or speed not in trial.distrusted:
                    yield each


def _steered(past: Past, window: Window, speed: Key, heading: Key) -> list[complex]:
    """Where that speed and that heading lead in each third."""
    first, *_, last = window.cuts
    angles, totals = (past.totals[each][first : last + 1] for each in (heading, speed))
    steps = np.diff(totals) * np.exp(0.5j * (angles[1:] + angles[:-1]))
    return list(np.add.reduceat(steps, [cut - first for cut in window.cuts[:3]]).tolist())


def _doubts(trial: Trial, window: Window, speed: Key) -> Iterator[Verdict]:
    """A heading that leads elsewhere than the fixes went, before each third can show it."""
    seen = sum(window.chords)
    if window.seconds > LONG or abs(seen) <= trial.crawl(speed) * window.seconds:
        return
    for key in trial.witnesses(Kind.HEADING, window.start_ns):
        thirds = _steered(trial.past, window, speed, key)
        said, pairs = sum(thirds), zip(window.chords, thirds, strict=True)
        jumped = any(abs(a) > GROSS * abs(b) + window.noise for a, b in pairs)
        if not jumped and 1.0 / SKID < abs(said / seen) < SKID:
            miss, error = abs(cmath.phase(said / seen)), window.drift / abs(said)
            sigmas = SIGMAS if key in trial.proven else 2.5
            if miss > _CRAB + sigmas * error + _aside(trial, window, speed):
                yield Verdict(key, "heading", window.start_ns, "doubt", certain=False)
            elif miss + error < _CRAB:
                yield Verdict(key, "heading", window.start_ns, certain=False)


def _course(trial: Trial, window: Window, speed: Key) -> _Course | None:
    past, (first, *_, last) = trial.past, window.cuts
    said, paths = window.totals[speed], window.lengths[speed]
    for seen, ahead, path in zip(window.chords, said, paths, strict=True):
        if not (3.0 * window.noise < abs(seen) < GROSS * abs(ahead) and path < GROSS * abs(seen)):
            return None
    crawl = trial.crawl(speed)
    if any(path < crawl * span for path, span in zip(paths, window.spans, strict=True)):
        return None
    steps = past.totals[speed][first + 1 : last + 1] - past.totals[speed][first:last]
    yaws = [cmath.phase(seen / ahead) for seen, ahead in zip(window.chords, said, strict=True)]
    error = max(window.noise, window.drift / math.sqrt(3.0)) / min(map(abs, window.chords))
    return _Course(speed, steps, yaws, error, _aside(trial, window, speed))


def _aside(trial: Trial, window: Window, speed: Key) -> float:
    paths, arm = window.lengths[speed], arm_of(trial, speed)
    pairs = zip(turns_of(trial, window) or [0.0] * 3, paths, strict=True)
    return max(min(arm * min(turn, 2.0) / path, math.pi) if path else 0.0 for turn, path in pairs)


def _mean_angles(angles: Array, window: Window, course: _Course) -> list[float]:
    """In each third, weighted by the distance driven."""
    first, *_, last = window.cuts
    weights, starts = np.abs(course.steps), [cut - first for cut in window.cuts[:3]]
    middles = 0.5 * (angles[first:last] + angles[first + 1 : last + 1]).real
    means = np.add.reduceat(weights * middles, starts) / np.add.reduceat(weights, starts)
    return list(means.tolist())


def beyond(said: float, true: float, ratio: float = SKID) -> float:
    """How far a true turn lies outside those that a sensor with a fair scale would call `said`."""
    one, other = said / ratio - true, said * min(ratio, GROSS) - true
    return 0.0 if one * other <= 0.0 else min(abs(one), abs(other))


def _turns(trial: Trial, window: Window, course: _Course) -> Iterator[Verdict]:
    past, start_ns, error = trial.past, window.start_ns, math.sqrt(2.0) * course.error
    turns: dict[Key, tuple[float, float]] = {}  # What each says, and what the fixes do.
    misses: dict[Key, float] = {}
    utmost = max(math.tau, SPIN * window.seconds / 3.0)
    for key in trial.heard(Kind.YAW_RATE, start_ns):
        means = _mean_angles(past.totals[key], window, course)
        # The fixes show a turn only up to whole circles: take the least, and the kindest.
        said, least, kindest = means[2] - means[0], 0.0, 0.0
        for (a, b), (c, d) in zip(pairwise(course.yaws), pairwise(means), strict=True):
            near = max(-utmost, min(d - c, utmost))
            least += math.remainder(b - a, math.tau)
            kindest += near + math.remainder(b - a - near, math.tau)
        misses[key] = min(beyond(said, least), beyond(said, kindest))
        turns[key] = said, least if misses[key] or not beyond(said, least) else kindest
    slack = _CRAB + BIAS * window.seconds * 2.0 / 3.0
    # A robot that can move sideways may hold its course for a while as it turns.
    in_world = course.speed not in trial.steered and _is_in_the_world(window, course)
    for key, (said, true) in turns.items():
        # A second yaw rate that sides with the fixes leaves only the question of which is wrong.
        peers = (
            other
            for other, (its, seen) in turns.items()
            if other not in trial.distrusted
            and beyond(its, seen, GROSS) < error
            and min(beyond(said, its), beyond(its, said)) > slack
        )
        peer, doubted = next(peers, None), key not in trial.proven or past.is_frozen(key, start_ns)
        bar = 2.0 * error if peer else slack + SIGMAS * error * (1.0 if doubted else 2.0)
        bar += 0.0 if peer else course.aside
        # A world-frame twist swings by the turn that the yaw rate shows, which counts it twice.
        twice = in_world and abs(_swing(window, course) - said) + abs(true) < abs(said) / 2.0
        fair = GROSS if trial.sensors[key[1]].type == "Imu" else SKID
        if in_world and (misses[key] > bar or (twice and abs(said) > slack + 3.0 * error)):
            yield Verdict(course.speed, "turn", start_ns, trial.looks(course.speed).frame("world"))
        elif misses[key] > bar:
            others = (each for each in turns if each != key and each not in trial.distrusted)
            if not peer and any(beyond(turns[each][0], said) < slack for each in others):
                continue  # Two that agree outvote the fixes.
            yield Verdict(key, "turn", start_ns, _turn_fault(trial, window, key, course, peer))
        elif slack + 2.0 * error < abs(true) < math.pi and not beyond(said, true, fair):
            yield Verdict(key, "turn", start_ns)
            yield Verdict(course.speed, "turn", start_ns)


def _swing(window: Window, course: _Course) -> float:
    """By how much the direction of the twist changed."""
    said = window.totals[course.speed]
    return sum(cmath.phase(b / a) for a, b in pairwise(said))


def _is_in_the_world(window: Window, course: _Course) -> bool:
    """Whether the twist itself swings round with the course, or points along it sideways."""
    said = window.totals[course.speed]
    slack = _CRAB / 2.0 + 2.0 * course.error
    if abs(_swing(window, course)) > _CRAB:
        return abs(math.remainder(course.yaws[2] - course.yaws[0], math.tau)) < slack
    sideways = abs(sum(said).imag) > math.sin(_CRAB) * abs(sum(said))
    return sideways and max(map(abs, course.yaws)) < slack


def _turn_fault(trial: Trial, window: Window, key: Key, course: _Course, peer: Key | None) -> str:
    """`peer` is a yaw rate that sides with the fixes, and is a finer measure than they are."""
    past, looks = trial.past, trial.looks(key)
    tally, proven = past.tallies[key], key in trial.proven
    if (proven or not tally.peak) and past.is_frozen(key, past.marks[window.cuts[2]].stamp_ns):
        return looks.frozen(tally)
    if peer:
        said, true = (np.real(window.totals[each]) for each in (key, peer))
        spans, error = np.array(window.spans), BIAS * window.seconds
    else:
        said = np.diff(_mean_angles(past.totals[key], window, course))
        true = np.array([math.remainder(b - a, math.tau) for a, b in pairwise(course.yaws)])
        spans = np.convolve(window.spans, [0.5, 0.5], "valid")
        error = BIAS * window.seconds + 3.0 * course.error
    bias = looks.turn_bias(
        (said - true)[-1] / spans[-1] if proven else sum(said - true) / sum(spans)
    )
    if np.abs(true).sum() < error:
        return Vague(bias if abs(said.sum()) < SPIN * spans.sum() else looks.unexplained())
    if np.abs(said).sum() < BIAS * spans.sum():
        return looks.deaf()
    factor = float(said.dot(true) / true.dot(true))
    scaled = np.abs(said - factor * true).sum() / max(abs(factor), 1.0)
    shifted = np.abs(said - true - spans * sum(said - true) / spans.sum()).sum()
    # A sensor that has been right seldom changes its sign or its unit.
    plain = (abs(factor + 1.0) < GROSS - 1.0 or abs(factor) > SKID**2) and scaled < shifted / 2.0
    return bias if shifted < scaled / 2.0 or (proven and not plain) else looks.turn_factor(factor)


def _headings(trial: Trial, window: Window, course: _Course) -> Iterator[Verdict]:
    past, start_ns, speed = trial.past, window.start_ns, course.speed
    for key in trial.heard(Kind.HEADING, start_ns):
        means = _mean_angles(past.totals[key], window, course)
        pairs = list(zip(means, course.yaws, strict=True))
        misses = [abs(math.remainder(said - true, math.tau)) for said, true in pairs]
        if max(misses) < _CRAB / 2.0 + course.error < _CRAB:
            yield Verdict(key, "heading", start_ns)
            yield Verdict(speed, "heading", start_ns)
        slack = _CRAB + course.aside if course.aside < 2.0 * _CRAB else math.inf
        if min(misses) < slack or sum(misses) / 3.0 < slack + SIGMAS * course.error / math.sqrt(3):
            continue
        offset = sum(cmath.rect(1.0, said - true) for said, true in pairs)
        mirror = sum(cmath.rect(1.0, said + true) for said, true in pairs)
        steered = zip(_steered(past, window, speed, key), window.chords, strict=True)
        angle = cmath.phase(sum(said * seen.conjugate() for said, seen in steered))
        ahead = complex(course.steps.sum())
        # Robots mostly drive forward. If this heading makes it so, it is the twist that is turned.
        forward = abs(cmath.phase(ahead * cmath.rect(1.0, -angle))) < _CRAB
        looks, turned = trial.looks(key), abs(means[2] - means[0]) > _CRAB + 3.0 * course.error
        if (
            abs(cmath.phase(ahead)) > _CRAB
            and key not in trial.distrusted
            and ((world := _is_in_the_world(window, course)) or forward)
        ):
            looks = trial.looks(speed)
            fault = (
                looks.speed_factor(-1.0)
                if abs(angle) > math.pi - _CRAB
                else looks.axes(-cmath.phase(ahead))
            )
            yield Verdict(speed, "heading", start_ns, looks.frame("world") if world else fault)
        elif past.is_frozen(key, start_ns) and (key in trial.proven or not means[0]):
            yield Verdict(key, "heading", start_ns, looks.frozen(past.tallies[key]))
        elif turned and abs(mirror) > abs(offset):
            fault = looks.heading(cmath.phase(mirror), mirrored=True)
            yield Verdict(key, "heading", start_ns, fault)
        elif abs(offset) > 3.0 * math.cos(_CRAB / 2.0 + course.error):
            fault = looks.heading(angle, mirrored=False)
            yield Verdict(key, "heading", start_ns, fault if turned else Vague(fault))
