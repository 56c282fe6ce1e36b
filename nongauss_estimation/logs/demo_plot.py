"""The picture of a simulated run."""

from pathlib import Path
from typing import Any

import numpy as np

from nongauss_estimation.fleet.conflicts import find_conflicts
from nongauss_estimation.logs.drawing import (
    ALARM,
    FIXES,
    KALMAN,
    SCF,
    TRUTH,
    as_map,
    draw_ellipse,
    figure,
    legend_below,
    panels,
)
from nongauss_estimation.simulation.recording import Encounter, Recording

_WIDTHS = {SCF: 2.4, KALMAN: 1.2}  # Both show where the two are equal.


def plot_run(path: Path, recording: Recording, d_min: float) -> None:
    closest = recording.closest()
    with figure(path, 12.0, 4.6) as drawn:
        whole, near, timeline = panels(drawn, [2, 4, 4])
        for points in recording.truth.values():
            track = np.array(list(points.values()))
            whole.plot(*track.T, color=TRUTH, linewidth=1, marker="o", markevery=[0], markersize=4)
        where = recording.truth[closest.pair[0]][closest.stamp_ns]
        whole.plot(*where, "o", color=ALARM, fillstyle="none", markersize=14)
        whole.set_title("True paths")
        as_map(whole)
        _draw_encounter(near, recording, closest)
        _draw_timeline(timeline, recording, closest, d_min)
        legend_below(drawn, 6)


def _draw_encounter(axes: Any, recording: Recording, closest: Encounter) -> None:
    """The last steps, and the regions for the closest approach: then, and as first predicted."""
    labels = {TRUTH: "truth", FIXES: "fixes", SCF: "SCF 95%", KALMAN: "Kalman 95%"}
    ahead = 0.0
    for robot in closest.pair:
        stamps = [each for each in recording.truth[robot] if each <= closest.stamp_ns][-5:]
        truth = np.array([recording.truth[robot][each] for each in stamps])
        axes.plot(
            *truth.T,
            "+-",
            color=TRUTH,
            linewidth=0.7,
            label=labels.pop(TRUTH, None),
            markevery=[-1],
            markersize=9,
            zorder=3,
        )
        fixes = np.reshape(list(filter(None, map(recording.fixes[robot].get, stamps))), (-1, 2))
        axes.plot(*fixes.T, ".", color=FIXES, label=labels.pop(FIXES, None))
        for forecasts, colour in ((recording.regions, SCF), (recording.kalman, KALMAN)):
            found = [
                (each, index)
                for stamp, each in sorted(forecasts[robot].items())
                for index in np.flatnonzero(
                    np.abs(each.times - (closest.stamp_ns - stamp) * 1e-9) < 1e-4
                )
            ]
            for (each, index), style in zip(found[-1:] + found[:1], ("-", "--"), strict=False):
                ahead, label = max(ahead, each.times[index]), labels.pop(colour, None)
                draw_ellipse(
                    axes,
                    each.centres[index],
                    each.shapes[index],
                    color=colour,
                    linestyle=style,
                    linewidth=_WIDTHS[colour],
                    label=label,
                )
    axes.set_title(
        f"Regions at the closest approach, {closest.distance:.2f} m\n"
        f"(dashed: predicted {ahead:g} s before)"
    )
    as_map(axes)


def _draw_timeline(axes: Any, recording: Recording, closest: Encounter, d_min: float) -> None:
    stamps, distances = recording.separations(*closest.pair)
    axes.plot([recording.seconds(each) for each in stamps], distances, color=TRUTH, linewidth=1)
    for forecasts, colour in ((recording.regions, SCF), (recording.kalman, KALMAN)):
        first, second = (forecasts[robot] for robot in closest.pair)
        shared = sorted(first.keys() & second.keys())
        # With a d_min this large every pair is reported, and so is its clearance.
        found = [
            find_conflicts([first[each], second[each]], each, 1e4)
            for each in shared
            if _bounded(first[each], second[each])
        ]
        times = [recording.seconds(each) for each in shared if _bounded(first[each], second[each])]
        axes.plot(
            times,
            [each[0].clearance if each else np.nan for each in found],
            color=colour,
            linewidth=_WIDTHS[colour],
        )
    axes.axhline(d_min, color=ALARM, linestyle=":", label="d_min")
    raised = [stamp for stamp, pair in recording.warnings if pair == closest.pair]
    for count, stamp in enumerate(raised):
        axes.axvline(
            recording.seconds(stamp), color=ALARM, linewidth=1, label=None if count else "warning"
        )
    axes.set(xlabel="time (s)", ylabel="m", title="True distance, and least clearance ahead")
    axes.set_ylim(bottom=0.0)


def _bounded(*forecasts: Any) -> bool:
    return all(np.isfinite(each.shapes).all() for each in forecasts)
