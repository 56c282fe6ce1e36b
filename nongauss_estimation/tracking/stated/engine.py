"""What one measurement, taken in time order, does to a belief: predict, model, weigh, update."""

import math
from dataclasses import replace

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.errors import InputError
from nongauss_estimation.filters.interface import Innovation
from nongauss_estimation.models.linear import UNKNOWN_STD
from nongauss_estimation.models.motion import AT_REST
from nongauss_estimation.regions.radius import innovation_radius
from nongauss_estimation.tracking.engine import FUSED, Engine, Outcome
from nongauss_estimation.tracking.measurement import Kind, Measurement, Pose
from nongauss_estimation.tracking.odometry import OdometryLog
from nongauss_estimation.tracking.stated import catalog, gate, plan_check, start
from nongauss_estimation.tracking.stated.belief import Belief
from nongauss_estimation.tracking.stated.estimate import StatedEstimate
from nongauss_estimation.tracking.stated.filter_pair import Reading
from nongauss_estimation.tracking.stated.sensor import Sensor, heading_reading
from nongauss_estimation.tracking.stated.start_check import StartCheck

_LOST = Outcome("dropout", "the fix holds no signal")
_LEFT = "", "off_plan", "the robot is not moving as its plan says: the regions do without the plan"


class StatedEngine(Engine[Belief]):
    """The sensors and models that the settings describe. It steps through every sample."""

    def __init__(self, settings: EstimatorSettings) -> None:
        self.settings = settings
        biased = catalog.biased_sensors(settings)
        self.sensors = {
            name: Sensor(name, each, biased.index(name) if name in biased else None)
            for name, each in settings.sensors.items()
        }
        auto = settings.model == "auto"
        self.model = catalog.build_model(settings, "constant_velocity" if auto else settings.model)
        self._driven = catalog.build_model(settings, "differential_drive") if auto else None
        catalog.check_combination(settings, self.model)
        for sensor in self.sensors.values():
            self._check_laws(sensor)

    def reconfigure(self, settings: EstimatorSettings) -> None:
        catalog.check_combination(settings, self.model)
        self.settings = settings

    def start(self, log: OdometryLog, old: Belief | None) -> Belief:
        """A new base outlasts a reset."""
        model = old.model if old and self.settings.model == "return_to_base" else self.model
        check = StartCheck(model) if model.knows_start and self.settings.plan_check else None
        return Belief(model, start_check=check, at_start=model.knows_start)

    def placed(self, before: Belief, pose: Pose) -> Belief:
        return start.from_pose(before, pose, self.settings)

    def estimate(self, belief: Belief, stamp_ns: int) -> StatedEstimate | None:
        if belief.filters and stamp_ns != belief.stamp_ns:
            belief = belief.at(stamp_ns, self.settings)
        return StatedEstimate(belief, self.settings) if belief.filters else None

    def update(self, before: Belief, measurement: Measurement) -> tuple[Belief, Outcome]:
        if measurement.kind == Kind.TICK:
            return before, FUSED
        belief, outcome = self._fuse(before, measurement)
        check, rejected = belief.start_check, outcome.cause == "outlier"
        if check and (check.refuted or (rejected and not check.fixes)):
            belief = Belief(check.model)
            for each in (*check.heard, measurement):
                belief, outcome = self._fuse(belief, each)
            detail = "the robot is not setting off from its configured start: using the fixes alone"
            outcome = outcome._replace(notices=((measurement.sensor, "start", detail),))
        elif check and (rejected or not outcome.cause):
            belief.start_check = check.after(measurement, rejected=rejected)
        if belief.filters and not before.filters and (advice := catalog.advice(self.settings)):
            notice = measurement.sensor, "filter", advice
            outcome = outcome._replace(notices=(*outcome.notices, notice))
        return belief, outcome

    def _fuse(self, before: Belief, measurement: Measurement) -> tuple[Belief, Outcome]:
        kind, settings = measurement.kind, self.settings
        if kind == Kind.BODY_VELOCITY and self._driven and before.model.heading is None:
            before = self._restarted(replace(before, model=self._driven), before.last_fix)
        belief = before.at(measurement.stamp_ns, settings)
        if kind == Kind.NEW_BASE:
            plan = replace(settings.return_to_base, base=measurement.value)
            replanned = replace(settings, return_to_base=plan)
            belief.model = catalog.build_model(replanned, "return_to_base")
            return belief, FUSED
        if belief.at_start and not belief.filters:
            belief.filters = start.from_state(belief, belief.model.prior, settings)
        sensor = self.sensors[measurement.sensor]
        if kind == Kind.POSITION:
            belief, outcome = self._fix(belief, sensor.to_scale(measurement))
            if belief.agreeing:
                return self._recovered(belief), Outcome(distance=outcome.distance, restarted=True)
            return belief, outcome
        driven = belief.model.heading is not None
        if kind in (Kind.HEADING, Kind.YAW_RATE) or (kind == Kind.BODY_VELOCITY and driven):
            return belief, self._hold(belief, measurement, sensor)
        if kind == Kind.BODY_VELOCITY:
            if (turned := sensor.in_world(measurement, belief.odometry)) is None:
                return belief, Outcome("frame", catalog.no_body_twist(settings))
            measurement = turned
        reading = sensor.reading(measurement, belief.model, belief.drive(settings))
        return belief, self._observe(belief, Kind.WORLD_VELOCITY, reading)

    def _fix(self, belief: Belief, fix: Measurement) -> tuple[Belief, Outcome]:
        """`belief` is at the fix's time. It is changed, or else replaced by a fresh one."""
        sensor, patience = self.sensors[fix.sensor], self.settings.gate.recover_after
        filters, model = belief.filters, belief.model
        plain = sensor.reading(fix, model, belief.drive(self.settings))
        if filters and (fix.restarts or gate.is_forgotten(filters.point, plain.observation)):
            return self._restarted(belief, fix), Outcome(restarted=True)
        prior = filters.point if filters else None
        reading = sensor.channel.received(plain, model, prior) if sensor.channel else plain
        if not filters:
            # A robot whose every fix so far reads as lost may simply be at the channel's origin.
            waited = belief.misses.get(Kind.POSITION, 0)
            if reading or waited >= 2 * patience:
                return self._restarted(belief, fix), FUSED
            belief.misses = {Kind.POSITION: waited + 1}
        if not (filters and reading):
            return belief, _LOST

        belief.expect_fix()
        test = self._weigh(belief, reading)
        if self.settings.region.basis == "calibrated":
            belief.noisiness = belief.noisiness.after(test.distance)
        was_off_plan, test = belief.is_off_plan, self._cross_checked(belief, reading, test)
        if test.passes:
            filters.update(reading, _evidence(belief, test))
            belief.last_fix, belief.rejected = fix, ()
            # With the check off, the filter without the plan serves only to tell outliers.
            if model.has_plan and (self.settings.plan_check or belief.plan_check is None):
                belief.plan_check = plan_check.after_fix(belief.plan_check, filters, model, reading)
            left = belief.is_off_plan and not was_off_plan
            return belief, Outcome(distance=test.distance, notices=(_LEFT,) * left)
        belief.rejected += (fix,)
        belief.agreeing = gate.restart_from(belief.rejected, patience, test)
        miss = f"{np.hypot(*test.innovation.residual):.3g} m from the prediction"
        return belief, Outcome("outlier", miss, test.distance)

    def _recovered(self, lost: Belief) -> Belief:
        """Start afresh from the rejected fixes. Without odometry, a run gives the new velocity."""
        first, *rest = lost.agreeing if lost.model.heading is None else lost.agreeing[-1:]
        belief = self._restarted(lost, first)
        for later in rest:
            belief = self._fix(belief.at(later.stamp_ns, self.settings), later)[0]
        return belief

    def _hold(self, belief: Belief, sample: Measurement, sensor: Sensor) -> Outcome:
        """A speed or yaw rate drives the next steps. A heading is also observed."""
        key = sample.kind, sensor.name
        held = sensor.held(sample, belief.odometry.get(key))
        belief.odometry = {**belief.odometry, key: held}
        if belief.filters and belief.model.heading is not None:
            if sample.kind == Kind.HEADING:
                return self._observe(belief, Kind.HEADING, heading_reading(held, belief.model))
            belief.filters.take_odometry(sample.kind, belief.drive(self.settings))
        return FUSED

    def _observe(self, belief: Belief, kind: Kind, reading: Reading) -> Outcome:
        """Weigh and update for a velocity or a heading, which never restarts the filters."""
        if not belief.filters:
            return FUSED
        test = self._cross_checked(belief, reading, self._weigh(belief, reading))
        if not test.passes:
            belief.misses = {**belief.misses, kind: belief.misses.get(kind, 0) + 1}
            if belief.misses[kind] < self.settings.gate.recover_after:
                sigmas = math.sqrt(test.distance)
                return Outcome("outlier", f"{sigmas:.3g} sigmas from the prediction")
            if not belief.model.has_plan:  # The sensor insists, so forget what it contradicts.
                lift, miss = np.linalg.pinv(reading.observation.matrix), test.innovation.residual
                belief.filters.widen((UNKNOWN_STD**2 + miss @ miss) * lift @ lift.T)
        if belief.misses.get(kind):
            belief.misses = {**belief.misses, kind: 0}
        if belief.model.heading is None:  # Then this is a velocity, and the state has one.
            belief.filters.take_velocity(reading, _evidence(belief, test))
        else:
            belief.filters.update(reading)
        return FUSED

    def _weigh(self, belief: Belief, reading: Reading) -> gate.GateTest:
        assert belief.filters
        probability, doubted = self.settings.gate.probability, belief.start_check is not None
        return gate.weigh(belief.filters, reading, probability, start_in_doubt=doubted)

    def _cross_checked(
        self, belief: Belief, reading: Reading, test: gate.GateTest
    ) -> gate.GateTest:
        """Under a plan, a measurement that only the plan speaks against is no outlier.

        The filter that does without the plan takes whatever passes.
        """
        check, settings = belief.plan_check, self.settings
        if check is None:
            return test
        dof = settings.robust.dof if settings.filter == "robust" else None
        unplanned, distance = check.unplanned.updated(*reading, dof)
        if belief.start_check and not test.passes and distance <= test.limit:
            belief.start_check = belief.start_check._replace(refuted=True)
        if check.region_doubt or not test.passes:
            test = test._replace(distance=min(distance, test.distance))
        if test.passes:
            belief.plan_check = check._replace(unplanned=unplanned)
        return test

    def _restarted(self, old: Belief, fix: Measurement | Pose | None) -> Belief:
        if fix is None:
            return Belief(old.model, old.stamp_ns, odometry=old.odometry)
        if isinstance(fix, Pose):
            return start.from_pose(old, fix, self.settings)
        return start.from_fix(old, fix, self.sensors[fix.sensor], self.settings)

    def _check_laws(self, sensor: Sensor) -> None:
        """Take each kind of update once, so that a law the filter cannot use is refused now."""
        filters = start.from_state(Belief(self.model), self.model.lost, self.settings)
        for quantity, kind in (("position", Kind.POSITION), ("velocity", Kind.WORLD_VELOCITY)):
            if quantity not in sensor.settings.use:
                continue
            reading = sensor.reading(Measurement(0, "", kind, (0.0, 0.0)), self.model, AT_REST)
            try:
                # Slow the first time, and better now than at the first measurement.
                innovation_radius(reading.observation.noise, self.settings.gate.probability)
                filters.update(reading)
            except InputError as error:
                key = f"sensors.{sensor.name}.{quantity}_noise"
                raise InputError(f"{key} with filter {self.settings.filter}: {error}") from error


def _evidence(belief: Belief, test: gate.GateTest) -> Innovation | None:
    """A filter's own innovation is the sharper judge of a spike, until it has gone astray."""
    return test.innovation if belief.plan_check and belief.plan_check.point_doubt else None
