"""What the plots share: a figure that needs no display, colours, and ellipses."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from nongauss_estimation.errors import InputError
from nongauss_estimation.extras import require
from nongauss_estimation.linalg import Array, psd_root
from nongauss_estimation.text import replacing

SCF, KALMAN, FIXES, TRUTH, ALARM = "#0072b2", "#e69f00", "#999999", "#000000", "#d62728"
TUNED, ALONE = "#009e73", "#cc79a7"


def check_picture(path: Path | None) -> None:
    """Refuse now, not after the work, a picture that cannot be saved."""
    if path is not None:
        require("matplotlib", "plot")
        if path.suffix.lower() not in (".png", ".svg", ".pdf", ".jpg") or not path.parent.is_dir():
            raise InputError(f"{path}: name a .png, .svg or .pdf file in a folder that exists")


@contextmanager
def figure(path: Path, width: float, height: float) -> Iterator[Any]:
    """Whatever goes wrong in drawing or saving is an InputError that names the file."""
    module = require("matplotlib.figure", "plot")
    try:
        drawn = module.Figure(figsize=(width, height), constrained_layout=True)
        yield drawn
        with replacing(path) as scratch:
            drawn.savefig(scratch, dpi=100)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path}: could not be drawn: {' '.join(str(error).split())}") from error


def panels(drawn: Any, widths: list[int]) -> Any:
    """Axes side by side. Here and below, only what matplotlib 3.5 has is used."""
    return drawn.subplots(1, len(widths), gridspec_kw={"width_ratios": widths})


def legend_below(drawn: Any, columns: int) -> None:
    drawn.supxlabel(" ", fontsize=20)  # The layout leaves room for a label, but not for a legend.
    drawn.legend(loc="lower center", ncol=columns, frameon=False)


def draw_ellipse(axes: Any, centre: Array, shape: Array, **style: Any) -> None:
    if np.isfinite(shape).all():
        angles = np.linspace(0.0, 2.0 * np.pi, 60)
        axes.plot(*(centre[:, None] + psd_root(shape) @ [np.cos(angles), np.sin(angles)]), **style)


def as_map(axes: Any) -> None:
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")
