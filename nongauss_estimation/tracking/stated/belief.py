"""Everything the tracker believes at one time."""

from dataclasses import dataclass, field

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.filters.errors_in_variables import ErrorsInVariablesFilter
from nongauss_estimation.filters.interface import Filter, Innovation
from nongauss_estimation.filters.random_observation import RandomObservationFilter
from nongauss_estimation.filters.robust import RobustFilter
from nongauss_estimation.linalg import Array
from nongauss_estimation.models.motion import AT_REST, Drive, MotionModel
from nongauss_estimation.models.random_observation import RandomObservation
from nongauss_estimation.models.steps import Observation
from nongauss_estimation.noise.moments import Moments
from nongauss_estimation.regions.scf import StateConditionalFilter
from nongauss_estimation.tracking.measurement import Kind, Measurement, Pose
from nongauss_estimation.tracking.stated.noisiness import Noisiness
from nongauss_estimation.tracking.stated.odometry import Odometry, drive_at
from nongauss_estimation.tracking.stated.trial import Trial

# While fixes keep coming they pin the motion down, however old the odometry is: its age counts
# for no more than the time since the last fix plus this many seconds.
_BLIND_TIME = 2.0
_RUNAWAY = 1e50  # An unstable model that has grown this much in silence knows nothing any more.
_VAGUE = 1e3  # A variance, or a ratio of two, beyond which a prediction says nothing.
# A start on trial is tested against the plan, with its variance raised by this factor: the gate
# then passes rare runs out to about 100 sigmas, while a lag of one message shows as thousands.
_TRIAL_SLACK = 400.0


@dataclass
class Belief:
    """`point` gives the estimate and `scf` the regions; under `kalman` they are one object.

    Both are None until the robot is placed. `scf` stays None for calibrated regions with no
    plan, where the state conditional estimate is the point estimate.
    """

    model: MotionModel
    stamp_ns: int = 0
    point: Filter | None = None
    scf: StateConditionalFilter | None = None
    odometry: Odometry = field(default_factory=dict)
    last_fix: Measurement | Pose | None = None
    rejected: tuple[Measurement, ...] = ()  # The fixes rejected since the last accepted one.
    misses: dict[Kind, int] = field(default_factory=dict)  # The same, counted, for other kinds.
    noisiness: Noisiness = field(default_factory=Noisiness)  # Kept for calibrated regions.
    trial: Trial | None = None  # Of the configured start, until it is confirmed or refuted.

    def filters(self) -> list[Filter]:
        if self.point is None:
            return []
        return (
            [self.point] if self.scf is None or self.scf is self.point else [self.point, self.scf]
        )

    def drive(self, settings: EstimatorSettings) -> Drive:
        if self.model.heading is None:
            return AT_REST
        blind = 0.0 if self.last_fix is None else (self.stamp_ns - self.last_fix.stamp_ns) * 1e-9
        return drive_at(
            self.odometry, self.stamp_ns, blind + _BLIND_TIME, settings.differential_drive
        )

    def at(self, stamp_ns: int, settings: EstimatorSettings) -> "Belief":
        """An independent copy, predicted to a stamp no earlier than this one's."""
        later = Belief.__new__(Belief)
        later.__dict__.update(self.__dict__, stamp_ns=stamp_ns)
        if self.point is None:
            return later
        later.point = self.point.copy()
        if self.scf is not None:
            later.scf = later.point if self.scf is self.point else self.scf.copy()  # type: ignore[assignment]
        if stamp_ns > self.stamp_ns:
            dt, drive = (stamp_ns - self.stamp_ns) / 1e9, self.drive(settings)
            step = self.model.transition(dt, drive)
            if dt > 1.0 and not np.abs(step.matrix).max() < _RUNAWAY:
                return Belief(self.model, stamp_ns, odometry=self.odometry)
            for each in later.filters():
                if isinstance(each, ErrorsInVariablesFilter):
                    each.predict(self.model.transition_with_input_noise(dt, drive, each.mean))
                else:
                    each.predict(step)
        return later

    def update(self, observation: Observation, y: Array, evidence: Innovation | None) -> None:
        """Give each filter the measurement in the form it can take."""
        for each in self.filters():
            seen = observation
            if isinstance(seen, RandomObservation) and not isinstance(
                each, RandomObservationFilter
            ):
                seen = seen.linearised(each.mean, each.covariance)
                if each is self.scf:  # Only two moments of that noise are known.
                    seen = Observation._trusted(
                        seen.matrix, Moments(seen.noise.mean, seen.noise.covariance)
                    )
            if isinstance(each, RobustFilter) and self.model.has_plan:
                each.update(seen, y, evidence=evidence)
            else:
                each.update(seen, y)

    def innovation(self, observation: Observation, y: Array) -> Innovation:
        """The measurement against the state conditional prediction."""
        assert self.point is not None
        if self.scf is None:
            return _plain_innovation(self.point, observation, y)
        conditional = self.scf.innovation(observation, y)
        variance = conditional.prediction_covariance.item(0)
        if (variance < _VAGUE and self.trial is None) or not self.model.has_plan:
            return conditional
        residual, spread = _plain_innovation(self.scf, observation, y)
        if self.trial is not None and _TRIAL_SLACK * spread.item(0) < min(variance, _VAGUE):
            return Innovation(residual, _TRIAL_SLACK * spread)
        if variance < _VAGUE * max(1.0, spread.item(0)):
            return conditional
        # So far the data says nothing of the whole state: only the absurd can be rejected.
        return Innovation(residual, spread + _VAGUE * np.eye(len(spread)))


def _plain_innovation(source: Filter, observation: Observation, y: Array) -> Innovation:
    spread = observation.matrix.dot(source.covariance).dot(observation.matrix.T)
    return Innovation(observation.residual(source.mean, y), spread)
