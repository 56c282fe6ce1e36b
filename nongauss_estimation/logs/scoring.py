"""Which rows of a run's estimates are scored, and against what."""

from dataclasses import dataclass

import numpy as np

from nongauss_estimation.calibration.truth import Truth, score
from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Integers
from nongauss_estimation.logs.estimates import Estimates
from nongauss_estimation.logs.stamps import DAY, in_seconds
from nongauss_estimation.tracking.measurement import SECOND


@dataclass(frozen=True)
class Score:
    """Estimates held against the truth. It prints as `nongauss evaluate` does.

    Attributes:
        rmse: the root of the mean squared distance to the truth, m.
        coverage: the share of the bounded regions that held the truth; None if none is bounded.
        mean_radius: of the circles with those regions' areas, m; None likewise.
        rows: how many were scored.
        unbounded: how many of those had a region that the data could not bound yet.
    """

    rmse: float
    coverage: float | None
    mean_radius: float | None
    rows: int
    unbounded: int

    def __str__(self) -> str:
        lines = [
            f"Rows scored  {self.rows}" + f" ({self.unbounded} unbounded)" * bool(self.unbounded),
            f"RMSE         {self.rmse:.4g} m",
        ]
        if self.coverage is not None:
            lines += [f"Coverage     {self.coverage:.1%}", f"Mean radius  {self.mean_radius:.4g} m"]
        return "\n".join(lines)


def score_rows(
    estimates: Estimates, truth: Truth, name: str, ahead: float, start: float, only: Integers | None
) -> Score:
    """Over the rows that the truth, called `name`, covers: from `start` on, and at stamps `only`.

    Regions predicted `ahead` are held, and so are their centres, against the truth at that time.
    """
    stamps, positions, centres, shapes = estimates
    actual = truth.at(stamps + round(ahead * SECOND))
    chosen = np.isfinite(actual[:, 0]) & (in_seconds(stamps) >= start)
    if only is not None:
        chosen &= np.isin(stamps, only)
    if not chosen.any():
        span = f"t = {stamps[0] / 1e9:.3f} to {stamps[-1] / 1e9:.3f}"
        undated = ", or give a log of times of day its --date" * bool(0 < stamps[0] < DAY)
        raise InputError(
            f"{name}: covers none of the rows ({span}): check its clock and --from{undated}"
        )
    points = centres if ahead else positions
    return Score(*score(actual[chosen], points[chosen], centres[chosen], shapes[chosen]))
