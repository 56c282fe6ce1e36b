"""One motion input against the fixes of a window: its dead-reckoned paths, and their fits."""

import math
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from nongauss_estimation.config.sensor import SensorSettings
from nongauss_estimation.linalg import Array
from nongauss_estimation.tracking.diagnosis.window import SOUND_SCALE, Fit, Window
from nongauss_estimation.tracking.measurement import Kind
from nongauss_estimation.tracking.odometry import Key

SKID = 2.5  # The wheels of a skid-steered robot over-state its turns by up to this factor.
CRAB = 0.25  # rad: how far side slip takes the course from the heading.
BIAS = 0.03  # rad/s, three sigmas of an uncalibrated gyro's.
STEERING = Kind.YAW_RATE, Kind.HEADING
# The fixes show a turn only up to whole circles. It is taken near each of these times the input's.
_GUESSES = np.array([[0.0], [1.0], [-1.0], [0.5]])


class Comparison:
    """`speed` is the input itself, or the body velocity that a yaw rate or a heading steers."""

    def __init__(
        self,
        window: Window,
        key: Key,
        speed: Key,
        trusted: Collection[Key],
        sensors: Mapping[str, SensorSettings],
        *,
        proven: bool,
    ) -> None:
        """`proven` is whether the input has agreed with the fixes before."""
        self.window, self.key, self.speed, self.proven = window, key, speed, proven
        self.sensors, self.sensor, self.integral = sensors, sensors[key[1]], window.integrals[key]
        self.peers = [each for each in trusted if each[0] in STEERING and each != key]
        self.steps, self.angles = window.steps(speed), window.angles(key)
        self.is_frozen = self.integral.changed_ns <= window.start_ns

    @cached_property
    def path(self) -> Array:
        """As the input stands."""
        if self.key[0] == Kind.BODY_VELOCITY:
            return self.any_course(self.steps)
        is_steering = self.key[0] in STEERING
        return self.steered(self.angles) if is_steering else self.window.legs(self.steps)

    def any_course(self, steps: Array) -> Array:
        """Paths for a speed that is tried alone, since whatever steers it may be wrong."""
        window = self.window
        arcs, rows = abs(window.legs(steps)), [window.legs(steps)[None]]
        for key in (each for each in window.integrals if each[0] in STEERING):
            rows.append(self.steered(_GUESSES[1:] * window.angles(key), steps))
        is_clear = window.lengths**2 > 3.0**2 * window.noises
        if (is_clear | (arcs**2 < window.tolerances)).all():  # The fixes' own directions will do.
            bends = abs(np.angle(window.chords[1:] * window.chords[:-1].conj()))
            bend = sorted((bends * is_clear[1:] * is_clear[:-1]).tolist())[len(bends) // 2]
            shares = np.sinc(np.minimum(np.maximum(window.turns, bend), math.pi) / math.tau)
            rows.append(arcs * shares * np.exp(1j * np.angle(window.chords)))
        return np.vstack(rows)

    def steered(self, angles: Array, steps: Any = None) -> Array:
        return self.window.legs((self.steps if steps is None else steps) * np.exp(1j * angles))

    def as_it_is(self, paths: Array) -> Fit:
        """With no more freedom than a sound input of its kind has."""
        return self.window.fit(paths, SOUND_SCALE, math.pi if self.key[0] < Kind.HEADING else CRAB)

    def sound(self) -> Fit:
        """That of "all sound", which lets a yaw rate have some scale error and bias."""
        plain = self.as_it_is(self.path)
        # Only a cost that no explanation could beat by a margin is left as it is.
        if self.key[0] != Kind.YAW_RATE or plain.cost < len(plain.chords) / 2.0:
            return plain
        gains = np.clip(self.slopes(self.angles), 1.0 / SKID, SOUND_SCALE[1])
        angles = gains * self.angles
        biases = np.clip(self.slopes(self.window.times, angles), -BIAS, BIAS)
        return self.as_it_is(
            self.steered(np.vstack([self.angles, angles + biases * self.window.times]))
        )

    def if_wrong(self, slowest: float = 0.4) -> float:
        """The cost if it were grossly wrong. Only where that is high does a good fit clear it."""
        if self.key[0] == Kind.YAW_RATE:
            return self.as_it_is(self.steered(np.outer([0.0, -1.0], self.angles))).cost
        wrong = np.exp([3j * CRAB, -3j * CRAB]) if self.key[0] == Kind.HEADING else [slowest, 2.5]
        return self.as_it_is(np.vstack([each * self.path for each in wrong])).cost

    def is_confirmed(self) -> bool:
        """Two inputs that agree on the turn outvote the fixes."""
        slack = BIAS * self.window.seconds + (SOUND_SCALE[1] - 1.0) * np.ptp(self.angles)
        others = map(self.window.angles, self.peers if self.key[0] == Kind.YAW_RATE else ())
        return any(np.ptp(each - self.angles) < slack for each in others)

    def steady_turns(self) -> Array:
        """Angles that do without this input: a constant yaw rate, or another sensor's."""
        times, peers = self.window.times, map(self.window.angles, self.peers)
        return np.vstack([self.slopes(times) * times, *peers])

    def slopes(self, values: Array, known: Any = 0.0) -> Array:
        """Of each course, less the `known` angles, on these values at the steps; as a column."""
        weights, courses = self._courses
        across = self._means(values)
        across = weights * (across - weights.dot(across))
        spread = across.dot(self._means(values))
        return ((courses - self._means(known)).dot(across) / (spread + 1e-300))[:, None]

    def _means(self, values: Any) -> Array:
        """Over each leg, weighted by the distance driven."""
        distances = abs(self.steps) + 1e-12
        return self.window.legs(distances * values) / self.window.legs(distances)

    @cached_property
    def _courses(self) -> tuple[Array, Array]:
        """The legs' weights, and rows of their true headings: by the fixes, and by the peers."""
        window, travel = self.window, self.window.legs(self.steps)
        lengths = np.minimum(window.lengths, abs(travel))
        jumped = window.lengths > SKID * abs(travel) + np.sqrt(window.noises)
        weights = lengths**2 / (window.noises + window.tolerances) * ~jumped
        guesses, moved = _GUESSES * self._means(self.angles), weights > 0.05 * weights.max()
        courses = np.angle(window.chords * travel.conj()) - guesses
        courses[:, moved] = np.unwrap(courses[:, moved])
        peers = [self._means(window.angles(each)) for each in self.peers]
        weights = weights * moved + 1e-300
        return weights / weights.sum(), np.vstack([courses + guesses, *peers])
