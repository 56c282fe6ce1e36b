"""Whether what rests on the plan agrees with what the sensors alone say.

Being far from the plan is not enough: a rare run is hundreds of sigmas off, and there the state
conditional regions are right. It only takes away the benefit of the doubt.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nongauss_estimation.linalg import Array, mahalanobis
from nongauss_estimation.models.motion import MotionModel
from nongauss_estimation.models.steps import Observation
from nongauss_estimation.regions.horizon import Horizon
from nongauss_estimation.regions.radius import gaussian_radius, innovation_radius
from nongauss_estimation.regions.scf import Outlook
from nongauss_estimation.tracking.stated.filter_pair import FilterPair, Reading
from nongauss_estimation.tracking.stated.unplanned import Unplanned

# Squared distances from what the sensors say, in the vaguer estimate's standard deviations.
_SUSPECT = gaussian_radius(0.4, 2)  # A robot on its plan shows this now and then.
_CLOSE = gaussian_radius(0.3, 2)  # Any further, and a region of the SCF's size is likely to miss.
_CONFIRMING = 20  # Fixes in a row that must agree before a doubt is lifted.
_TIMES = 0.0, 0.5  # s ahead. A wrong velocity shows in the second before it does in the first.
# A suspect region's variance grows by this many squares of its distance from the sensors' estimate,
# which lags a push; but its axis at most fourfold, however vague that estimate is.
_REACH, _FURTHEST = 3.0, 4.0**2 - 1.0


class PlanCheck(NamedTuple):
    """Each doubt counts the fixes that have yet to agree."""

    unplanned: Unplanned
    point_doubt: int = 0  # Of the filter that believes the plan, which a rare run misleads too.
    region_doubt: int = 0  # Of the state conditional regions.
    suspect: bool = False  # A push may have begun, which it takes some fixes to prove.

    def judged(self, filters: FilterPair, model: MotionModel, clear: float) -> "PlanCheck":
        """`clear` is the squared distance that no robot on its plan shows."""
        assert filters.scf is not None
        horizon, point = _horizon(model), filters.point
        places, spreads = self.unplanned.expected(model, _TIMES)
        believed = _distance(
            horizon.means(point.mean) - places, spreads, horizon.covariances(point.covariance)
        )
        centres, enlarged = filters.scf.estimates(horizon)
        point_doubt = _doubt(self.point_doubt, believed > clear)
        parted = _distance(centres - places, spreads, enlarged) > (_CLOSE if point_doubt else clear)
        region_doubt = _doubt(self.region_doubt, parted)
        return PlanCheck(self.unplanned, point_doubt, region_doubt, believed > _SUSPECT)

    def stretched(self, outlook: Outlook, model: MotionModel, times: Array) -> Outlook:
        """While a push is suspected, regions reach out toward the sensors' estimate."""
        if not self.suspect or not np.isfinite(outlook.covariances).all():
            return outlook
        apart = self.unplanned.expected(model, tuple(times.tolist()))[0] - outlook.centres
        lengths = list(map(mahalanobis, apart, outlook.covariances))
        reach = _FURTHEST / np.maximum(lengths, _FURTHEST / _REACH)
        added = reach[:, None, None] * apart[:, :, None] * apart[:, None]
        return outlook._replace(covariances=outlook.covariances + added)


def after_fix(
    check: PlanCheck | None, filters: FilterPair, model: MotionModel, fix: Reading
) -> PlanCheck:
    """`filters` and `check` have both fused the fix; with no check yet, it starts one."""
    if check is not None:
        return check.judged(filters, model, _clear(fix.observation))
    linear = fix.observation.linearised(filters.point.mean, filters.point.covariance)
    return PlanCheck(Unplanned.at_fix(model, Reading(linear, fix.y)))


def _clear(fix: Observation) -> float:
    """The estimates' errors have the sensor's tails. A channel's are taken as twice as long."""
    return innovation_radius(fix.noise, 0.999) * (1.0 if type(fix) is Observation else 2.0**2)


def _doubt(before: int, disagrees: bool) -> int:
    return _CONFIRMING if disagrees else max(before - 1, 0)


def _distance(differences: Array, spreads: Array, others: Array) -> float:
    """The largest. Two estimates from the same data differ by at most the vaguer one's error."""
    return max(
        float(mahalanobis(difference, max(spread, other, key=np.trace)))
        if np.isfinite(other).all()
        else 0.0
        for difference, spread, other in zip(differences, spreads, others, strict=True)
    )


@lru_cache(maxsize=32)
def _horizon(model: MotionModel) -> Horizon:
    return Horizon(model.position, [model.transition(_TIMES[1])])
