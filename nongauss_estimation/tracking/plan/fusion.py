"""A path on top of any fusion. The estimate and the present region stay that fusion's."""

import math
from typing import Any, NamedTuple

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.linalg import Array
from nongauss_estimation.regions.forecast import Forecast
from nongauss_estimation.regions.scf import Outlook
from nongauss_estimation.tracking.estimate import Estimate, Motion, horizon_times
from nongauss_estimation.tracking.fusion import FUSED, Fusion, Outcome
from nongauss_estimation.tracking.measurement import SECOND, Kind, Measurement, Pose
from nongauss_estimation.tracking.plan.following import REACH, Following, Sighting
from nongauss_estimation.tracking.plan.route import Route

# Five looks a second, less a margin for jitter. Closer ones would repeat each other's errors.
_LOOK_NS = 19 * SECOND // 100


class Belief(NamedTuple):
    inner: Any
    following: Following


class PathFusion(Fusion[Belief]):
    def __init__(self, inner: Fusion[Any], *, conditional: bool = True) -> None:
        self._inner, self._conditional, self.settings = inner, conditional, inner.settings

    def reconfigure(self, settings: EstimatorSettings) -> None:
        self._inner.reconfigure(settings)
        self.settings = settings

    def blank(self, old: Belief | None = None) -> Belief:
        """The path outlasts a reset: it may never be sent again."""
        route = old.following.route if old else None
        inner = self._inner.blank(old.inner if old else None)
        return Belief(inner, Following(route, conditional=self._conditional))

    def placed(self, before: Belief, pose: Pose) -> Belief:
        following = before.following._replace(confirmed=0, pending=())
        return Belief(self._inner.placed(before.inner, pose), following)

    def apply(self, before: Belief, measurement: Measurement) -> tuple[Belief, Outcome]:
        (inner, following), outcome, stamp_ns = before, FUSED, measurement.stamp_ns
        if measurement.kind == Kind.PATH:
            route = Route.of(measurement.value)
            following = following._replace(route=route, place=0.0, speed=0.0, replanned=True)
            return Belief(inner, following), outcome
        inner, outcome = self._inner.apply(inner, measurement)
        if outcome.restarted:
            following = following._replace(confirmed=0, pending=())
        due = following.seen_ns is None or stamp_ns - following.seen_ns >= _LOOK_NS
        wanted = due and (following.route is not None or following.pending)
        if wanted and (estimate := self._inner.estimate(inner, stamp_ns)):
            speed_std = math.sqrt(max(estimate.motion().twist_covariance.item(0), 0.0))
            following = following.after(_sighting(estimate, speed_std), self.settings.confidence)
        return Belief(inner, following), outcome

    def estimate(self, belief: Belief, stamp_ns: int | None) -> Estimate | None:
        inner, following = self._inner.estimate(belief.inner, stamp_ns), belief.following
        if inner is None or following.seen_ns is None or not following.holds:
            return inner
        if inner.stamp_ns - following.seen_ns > 2.0 * REACH * SECOND:  # Nothing bears it out now.
            return inner
        on_path = following.on_new_route(_sighting(inner))
        return inner if on_path is None else PathEstimate(inner, on_path, self.settings)

    def findings(self, belief: Belief) -> dict[str, str]:
        found, following = self._inner.findings(belief.inner), belief.following
        habits = following.habits
        if following.route is None:
            words = "there is no path to follow"
        elif not following.holds:
            words = "it is not moving along its path, so the regions do without that"
        else:
            offset = math.sqrt(habits.misfits.min())
            words = f"it follows its path at {habits.cruise:.2g} m/s, {offset:.2g} m off"
        return {**found, "": "; ".join(filter(None, [found.get(""), words]))}

    def head_start(self, belief: Belief) -> dict[str, float]:
        return self._inner.head_start(belief.inner)


class PathEstimate(Estimate):
    def __init__(self, inner: Estimate, following: Following, settings: EstimatorSettings) -> None:
        self.stamp_ns, self._settings = inner.stamp_ns, settings
        self._inner, self._following = inner, following

    @property
    def position(self) -> Array:
        return self._inner.position

    @property
    def velocity(self) -> Array:
        return self._inner.velocity

    @property
    def basis(self) -> str:
        return "path"

    def motion(self) -> Motion:
        return self._inner.motion()

    def kalman_forecast(self) -> Forecast:
        return self._inner.kalman_forecast()

    def outlook(self, length: float | None = None) -> tuple[Array, Outlook]:
        """Each region holds the present one's error too: no path removes a sensor's slow error."""
        settings, present = self._settings, self._inner.outlook(0.0)[1]
        length = settings.horizon if length is None else length
        if not length or not np.isfinite(present.covariances).all():
            return self._inner.outlook(length)
        times = np.array(horizon_times(length, settings.horizon_step))
        centres, added = self._following.ahead(_sighting(self._inner), times)
        centres[0], radii = present.centres[0], np.full(len(times), present.radii[0])
        return times, Outlook(centres, present.covariances + added, radii)


def _sighting(estimate: Estimate, speed_std: float = 0.0) -> Sighting:
    point, velocity = complex(*estimate.position), complex(*estimate.velocity)
    return Sighting(estimate.stamp_ns, point, velocity, speed_std)
