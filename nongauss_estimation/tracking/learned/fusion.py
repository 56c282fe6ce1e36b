"""What one measurement, taken in time order, does to what the learner believes."""

import math

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.learned import Guess
from nongauss_estimation.errors import InputError
from nongauss_estimation.tracking.fusion import Fusion, Outcome
from nongauss_estimation.tracking.learned import follower
from nongauss_estimation.tracking.learned.bank import Bank
from nongauss_estimation.tracking.learned.belief import WARM_UP, Belief, SensorState
from nongauss_estimation.tracking.learned.estimate import LearnedEstimate, Readout
from nongauss_estimation.tracking.learned.fixes import Fixes
from nongauss_estimation.tracking.learned.levels import DOUBT, HEAD_START_DOUBT, Levels
from nongauss_estimation.tracking.learned.mixture import Weights
from nongauss_estimation.tracking.learned.motion import (
    AGILITY,
    GYRO,
    HEADING,
    MOTION_LEVELS,
    POSITION,
    SLIP,
    TURN,
)
from nongauss_estimation.tracking.learned.prediction import Predictor
from nongauss_estimation.tracking.learned.ranges import Ranges
from nongauss_estimation.tracking.learned.rates import Headings, Velocities
from nongauss_estimation.tracking.learned.sensor import Layout, SensorModel
from nongauss_estimation.tracking.learned.start import place_at
from nongauss_estimation.tracking.measurement import Kind, Measurement, Pose
from nongauss_estimation.tracking.stated.catalog import advice, build_model, check_combination

_MODELS: dict[str, type[SensorModel]] = {
    "position": Fixes,
    "velocity": Velocities,
    "heading": Headings,
    "range": Ranges,
}
_SLIP, _TURN = 0.03, 0.02  # First guesses: a few per cent, and a degree per √s.
_LIMITS = 2e-3, 0.5  # Of either: no real odometry is better, and any that is worse says nothing.
_APART = 3.0  # Times their mean square errors: 95% of two estimates of one place are nearer.
_BURST = 3.0  # s. A shorter excursion of the fixes is noise.


