"""The chosen filter for the estimate and the state conditional one for the regions, in step."""

from typing import NamedTuple

import numpy as np

from nongauss_estimation.filters.interface import Filter, Innovation
from nongauss_estimation.linalg import Array
from nongauss_estimation.models.motion import Drive, MotionModel
from nongauss_estimation.models.steps import Observation, Transition
from nongauss_estimation.noise.moments import Moments
from nongauss_estimation.regions.scf import StateConditionalFilter
from nongauss_estimation.tracking.measurement import Kind


class Reading(NamedTuple):
    """A measurement `y`, modelled. Its `observation` has the sensor's own law as noise."""

    observation: Observation
    y: Array

    def placer(self, model: MotionModel) -> Array:
        """For a fix: the matrix G, with H G = I, that moves a state's position to explain it."""
        lift = np.linalg.pinv(model.position)
        return lift @ np.linalg.inv(self.observation.matrix @ lift)


class FilterPair:
    """`point` gives the estimate and `scf` the regions; under `kalman` they are one object.

    `scf` is None for calibrated regions with no plan, where it would be the point estimate.
    """

    def __init__(self, point: Filter, scf: StateConditionalFilter | None, has_plan: bool) -> None:
        self.point, self.scf, self.has_plan = point, scf, has_plan

    def copy(self) -> "FilterPair":
        scf = self.scf and self.scf.copy()
        point = scf if scf and self.scf is self.point else self.point.copy()
        return type(self)(point, scf, self.has_plan)

    def predict(self, step: Transition, model: MotionModel, dt: float, drive: Drive) -> None:
        """Take `step`, which is the model's over `dt` with this drive."""
        self._step(step)

    def widen(self, covariance: Array) -> None:
        """Add doubt, with no passing of time."""
        self._step(Transition(np.eye(len(covariance)), covariance))

    def update(self, reading: Reading, evidence: Innovation | None = None) -> None:
        """`evidence` is what the gate saw, where that says more than the filter's own view."""
        if self.point is not self.scf:
            self.point.fuse(*reading, evidence)
        self._update_regions(*reading)

    def take_velocity(self, reading: Reading, evidence: Innovation | None = None) -> None:
        """A world-frame velocity, which is one more observation."""
        self.update(reading, evidence)

    def take_odometry(self, kind: Kind, drive: Drive) -> None:
        """A new speed or yaw rate has changed the drive. The next step is soon enough to use it."""

    def cleaned(self, drive: Drive) -> Drive:
        """The best estimate of the true speed and yaw rate."""
        return drive

    def _step(self, step: Transition) -> None:
        self.point.predict(step)
        if self.scf and self.scf is not self.point:
            self.scf.predict(step)

    def _update_regions(self, observation: Observation, y: Array) -> None:
        if self.scf is None:
            return
        linear = observation.linearised(self.scf.mean, self.scf.covariance)
        if linear is not observation:  # Only two moments of that noise are known.
            linear = Observation(linear.matrix, Moments(linear.noise.mean, linear.noise.covariance))
        self.scf.update(linear, y)
