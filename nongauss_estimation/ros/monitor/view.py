"""The fleet as RViz markers: who is where, who yields, who is lost, and who may collide."""

import time
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from nongauss_estimation.fleet.free_space import Cause, FreeSpace, along
from nongauss_estimation.fleet.guard_report import enclosing
from nongauss_estimation.fleet.monitor import FleetMonitor, Report
from nongauss_estimation.geometry.ellipses import principal_axes
from nongauss_estimation.regions.forecast import Forecast
from nongauss_estimation.ros.common.markers import GREY, INK, WARNED, Sketch, colour_of
from nongauss_estimation.tracking.measurement import SECOND

_TRAIL = 60  # Points in a path, each half a robot from the last.
_LINES = 28  # Of text across the fleet, which is legible in a window that holds the fleet.


def _place(forecast: Forecast, age: float) -> complex:
    return complex(*(np.interp(age, forecast.times, axis) for axis in forecast.centres.T))


def _free_side(place: complex, robots: Any, came_from: complex) -> complex:
    """For a name: away from the nearest robot, and askew, off the pair's line and its own path."""
    others = robots[robots != place]
    away = place - others[np.abs(others - place).argmin()] if len(others) else 1j
    sides = np.exp(1j * (np.angle(away) + np.array([0.5, -0.5])))
    return sides[along(came_from - place, sides).argmin()]


class FleetView:
    """Sizes follow the robots' and the fleet's, so that a view that holds the fleet is legible."""

    def __init__(self, monitor: FleetMonitor) -> None:
        self._monitor, self._last, self._height = monitor, Sketch(0, ""), 0.0
        self._trails: dict[str, deque[complex]] = defaultdict(lambda: deque(maxlen=_TRAIL))
        self._drawing: Iterator[Any] | None = None
        self._begun_ns = 0

    def markers(
        self, report: Report, spaces: Mapping[str, FreeSpace], now_ns: int, seconds: float
    ) -> Any:
        """Draws for about `seconds`. None if that did not finish the picture: call again.

        A picture of hundreds of robots takes longer than their guards will wait for a cycle.
        """
        if self._drawing is None:
            self._drawing, self._begun_ns = self._draw(report, spaces, now_ns), now_ns
        deadline = time.monotonic() + seconds
        while (array := next(self._drawing)) is None:
            if time.monotonic() > deadline:
                return None
        self._drawing = None
        if longer := max(0, 2 * (now_ns - self._begun_ns) // SECOND):
            for marker in array.markers:  # They must last until the next picture.
                marker.lifetime.sec += longer
        return array

    def abandon(self) -> None:
        """Drop a half-drawn picture, which would be old by the time that anyone looks again."""
        self._drawing = None

    def _draw(self, report: Report, spaces: Mapping[str, FreeSpace], now_ns: int) -> Iterator[Any]:
        """Yields None before each robot and each pair, and at last the MarkerArray."""
        settings, sketch = (
            self._monitor.settings,
            Sketch(now_ns, self._monitor.settings.world_frame),
        )
        forecasts = self._monitor.forecasts()
        ages = {name: max(0, now_ns - each.stamp_ns) * 1e-9 for name, each in forecasts.items()}
        places = {
            name: _place(each, 0.0 if name in report.faults else ages[name])
            for name, each in forecasts.items()
        }
        radii = {name.strip("/"): robot.radius for name, robot in settings.robots.items()}
        doubted = enclosing(self._monitor.guard_reports(), report.faults, now_ns, settings)
        points = np.array(list(places.values()))
        spread = max(np.ptp(points.real), np.ptp(points.imag)) if places else 0.0
        self._height = height = max(0.5 * settings.d_min, float(spread) / _LINES, 0.05)
        for name, forecast in forecasts.items():
            yield None
            place, colour, group = places[name], colour_of(name), f"robots/{name}"
            pad = settings.d_min / 2.0 + radii.get(name, 0.0)
            size = pad + principal_axes(forecast.shapes[0])[0]
            fill = {True: WARNED, False: colour, None: GREY}[report.warnings.get(name)]
            sketch.ellipse(group, place, forecast.shapes[0], fill, pad=pad, alpha=0.5, layer=2)
            if name in doubted:
                whole = doubted[name]
                sketch.ellipse(group, _place(whole, 0), whole.shapes[0], GREY, pad=pad, alpha=0.25)
            elif name in report.faults:
                grown = pad + settings.max_speed * ages[name]
                sketch.ellipse(group, place, forecast.shapes[0], GREY, pad=grown, alpha=0.25)
            if name in report.faults:
                note = f"\nlost for {ages[name]:.0f} s: {report.faults[name][0].replace('_', ' ')}"
            else:
                for ahead, shape in zip(forecast.times[1:], forecast.shapes[1:], strict=True):
                    centre = _place(forecast, ages[name] + ahead)
                    sketch.ellipse(group, centre, shape, fill, pad=pad, alpha=0.12)
                note = self._yielding(sketch, place, size, spaces.get(name))
                note += "\nits sensors disagree" * (name in doubted)
            sketch.line("paths", self._trail(name, place, size, forecast), height / 6, colour, 3)
            aside = _free_side(place, points, self._trails[name][0])
            label = place + aside * (size + (3.6 if note else 2.2) * height)
            sketch.text("names", label, f"{name}{note}", height, colour)
        yield from self._pairs(sketch, report, places)
        array, self._last = sketch.array(self._last), sketch
        yield array

    def _trail(self, name: str, place: complex, size: float, forecast: Forecast) -> list[complex]:
        trail = self._trails[name]
        step = abs(place - trail[-1]) if trail else np.inf
        if step > 4.0 * size + abs(_place(forecast, np.inf) - _place(forecast, 0.0)):
            trail.clear()  # It was put here, and did not drive.
        if step > size:
            trail.append(place)
        return [*trail, place]

    def _yielding(
        self, sketch: Sketch, place: complex, size: float, space: FreeSpace | None
    ) -> str:
        """Draws the line that a robot must wait behind, once that is near, and says for whom."""
        if space is None:
            return ""
        lanes = space.walls[space.walls["cause"] == Cause.RIGHT_OF_WAY]
        room = lanes["offset"] - along(place, lanes["normal"])
        if not len(lanes) or room.min() > 2.0 * size:
            return ""
        normal, name = lanes[room.argmin()]["normal"], lanes[room.argmin()]["name"]
        middle = place + normal * (max(room.min(), 0.0) + size)
        ends = middle + 1j * normal * size, middle - 1j * normal * size
        sketch.line("yielding", ends, self._height / 4.0, INK, layer=8)
        return f"\nyields to {name.decode(errors='replace')}"

    def _pairs(
        self, sketch: Sketch, report: Report, places: Mapping[str, complex]
    ) -> Iterator[None]:
        for pair, warning in report.pairs.items():
            yield None
            if set(pair) <= set(places):
                first, second = (places[name] for name in pair)
                sketch.line("pairs", (first, second), self._height / 6.0, WARNED, layer=3)
                if report.faults.keys() & set(pair):
                    continue  # A lost robot soon pairs with many, and has its own label.
                # Beside the line, behind the robots: their regions lie ahead of them.
                middle, side = (first + second) / 2.0, 1j * np.exp(1j * np.angle(second - first))
                behind = sum(self._trails[name][0] - middle for name in pair)
                label = middle + side * np.copysign(6.0 * self._height, along(behind, side))
                ahead = warning.time_to_collision
                words = f"may collide\nin {ahead:.1f} s" if ahead >= 0.05 else "too close"
                sketch.text("pairs", label, words, self._height, WARNED)
