"""The picture of a filtered log."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from nongauss_estimation.calibration.truth import Truth, radii_of
from nongauss_estimation.extras import require
from nongauss_estimation.linalg import Array
from nongauss_estimation.logs.drawing import (
    ALARM,
    FIXES,
    KALMAN,
    SCF,
    TRUTH,
    as_map,
    check_picture,
    draw_ellipse,
    figure,
    legend_below,
    panels,
)
from nongauss_estimation.logs.estimates import Estimates
from nongauss_estimation.tracking.diagnosis.fault import Fault
from nongauss_estimation.tracking.measurement import SECOND

_SIZE = 12.0, 6.0  # Inches.


@dataclass(frozen=True)
class TrackPicture:
    """A map, and the regions' size over time. `label` says what the regions are."""

    estimates: Estimates
    fixes: Array
    anchors: Mapping[str, Sequence[float]]
    label: str
    truth: Truth | None = None
    ahead: float = 0.0
    faults: Sequence[Fault] = ()

    def save(self, path: Path) -> Any:
        """Draw into a file, without pyplot and so with no backend. Returns the map's axes."""
        check_picture(path)
        with figure(path, *_SIZE) as drawn:
            return self._draw(drawn)

    def show(self) -> Any:
        """Draw a new pyplot figure, on whatever backend the user has. Returns the map's axes."""
        pyplot = require("matplotlib.pyplot", "plot")
        return self._draw(pyplot.figure(figsize=_SIZE, constrained_layout=True))

    def _draw(self, drawn: Any) -> Any:
        track, size = panels(drawn, [3, 2])
        self.draw_map(track)
        legend_below(drawn, 5)
        self._draw_sizes(size)
        return track

    def _bounded(self) -> Any:
        return np.flatnonzero(np.isfinite(self.estimates.shapes).all(axis=(1, 2)))

    def draw_map(self, axes: Any) -> None:
        (stamps, positions, centres, shapes), fixes = self.estimates, self.fixes
        bounded = self._bounded()
        axes.plot(*positions.T, color=TRUTH, linewidth=0.8, label="estimate", zorder=3)
        if self.truth is not None:
            actual = self.truth.at(stamps)
            axes.plot(*actual.T, color=KALMAN, linewidth=2, label="truth", zorder=2)
        for count, index in enumerate(_settled(bounded)[:: max(1, len(bounded) // 40)]):
            label = None if count else self.label
            style = {"color": SCF, "linewidth": 1, "alpha": 0.6, "zorder": 1.5}
            draw_ellipse(axes, centres[index], shapes[index], label=label, **style)
        if self.anchors:
            places = np.array(list(self.anchors.values()))
            axes.scatter(*places.T, s=60, marker="^", color="tab:red", label="anchors", zorder=5)
            for name, place in self.anchors.items():
                axes.annotate(name, place, xytext=(6, 4), textcoords="offset points", zorder=5)
        # The view follows the estimate, so that wild fixes do not shrink it to a dot.
        (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
        reach = 0.25 * max(right - left, top - bottom)
        shown = (np.abs(fixes - fixes.clip([left, bottom], [right, top])) < reach).all(axis=1)
        label = "fixes" if len(fixes) else None
        axes.scatter(*fixes[shown].T, s=9, color=FIXES, linewidths=0, label=label)
        axes.set_title(
            f"Track ({(~shown).sum()} fixes lie off the map)" if not shown.all() else "Track"
        )
        as_map(axes)

    def _draw_sizes(self, axes: Any) -> None:
        (stamps, _, centres, shapes), bounded = self.estimates, self._bounded()
        times = (stamps[bounded] - stamps[0]) * 1e-9
        lengths = radii_of(shapes[bounded])
        axes.plot(times, lengths, color=SCF, linewidth=0.7, label="radius")
        axes.set(
            xlabel="time since the first fix (s)", ylabel="radius (m)", title="Size of the region"
        )
        for index, each in enumerate(self.faults):
            start, end = (
                np.clip([each.since_ns, each.until_ns], *stamps[[0, -1]]) - stamps[0]
            ) * 1e-9
            axes.axvspan(start, end, color=ALARM, alpha=0.12, linewidth=0)
            words = f"{each.key[1]}: {each.words.partition(', ')[0]}"
            place = {
                "xy": (start, 0.01 + 0.04 * (index % 8)),
                "xycoords": ("data", "axes fraction"),
            }
            side = "left" if 2.0 * start * SECOND < stamps[-1] - stamps[0] else "right"
            axes.annotate(words, **place, ha=side, fontsize=8, color=ALARM).set_in_layout(False)
        if self.truth is not None:
            misses = self.truth.at(stamps[bounded] + round(self.ahead * SECOND)) - centres[bounded]
            label = "from its centre to the truth"
            axes.plot(times, np.hypot(*misses.T), color=KALMAN, linewidth=0.7, label=label)
            axes.set(ylabel="distance (m)")
            axes.legend(loc="upper right")
            lengths = np.fmax(lengths, np.hypot(*misses.T))
        axes.set_ylim(0.0, 1.1 * _settled(lengths).max(initial=0.0) or None)


def _settled(rows: Array) -> Array:
    """Without the first few, whose regions would dwarf the rest."""
    return rows[len(rows) // 50 :]
