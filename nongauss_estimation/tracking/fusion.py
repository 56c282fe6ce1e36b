"""What one measurement, taken in time order, does to a belief."""

import cmath
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.errors import InputError
from nongauss_estimation.filters.errors_in_variables import ErrorsInVariablesFilter
from nongauss_estimation.filters.interface import Innovation
from nongauss_estimation.filters.random_observation import RandomObservationFilter
from nongauss_estimation.filters.robust import RobustFilter
from nongauss_estimation.linalg import Array
from nongauss_estimation.models.linear import UNKNOWN_STD
from nongauss_estimation.models.random_observation import RandomObservation
from nongauss_estimation.models.steps import Observation, Transition
from nongauss_estimation.noise.moments import Moments
from nongauss_estimation.regions.radius import innovation_radius
from nongauss_estimation.tracking.belief import Belief
from nongauss_estimation.tracking.catalog import biased_sensors, build_model, check_combination
from nongauss_estimation.tracking.channel import Channel
from nongauss_estimation.tracking.gate import restart_from, squared_distance
from nongauss_estimation.tracking.measurement import Kind, Measurement, Pose
from nongauss_estimation.tracking.odometry import Held, merged
from nongauss_estimation.tracking.sensor import Sensor
from nongauss_estimation.tracking.start import placer, start_at, start_from_fix, start_from_pose

# A prediction this many times vaguer than a fix is worth nothing, and would only cost precision.
_FORGOTTEN = 1e10
_HEADING_LIFE = 1.0  # s, for which a measured heading can turn a body-frame twist.


class Outcome(NamedTuple):
    cause: str = ""  # Why the measurement was dropped, if it was.
    detail: str = ""
    distance: float | None = None  # The squared length of a fix's innovation.
    restarted: bool = False


FUSED = Outcome()


