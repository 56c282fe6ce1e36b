"""Predictions along a path. The estimate and the present region stay the engine's."""

import math
from typing import Any

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.linalg import Array
from nongauss_estimation.regions.forecast import Forecast
from nongauss_estimation.regions.scf import Outlook
from nongauss_estimation.tracking.engine import Engine, Outcome
from nongauss_estimation.tracking.estimate import Estimate, Motion, horizon_times
from nongauss_estimation.tracking.measurement import SECOND, Kind, Measurement
from nongauss_estimation.tracking.plan.following import REACH, Following, Sighting
from nongauss_estimation.tracking.plan.route import Route

# Five looks a second, less a margin for jitter. Closer ones would repeat each other's errors.
_LOOK_NS = 19 * SECOND // 100


def followed(
    following: Following, event: Measurement, outcome: Outcome, engine: Engine[Any], belief: Any
) -> Following:
    """After a new path, or after an event that left the engine with this belief."""
    if event.kind == Kind.PATH:
        return following._replace(route=Route.of(event.value), place=0.0, speed=0.0, replanned=True)
    if outcome.restarted:
        following = following.interrupted()
    due = following.seen_ns is None or event.stamp_ns - following.seen_ns >= _LOOK_NS
    wanted = due and (following.route is not None or following.pending)
    if wanted and (estimate := engine.estimate(belief, event.stamp_ns)):
        speed_std = math.sqrt(max(estimate.motion().twist_covariance.item(0), 0.0))
        return following.after(_sighting(estimate, speed_std), engine.settings.confidence)
    return following


def along_path(
    inner: Estimate | None, following: Following, settings: EstimatorSettings
) -> Estimate | None:
    """The engine's own estimate, unless the robot has lately been seen to follow its path."""
    if inner is None or following.seen_ns is None or not following.holds:
        return inner
    if inner.stamp_ns - following.seen_ns > 2.0 * REACH * SECOND:
        return inner
    on_path = following.on_new_route(_sighting(inner))
    return inner if on_path is None else PathEstimate(inner, on_path, settings)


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
