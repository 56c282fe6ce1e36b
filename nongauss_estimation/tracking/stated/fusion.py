"""What one measurement, taken in time order, does to a belief."""

from dataclasses import replace

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.errors import InputError
from nongauss_estimation.regions.radius import innovation_radius
from nongauss_estimation.tracking.fusion import FUSED, Fusion, Outcome
from nongauss_estimation.tracking.measurement import Kind, Measurement, Pose
from nongauss_estimation.tracking.stated.belief import Belief
from nongauss_estimation.tracking.stated.catalog import (
    biased_sensors,
    build_model,
    check_combination,
)
from nongauss_estimation.tracking.stated.estimate import StatedEstimate
from nongauss_estimation.tracking.stated.fixes import fuse_fix
from nongauss_estimation.tracking.stated.rates import fuse_rate
from nongauss_estimation.tracking.stated.sensor import Sensor
from nongauss_estimation.tracking.stated.start import restarted, start_at
from nongauss_estimation.tracking.stated.trial import Trial


class StatedFusion(Fusion[Belief]):
    """The sensors and models that the settings describe. It keeps no state of its own."""

    def __init__(self, settings: EstimatorSettings) -> None:
        self.settings = settings
        biased = biased_sensors(settings)
        self.sensors = {
            name: Sensor(name, each, biased.index(name) if name in biased else None)
            for name, each in settings.sensors.items()
        }
        automatic = settings.model == "auto"
        self.model = build_model(settings, "constant_velocity" if automatic else settings.model)
        self._driven = build_model(settings, "differential_drive") if automatic else None
        check_combination(settings, self.model)
        for sensor in self.sensors.values():
            self._rehearse(sensor)

    def reconfigure(self, settings: EstimatorSettings) -> None:
        check_combination(settings, self.model)
        self.settings = settings

    def blank(self, old: Belief | None = None) -> Belief:
        """A new base outlasts a reset."""
        model = old.model if old and self.settings.model == "return_to_base" else self.model
        return Belief(model, trial=Trial(model) if model.knows_start else None)

    def placed(self, before: Belief, pose: Pose) -> Belief:
        return restarted(before, pose, self.sensors, self.settings)

    def estimate(self, belief: Belief, stamp_ns: int | None) -> StatedEstimate | None:
        if belief.point is not None and stamp_ns is not None and stamp_ns != belief.stamp_ns:
            belief = belief.at(stamp_ns, self.settings)
        return None if belief.point is None else StatedEstimate(belief, self.settings)

    def apply(self, before: Belief, measurement: Measurement) -> tuple[Belief, Outcome]:
        """The belief after a measurement that is no older than `before`, which stays as it is."""
        belief, outcome = self._fuse(before, measurement)
        trial, rejected = belief.trial, outcome.cause == "outlier"
        if trial is None or (outcome.cause and not rejected):
            return belief, outcome
        if not (rejected and trial.falls_to_a_rejection()):
            belief.trial = trial.after(measurement, rejected=rejected)
            return belief, outcome
        belief = Belief(trial.model)
        for each in (*trial.heard, measurement):
            belief, outcome = self._fuse(belief, each)
        detail = "the robot is not setting off from its configured start: using the fixes alone"
        return belief, outcome._replace(notices=((measurement.sensor, "start", detail),))

    def _fuse(self, before: Belief, measurement: Measurement) -> tuple[Belief, Outcome]:
        kind, settings = measurement.kind, self.settings
        if kind == Kind.BODY_VELOCITY and self._driven is not None and before.model.heading is None:
            before = restarted(
                replace(before, model=self._driven), before.last_fix, self.sensors, settings
            )
        belief = before.at(measurement.stamp_ns, settings)
        if kind == Kind.NEW_BASE:
            plan = replace(settings.return_to_base, base=measurement.value)
            belief.model = build_model(replace(settings, return_to_base=plan), "return_to_base")
            return belief, FUSED
        if belief.point is None and belief.trial is not None:
            start_at(belief, settings, belief.model.prior)
        sensor = self.sensors[measurement.sensor]
        if kind == Kind.POSITION:
            return fuse_fix(belief, sensor.to_scale(measurement), self.sensors, settings)
        return belief, fuse_rate(belief, measurement, sensor, settings)

    def _rehearse(self, sensor: Sensor) -> None:
        """Take each kind of update once, so that a law the filter cannot use is refused now."""
        belief = Belief(self.model)
        start_at(belief, self.settings, self.model.lost)
        for quantity, kind in (("position", Kind.POSITION), ("velocity", Kind.WORLD_VELOCITY)):
            if quantity in sensor.settings.use:
                sample = Measurement(0, sensor.name, kind, (0.0, 0.0))
                observation = sensor.observation(sample, self.model, belief.drive(self.settings))
                try:
                    innovation_radius(
                        observation.noise, self.settings.gate.probability
                    )  # Slow once.
                    belief.update(observation, np.zeros(2), None)
                except InputError as error:
                    key = f"sensors.{sensor.name}.{quantity}_noise"
                    raise InputError(
                        f"{key} with filter {self.settings.filter}: {error}"
                    ) from error