class Fusion:
    """The sensors and models that the settings describe. It keeps no state of its own."""

    def __init__(self, settings: EstimatorSettings) -> None:
        self.settings = settings
        biased = biased_sensors(settings)
        self.sensors = {
            name: Sensor(name, each, biased.index(name) if name in biased else None)
            for name, each in settings.sensors.items()
        }
        self._channels = {name: Channel.of(each.channel) for name, each in settings.sensors.items()}
        automatic = settings.model == "auto"
        self.model = build_model(settings, "constant_velocity" if automatic else settings.model)
        self._driven = build_model(settings, "differential_drive") if automatic else None
        check_combination(settings, self.model)
        for sensor in self.sensors.values():
            self._rehearse(sensor)

    def _rehearse(self, sensor: Sensor) -> None:
        """Take each kind of step once, so that a law the filter cannot use is refused now."""
        belief = Belief(self.model)
        start_at(belief, self.settings, self.model.lost)
        for quantity, kind in (("position", Kind.POSITION), ("velocity", Kind.WORLD_VELOCITY)):
            if quantity in sensor.settings.use:
                sample = Measurement(0, sensor.name, kind, (0.0, 0.0))
                observation = sensor.observation(sample, self.model, belief.drive(self.settings))
                try:
                    innovation_radius(observation.noise, self.settings.gate.probability)
                    self._update(belief, observation, np.zeros(2), None)
                except InputError as error:
                    key = f"sensors.{sensor.name}.{quantity}_noise"
                    raise InputError(
                        f"{key} with filter {self.settings.filter}: {error}"
                    ) from error

    def apply(self, before: Belief, measurement: Measurement) -> tuple[Belief, Outcome]:
        """The belief after a measurement that is no older than `before`, which stays as it is."""
        kind = measurement.kind
        if kind == Kind.BODY_VELOCITY and self._driven is not None and before.model.heading is None:
            before = self.restarted(replace(before, model=self._driven), before.last_fix)
        belief = before.at(measurement.stamp_ns, self.settings)
        if kind == Kind.NEW_BASE:
            plan = replace(self.settings.return_to_base, base=measurement.value)
            belief.model = build_model(
                replace(self.settings, return_to_base=plan), "return_to_base"
            )
            return belief, FUSED
        if belief.point is None and belief.model.knows_start:
            start_at(belief, self.settings, belief.model.prior)
        if kind == Kind.POSITION:
            return self._fix(belief, self.sensors[measurement.sensor].to_scale(measurement))
        if kind == Kind.WORLD_VELOCITY:
            return belief, self._direct(belief, measurement, np.array(measurement.value))
        return belief, self._held(belief, measurement)

    def _held(self, belief: Belief, measurement: Measurement) -> Outcome:
        """Keep a speed, yaw rate or heading as the latest of its sensor, and use it if possible."""
        sensor, kind = self.sensors[measurement.sensor], measurement.kind
        value, driven = complex(*measurement.value), belief.model.heading is not None
        if kind == Kind.HEADING:
            value = cmath.rect(1.0, value.real)
        elif kind == Kind.BODY_VELOCITY:
            if not driven:
                return self._turned(belief, measurement)
            value -= complex(*sensor.velocity_noise.mean.tolist())
        held = Held(measurement.stamp_ns, value, sensor.variance(measurement))
        belief.odometry = {**belief.odometry, (kind, sensor.name): held}
        if kind == Kind.HEADING and driven:
            return self._direct(belief, measurement, np.array([value.real, value.imag]))
        return FUSED

    def _turned(self, belief: Belief, twist: Measurement) -> Outcome:
        """A body-frame twist for a model with no heading of its own."""
        heading, variance, age = merged(belief.odometry, Kind.HEADING, twist.stamp_ns, 1.0)
        if age > _HEADING_LIFE:
            mend = "use differential_drive, add a heading, or set velocity_frame: world"
            return Outcome("frame", f"model {self.settings.model} cannot use a body twist: {mend}")
        world = complex(*twist.value) * cmath.rect(1.0, cmath.phase(heading))
        spread = self.sensors[twist.sensor].variance(twist) + abs(world) ** 2 * (variance + age**2)
        turned = replace(twist, kind=Kind.WORLD_VELOCITY, covariance=spread * np.eye(2))
        return self._direct(belief, turned, np.array([world.real, world.imag]))

    def _direct(self, belief: Belief, measurement: Measurement, y: Array) -> Outcome:
        """Fuse a world-frame velocity or a heading."""
        if belief.point is None:
            return FUSED
        kind, gate = measurement.kind, self.settings.gate
        sensor = self.sensors[measurement.sensor]
        observation = sensor.observation(measurement, belief.model, belief.drive(self.settings))
        innovation = belief.innovation(observation, y)
        distance = squared_distance(innovation, observation.noise.covariance)
        if distance > innovation_radius(observation.noise, gate.probability):
            belief.misses = {**belief.misses, kind: belief.misses.get(kind, 0) + 1}
            if belief.misses[kind] < gate.recover_after:
                return Outcome("outlier", f"{math.sqrt(distance):.3g} sigmas from the prediction")
            if not belief.model.has_plan:  # The sensor insists, so forget what it contradicts.
                lift = np.linalg.pinv(observation.matrix)
                doubt = UNKNOWN_STD**2 + innovation.residual @ innovation.residual
                belief.step(Transition._trusted(np.eye(len(lift)), doubt * lift @ lift.T))
        if belief.misses.get(kind):
            belief.misses = {**belief.misses, kind: 0}
        as_input = kind == Kind.WORLD_VELOCITY and belief.model.heading is None
        if as_input and isinstance(belief.point, ErrorsInVariablesFilter):
            belief.point.predict(
                _odometry_as_input(belief, observation), y - observation.noise.mean
            )
            if belief.scf is not None:
                belief.scf.update(observation, y)
        else:
            self._update(belief, observation, y, innovation)
        return FUSED

    def _fix(self, belief: Belief, fix: Measurement) -> tuple[Belief, Outcome]:
        gate, channel = self.settings.gate, self._channels[fix.sensor]
        plain = self.sensors[fix.sensor].observation(fix, belief.model, belief.drive(self.settings))
        y, observation, linear = np.array(fix.value), plain, plain
        if channel is not None:
            y, gain = y - channel.origin, placer(belief.model, plain)
            visible = belief.point is None or channel.shows_losses(plain, gain, belief.point)
            if visible and channel.looks_lost(plain, y) and self._may_wait(belief):
                return belief, Outcome("dropout", "the fix holds no signal")
            if belief.point is not None:
                observation = channel.observation(plain, gain, with_losses=not visible)
                linear = observation.linearised(belief.point.mean, belief.point.covariance)
        if belief.point is None:
            return self.restarted(belief, fix), FUSED
        vagueness = belief.point.covariance.dot(plain.matrix.T).ravel().dot(plain.matrix.T.ravel())
        if not vagueness < _FORGOTTEN * plain.noise.covariance.item(0) + 1e4:
            return self.restarted(belief, fix), Outcome(restarted=True)

        innovation = belief.innovation(linear, y)
        distance = squared_distance(innovation, linear.noise.covariance)
        limit = innovation_radius(plain.noise, gate.probability)
        if distance <= limit:
            self._update(belief, observation, y, innovation)
            belief.last_fix, belief.rejected = fix, ()
            return belief, Outcome(distance=distance)
        belief.rejected += (fix,)
        tolerance = math.sqrt(limit * np.trace(linear.noise.covariance))
        run = restart_from(belief.rejected, gate.recover_after, tolerance)
        if not run:
            miss = f"{np.hypot(*innovation.residual):.3g} m from the prediction"
            return belief, Outcome("outlier", miss, distance)
        # Without odometry, the earlier fixes of the run are what gives the new velocity.
        run = run if belief.model.heading is None else run[-1:]
        belief = self.restarted(belief, run[0])
        for later in run[1:]:
            belief = self._fix(belief.at(later.stamp_ns, self.settings), later)[0]
        return belief, Outcome(distance=distance, restarted=True)

    def _may_wait(self, belief: Belief) -> bool:
        """A robot whose every fix so far reads as lost may simply be at the origin."""
        if belief.point is None:
            belief.misses = {Kind.POSITION: belief.misses.get(Kind.POSITION, 0) + 1}
            return belief.misses[Kind.POSITION] < 2 * self.settings.gate.recover_after
        return True

    def restarted(self, old: Belief, fix: Measurement | Pose | None) -> Belief:
        """A belief at the time of `fix` that knows only that fix and the odometry."""
        if fix is None:
            return Belief(old.model, old.stamp_ns, odometry=old.odometry)
        odometry = {
            key: held._replace(stamp_ns=min(held.stamp_ns, fix.stamp_ns))
            for key, held in old.odometry.items()
        }
        belief = Belief(old.model, fix.stamp_ns, odometry=odometry, last_fix=fix)
        if isinstance(fix, Pose):
            start_from_pose(belief, self.settings, fix)
            return belief
        y = np.array(fix.value)
        observation = self.sensors[fix.sensor].observation(
            fix, old.model, belief.drive(self.settings)
        )
        if (channel := self._channels[fix.sensor]) is not None:
            gain = placer(old.model, observation)
            faded = channel.observation(observation, gain, with_losses=False)
            observation = faded.linearised(gain @ y, np.zeros((len(gain), len(gain))))
            y = y - channel.origin
        start_from_fix(belief, self.settings, observation, y)
        return belief

    def _update(
        self, belief: Belief, observation: Observation, y: Array, evidence: Innovation | None
    ) -> None:
        for each in belief.filters():
            seen = observation
            if isinstance(observation, RandomObservation) and not isinstance(
                each, RandomObservationFilter
            ):
                seen = observation.linearised(each.mean, each.covariance)
                if each is belief.scf:  # Only two moments of that noise are known.
                    seen = Observation._trusted(
                        seen.matrix, Moments(seen.noise.mean, seen.noise.covariance)
                    )
            if isinstance(each, RobustFilter) and belief.model.has_plan and evidence is not None:
                each.update(seen, y, evidence=evidence)
            else:
                each.update(seen, y)


def _odometry_as_input(belief: Belief, observation: Observation) -> Transition:
    """The instant step in which a measured velocity, with its noise, replaces the state's."""
    readers = np.vstack([belief.model.position, observation.matrix])
    lift = np.linalg.pinv(readers)[:, 2:]
    step = Transition._trusted(
        np.eye(len(lift)) - lift @ observation.matrix, np.zeros((len(lift),) * 2)
    )
    step.input_matrix, step.input_noise = lift, observation.noise.covariance
    return step
