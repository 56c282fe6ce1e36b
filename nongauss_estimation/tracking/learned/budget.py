"""The error budget: the slow error of a position sensor, judged from the fast one that shows.

A slow error looks like motion from one fix to the next, so no likelihood reveals it. Across real
sensors its variance per axis rises in proportion to the scatter s of the fixes:

    slow = L·s + s²

The length L is empirical, one for each kind of sensor. docs/learning.md says how it was chosen.
"""

import math
from typing import NamedTuple

import numpy as np

from nongauss_estimation.tracking.measurement import SECOND, Measurement


class SensorKind(NamedTuple):
    length: float  # L, m
    usual: float  # s before any fix has shown it, m
    by_rms: bool  # s is the root mean square of the scatter, and not its geometric mean.


# A receiver's spikes come and go. The jumps of a local system are corrections of its slow error.
KINDS = {"gnss": SensorKind(170.0, 0.15, False), "local": SensorKind(1.2, 0.015, True)}
LATENCY = 0.1  # s, between a measurement and the stamp that its driver gives.

_MEMORY, _RMS_MEMORY = 30.0, 300.0  # s: a street's length, and long enough to hold a few jumps.
_PRIOR = 3.0  # Fixes that `usual` counts as, and the seconds that a gap counts as.
_QUIETEST = 0.03  # Of `usual`. A receiver that holds its fixes still at rest is no better for it.
_WILDEST = 10.0  # Times the root mean square so far: the most that one fix counts as.
_LEAST, _MOST = 1.0 / 3.0, 9.0  # Of a claimed variance: RTK's centimetres stay centimetres.
_WHITE = (math.log(2.0) - np.euler_gamma) / 2.0  # The mean log length of a planar unit Gaussian.
_PROOF = 10.0  # Fixes, fewer than which cannot show that a claim is all white noise.


class Scatter(NamedTuple):
    """Of the fixes' fourth divided differences, which cancel smooth motion."""

    log: float  # The mean logarithm of their size,
    square: float  # and their mean square.
    weights: tuple[float, float] = (_PRIOR, _PRIOR)
    points: tuple[tuple[int, complex], ...] = ()  # The last five fixes, x + iy, with their stamps.

    @staticmethod
    def of(kind: SensorKind) -> "Scatter":
        return Scatter(math.log(kind.usual), kind.usual**2)

    def after(self, fix: Measurement, kind: SensorKind) -> "Scatter":
        now, point = fix.stamp_ns, complex(*fix.value)
        if self.points and (now == self.points[-1][0] or point == self.points[-1][1]):
            return self
        points = (*self.points[-4:], (now, point))
        if len(points) < 5:
            return self._replace(points=points)
        a, b, c, d = [(stamp_ns - now) / SECOND for stamp_ns, _ in points[:4]]
        ab, ac, ad, bc, bd, cd = a - b, a - c, a - d, b - c, b - d, c - d
        products = a * ab * ac * ad, -b * ab * bc * bd, c * ac * bc * cd, -d * ad * bd * cd
        factors = [1.0 / each for each in (*products, a * b * c * d)]
        size = abs(sum([f * (p - point) for f, (_, p) in zip(factors, points, strict=True)]))
        size = max(size / math.hypot(*factors), _QUIETEST * kind.usual)  # As if of one fix.
        dt, (short, long) = min(-d, _PRIOR), self.weights
        short = 1.0 + short * math.exp(-dt / _MEMORY)
        long = 1.0 + long * math.exp(-dt / _RMS_MEMORY)
        square = self.square + (min(size**2, _WILDEST**2 * self.square) - self.square) / long
        log = self.log + (math.log(size) - self.log) / short
        return Scatter(log, square, (short, long), points)

    def slow_variance(self, kind: SensorKind, claim: float, noise: float) -> float:
        """Per axis. `claim` is the messages' variance, or 0, and `noise` the learned white one."""
        scatter = math.sqrt(self.square) if kind.by_rms else math.exp(self.log)
        slow = kind.length * scatter + scatter**2
        if not claim:
            return slow
        # White noise of just the claimed size, seen by the filter too, leaves no room for more. A
        # factor of three either way leaves all of it: the claim has a slow part, or is no guide.
        white = min(2.0 * (self.log - _WHITE), math.log(2.0 * noise))
        apart = (white - math.log(claim)) / math.log(3.0)
        room, claim = min(apart**2 + _PROOF / self.weights[1], 1.0), max(claim, noise)
        # A sensor that claims an error as long as L is lost, however smooth its fixes are.
        least = min(max(claim / kind.length**2, _LEAST), 1.0)
        return room * claim * min(max(math.sqrt(slow / claim), least), _MOST)