class LearnedFusion(Fusion[Belief]):
    def __init__(self, settings: EstimatorSettings) -> None:
        model = "constant_velocity" if settings.model == "auto" else settings.model
        check_combination(settings, build_model(settings, model))
        self.settings, self._layout = settings, Layout()
        made = [
            _MODELS[quantity](name, settings, self._layout)
            for name, each in settings.sensors.items()
            for quantity in each.use
            if quantity in _MODELS
        ]
        self._models, self._predictor = {each.key: each for each in made}, Predictor(settings, made)
        if len(settings.learned.tuning) % 4:
            raise InputError("learned.tuning needs four factors: run nongauss calibrate again")
        # Each tuning is one more member of the bank, and the first of them is the one read out.
        noise, bias, motion, _ = np.reshape(settings.learned.tuning, (-1, 4)).T
        self._tunings = np.ones((self._layout.levels, len(motion)))
        self._tunings[:MOTION_LEVELS] = motion
        for each in made:
            if isinstance(each, Fixes) and each.learns:
                self._tunings[each.noise], self._tunings[each.bias] = noise, bias
        shown = self._layout.levels + 1 if len(motion) else 0
        self._readout = Readout(self._predictor, self._models, shown)

    def blank(self, old: Belief | None = None) -> Belief:
        start, turn = self.settings.learned, self.settings.differential_drive.heading_noise
        levels = Levels.unknown(self._tunings)
        for index, guess, recorded in ((SLIP, _SLIP, start.slip), (TURN, _TURN, start.turn)):
            doubt = HEAD_START_DOUBT if recorded else DOUBT
            levels = levels.guessed(index, recorded or guess, doubt, _LIMITS)
        if not isinstance(turn, Guess):
            levels = levels.guessed(TURN, turn, 0.0)
        weights = {key: each.mixture.weights for key, each in self._models.items()}
        sensors = {key: SensorState(Weights(each, each)) for key, each in weights.items()}
        nothing = np.zeros((levels.factors.shape[1], self._layout.states, self._layout.states))
        return Belief(levels, sensors, Bank(nothing[:, 0], nothing, nothing))

    def apply(self, before: Belief, measurement: Measurement) -> tuple[Belief, Outcome]:
        belief = self._predictor.at(before, measurement.stamp_ns)
        if measurement.kind <= Kind.YAW_RATE:
            return belief, self._predictor.hold(belief, measurement)
        belief.assumed = not belief.sized and belief.is_bounded()
        self._predictor.step(belief)
        key, name = (measurement.kind, measurement.sensor), measurement.sensor
        belief.own(key)
        outcome = self._models[key].fuse(belief, measurement, self.settings)
        if self._readout.shown and belief.placed:
            _rejoin_strays(belief)
        if belief.placed and not before.placed and (words := advice(self.settings)):
            outcome = outcome._replace(notices=(*outcome.notices, (name, "filter", words)))
        return belief, outcome

    def placed(self, before: Belief, pose: Pose) -> Belief:
        belief = self._predictor.at(before, pose.stamp_ns)
        self._predictor.step(belief)
        place_at(belief, pose, self.settings)
        follower.start(belief, self.settings)
        return belief

    def estimate(self, belief: Belief, stamp_ns: int | None) -> LearnedEstimate | None:
        if not belief.placed:
            return None
        if stamp_ns is not None and stamp_ns != belief.stamp_ns:
            belief = self._predictor.at(belief, stamp_ns)
        return LearnedEstimate(belief, self._readout, self.settings)

    def findings(self, belief: Belief) -> dict[str, str]:
        found: dict[str, list[str]] = {"": [_motion_words(belief)]}
        for key, model in self._models.items():
            if belief.sensors[key].sized:
                found.setdefault(model.name, []).append(model.words(belief))
        joined = {name: "; ".join(filter(None, parts)) for name, parts in found.items()}
        return {name: words for name, words in joined.items() if words}

    def head_start(self, belief: Belief) -> dict[str, float]:
        levels, wheels = belief.levels, belief.odometry.speed.samples
        own = {"slip": SLIP, "turn": TURN} if wheels else {"agility": AGILITY}
        values = {
            f"learned.{key}": levels.value(i) for key, i in own.items() if levels.is_learned(i)
        }
        for key, model in self._models.items():
            if belief.sensors[key].sized:
                found = model.head_start(belief).items()
                values.update({f"sensors.{model.name}.learned.{k}": v for k, v in found if v})
        return values


def _rejoin_strays(belief: Belief) -> None:
    """A member that is tuned to doubt steps may sit out a burst, but not a change that lasts."""
    means, covariances, sudden = belief.bank
    apart = ((means[:, POSITION] - means[0, POSITION]) ** 2).sum(axis=1)
    spreads = covariances[:, 0, 0] + covariances[:, 1, 1]
    near = apart <= _APART * (spreads + spreads[0])
    belief.agreed = np.where(near, belief.stamp_ns / 1e9, belief.agreed)
    if (lost := belief.stamp_ns / 1e9 - belief.agreed > _BURST).any():
        picks = np.arange(len(means)) * ~lost
        belief.bank = Bank(means[picks], covariances[picks], sudden)


def _motion_words(belief: Belief) -> str:
    if not belief.sized:
        if belief.is_bounded():
            return "the fixes have not varied yet, so the default noise is assumed"
        return f"nothing yet: regions are unbounded until {WARM_UP} fixes have come"
    if not belief.driven:
        agility = max(belief.levels.value(AGILITY), math.sqrt(belief.acceleration_variance))
        return f"the robot's velocity changes by {agility:.2g} m/s in a second"
    if not belief.knows_heading():
        return "the heading is not known until the robot has moved"
    mean = belief.bank.means[0]
    (bias, scale), length = mean[GYRO].tolist(), math.hypot(*mean[HEADING])
    words = (
        f"the wheels read {1.0 / length - 1.0:+.0%} against the fixes, and differ from them "
        f"by {belief.levels.value(SLIP):.1%} of a second's travel"
    )
    if belief.odometry.turn.samples:
        words += f"; the yaw rate reads {-scale:+.0%} and is biased by {bias:+.4f} rad/s"
    return words
