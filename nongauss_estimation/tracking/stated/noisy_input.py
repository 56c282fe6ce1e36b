"""The pair of filters under `errors_in_variables`, where odometry is an input."""

from nongauss_estimation.filters.held_input import HeldInput
from nongauss_estimation.filters.interface import Innovation
from nongauss_estimation.filters.recursion import propagate
from nongauss_estimation.models.motion import Drive, MotionModel
from nongauss_estimation.models.steps import Transition
from nongauss_estimation.tracking.measurement import Kind
from nongauss_estimation.tracking.stated.filter_pair import FilterPair, Reading


class NoisyInputPair(FilterPair):
    """The regions' filter takes odometry as ever. The point filter takes it as its input."""

    point: HeldInput

    def predict(self, step: Transition, model: MotionModel, dt: float, drive: Drive) -> None:
        if model.heading is None or drive.parked:
            self._step(step)
            return
        # The samples' own errors belong to the input. How the rates change after them is noise.
        state, exact = self.point.mean, drive._replace(speed_variance=0.0, yaw_rate_variance=0.0)
        own = model.transition_with_input_noise(dt, drive, state)
        changes = model.transition_with_input_noise(dt, exact, state).input_noise
        assert own.input_matrix is not None and changes is not None
        noise = propagate(changes, own.input_matrix, own.noise.covariance)
        driven = Transition(own.matrix, noise, input_matrix=dt * own.input_matrix)
        self.point.predict(driven, (drive.forward, drive.yaw_rate))
        if self.scf:
            self.scf.predict(step)

    def take_velocity(self, reading: Reading, evidence: Innovation | None = None) -> None:
        self.point.hold_velocity(*reading)
        self._update_regions(*reading)

    def take_odometry(self, kind: Kind, drive: Drive) -> None:
        if kind == Kind.BODY_VELOCITY:
            self.point.hold_rate(0, drive.forward, drive.speed_variance)
        else:
            self.point.hold_rate(1, drive.yaw_rate, drive.yaw_rate_variance)

    def cleaned(self, drive: Drive) -> Drive:
        mean, covariance = self.point.whole()
        return drive._replace(
            forward=mean.item(-2),
            yaw_rate=mean.item(-1),
            speed_variance=covariance.item(-2, -2),
            yaw_rate_variance=covariance.item(-1, -1),
        )
