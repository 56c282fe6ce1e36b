"""The picture of a filtered log."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from nongauss_estimation.calibration.truth import radii_of
from nongauss_estimation.linalg import Array
from nongauss_estimation.logs.drawing import (
    FIXES,
    SCF,
    TRUTH,
    as_map,
    draw_ellipse,
    figure,
    legend_below,
    panels,
)
from nongauss_estimation.logs.estimates import Estimates


def plot_track(
    path: Path,
    estimates: Estimates,
    fixes: Array,
    confidence: float,
    anchors: Mapping[str, Sequence[float]] | None = None,
) -> None:
    stamps, positions, centres, shapes = estimates
    bounded = np.flatnonzero(np.isfinite(shapes).all(axis=(1, 2)))
    with figure(path, 12.0, 6.0) as drawn:
        track, size = panels(drawn, [3, 2])
        track.plot(*positions.T, color=TRUTH, linewidth=0.8, label="estimate", zorder=3)
        for count, index in enumerate(bounded[len(bounded) // 50 :: max(1, len(bounded) // 40)]):
            label = None if count else f"{100 * confidence:g}% regions"
            draw_ellipse(
                track, centres[index], shapes[index], color=SCF, linewidth=1, label=label, zorder=4
            )
        # The view follows the estimate, so that wild fixes do not shrink it to a dot.
        if anchors:
            places = np.array(list(anchors.values()))
            track.scatter(*places.T, s=60, marker="^", color="tab:red", label="anchors", zorder=5)
            for name, place in anchors.items():
                track.annotate(name, place, xytext=(6, 4), textcoords="offset points", zorder=5)
        track.scatter([], [], s=9, color=FIXES, label="fixes" if len(fixes) else None)
        (left, right), (bottom, top) = track.get_xlim(), track.get_ylim()
        reach = 0.25 * max(right - left, top - bottom)
        shown = (np.abs(fixes - fixes.clip([left, bottom], [right, top])) < reach).all(axis=1)
        track.scatter(*fixes[shown].T, s=9, color=FIXES, linewidths=0)
        track.set_title(
            f"Track ({(~shown).sum()} fixes lie off the map)" if not shown.all() else "Track"
        )
        as_map(track)
        legend_below(drawn, 4)
        size.plot(
            (stamps[bounded] - stamps[0]) * 1e-9,
            radii_of(shapes[bounded]),
            color=SCF,
            linewidth=0.7,
        )
        size.set(
            xlabel="time since the first fix (s)", ylabel="radius (m)", title="Size of the region"
        )
        size.set_ylim(bottom=0.0)
