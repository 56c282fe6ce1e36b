"""The engine that learns the noise: it predicts by odometry, and each sensor's model updates."""

import math

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.learned import Guess
from nongauss_estimation.errors import InputError
from nongauss_estimation.tracking.engine import FUSED, Engine, Outcome, copied
from nongauss_estimation.tracking.learned import chosen_filter, motion
from nongauss_estimation.tracking.learned.bank import Bank
from nongauss_estimation.tracking.learned.belief import WARM_UP, Belief, SensorState
from nongauss_estimation.tracking.learned.estimate import LearnedEstimate, Readout
from nongauss_estimation.tracking.learned.fixes import Fixes
from nongauss_estimation.tracking.learned.levels import PRIOR_LOG_STD, RECORDED_LOG_STD, Levels
from nongauss_estimation.tracking.learned.mixture import Weights
from nongauss_estimation.tracking.learned.motion import AGILITY, POSITION, SLIP, TURN
from nongauss_estimation.tracking.learned.ranges import Ranges
from nongauss_estimation.tracking.learned.rates import Headings, Velocities
from nongauss_estimation.tracking.learned.sensor import Layout, SensorModel
from nongauss_estimation.tracking.learned.start import place_at
from nongauss_estimation.tracking.measurement import SECOND, Kind, Measurement, Pose
from nongauss_estimation.tracking.odometry import OdometryLog
from nongauss_estimation.tracking.reckoning import RESTART_NS, Reckoning
from nongauss_estimation.tracking.stated import catalog

_MODELS: dict[str, type[SensorModel]] = {
    "position": Fixes,
    "velocity": Velocities,
    "heading": Headings,
    "range": Ranges,
}
_SLIP, _TURN = 0.03, 0.02  # First guesses: a few per cent, and a degree per √s.
_LIMITS = 2e-3, 0.5  # Of either: no real odometry is better, and any that is worse says nothing.
_APART = 3.0  # Times their mean square errors: 95% of two estimates of one place are nearer.
_BURST_NS = 3 * SECOND  # A shorter excursion of the fixes is noise.


class LearnedEngine(Engine[Belief]):
    summed = Kind.BODY_VELOCITY, Kind.YAW_RATE

    def __init__(self, settings: EstimatorSettings) -> None:
        model = "constant_velocity" if settings.model == "auto" else settings.model
        catalog.check_combination(settings, catalog.build_model(settings, model))
        self.settings, self._layout = settings, Layout()
        made = [
            _MODELS[quantity](name, settings, self._layout)
            for name, each in settings.sensors.items()
            for quantity in each.use
            if quantity in _MODELS
        ]
        self._models, tuning = {each.key: each for each in made}, settings.learned.tuning
        if len(tuning) % 4:
            raise InputError("learned.tuning needs four factors: run nongauss calibrate again")
        # A tuning is one more member of the bank, which is then the one that is read out.
        self._tuning = np.ones((self._layout.levels, 1 if tuning else 0))
        self._tuning[: motion.MOTION_LEVELS] = tuning[2:3]
        for each in made:
            if isinstance(each, Fixes) and each.learns:
                self._tuning[each.noise], self._tuning[each.bias] = tuning[:1], tuning[1:2]
        slip, locators = settings.differential_drive.position_noise, settings.locators
        stated_slip = 0.0 if isinstance(slip, Guess) else slip**2
        self._readout = Readout(self._models, -bool(tuning), stated_slip)
        self._delay = settings.sensors[locators[0]].delay if len(locators) == 1 else 0.0

    def start(self, log: OdometryLog, old: Belief | None) -> Belief:
        start, turn = self.settings.learned, self.settings.differential_drive.heading_noise
        self._log, levels = log, Levels.unknown(self._tuning)
        for index, guess, recorded in ((SLIP, _SLIP, start.slip), (TURN, _TURN, start.turn)):
            log_std = RECORDED_LOG_STD if recorded else PRIOR_LOG_STD
            levels = levels.guessed(index, recorded or guess, log_std, _LIMITS)
        if not isinstance(turn, Guess):
            levels = levels.guessed(TURN, turn, 0.0)
        weights = {key: each.mixture.weights for key, each in self._models.items()}
        sensors = {key: SensorState(Weights(each, each)) for key, each in weights.items()}
        nothing = np.zeros((levels.factors.shape[1], self._layout.states, self._layout.states))
        return Belief(levels, sensors, Bank(nothing[:, 0], nothing))

    def update(self, before: Belief, measurement: Measurement) -> tuple[Belief, Outcome]:
        if measurement.kind == Kind.TICK:
            return self._ticked(before, measurement.stamp_ns), FUSED
        belief = self._predicted(before, self._log.at(measurement.stamp_ns))
        key, speed = (measurement.kind, measurement.sensor), belief.odometry.speed
        belief.own(key)
        outcome = self._models[key].fuse(belief, measurement, self.settings)
        belief.assumed = not belief.sized and belief.has_waited(belief.odometry)
        if self._readout.shown and belief.placed:
            _rejoin_if_astray(belief)
        notices = []
        if belief.placed and not before.placed and (words := catalog.advice(self.settings)):
            notices.append((measurement.sensor, "filter", words))
        if belief.stamp_ns < speed.until_ns and self._lacks_heading(belief):
            notices += [
                (name, "frame", catalog.no_body_twist(self.settings)) for name in speed.samples
            ]
        if notices:
            outcome = outcome._replace(notices=(*outcome.notices, *notices))
        return belief, outcome

    def placed(self, before: Belief, pose: Pose) -> Belief:
        belief = self._predicted(before, self._log.at(pose.stamp_ns))
        place_at(belief, pose, self.settings)
        chosen_filter.start(belief, self.settings)
        return belief

    def estimate(self, belief: Belief, stamp_ns: int) -> LearnedEstimate | None:
        if not belief.placed:
            return None
        now = self._log.at(stamp_ns)
        return LearnedEstimate(self._switched(belief, now), now, self._readout, self.settings)

    def _ticked(self, belief: Belief, stamp_ns: int) -> Belief:
        """A leg of over a second would curve too much to be stepped over at once."""
        if stamp_ns - belief.stamp_ns < SECOND or not self._log.samples:
            return belief
        now = self._log.at(stamp_ns)
        silence_ns = stamp_ns - now.speed.until_ns
        may_be_parked = not now.speed.value and silence_ns < RESTART_NS
        if silence_ns > 0 and (may_be_parked or not belief.driven):
            return belief
        belief = self._predicted(belief, now)
        belief.assumed = belief.placed and not belief.sized and belief.has_waited(now)
        return belief

    def _lacks_heading(self, belief: Belief) -> bool:
        return self.settings.model == "constant_velocity" and not belief.knows_heading()

    def _switched(self, belief: Belief, now: Reckoning) -> Belief:
        """The belief from which one leg, driven or coasting, leads to `now`."""
        speed, start_ns = now.speed, belief.odometry.stamp_ns
        is_heard = now.stamp_ns <= speed.until_ns
        usable = not self._lacks_heading(belief)
        if speed.since_ns <= start_ns and belief.driven == (is_heard and usable):
            return belief
        if usable and speed.since_ns > start_ns:  # The odometry began, or began again.
            resumed, was_heard = self._log.at(speed.since_ns), belief.odometry.speed.samples
            is_late = speed.since_ns - start_ns > SECOND and (resumed.speed.value or was_heard)
            if belief.driven or is_late:
                belief = self._predicted(belief, self._log.at(speed.since_ns - 1))
            belief = copied(belief)  # It speaks for the moment before its first sample too.
            belief.odometry, belief.driven = resumed.at(belief.stamp_ns), True
        belief = copied(belief)
        if belief.driven and not (is_heard and usable):
            end_ns = max(speed.until_ns, belief.stamp_ns) if usable else belief.stamp_ns
            self._step(belief, self._log.at(end_ns))
            self._coast(belief)
        belief.driven = is_heard and usable
        return belief

    def _predicted(self, before: Belief, now: Reckoning) -> Belief:
        """A copy, with its bank at `now`."""
        belief = copied(self._switched(before, now) if before.placed else before)
        if belief.placed:
            self._step(belief, now)
        else:
            belief.driven = now.stamp_ns <= now.speed.until_ns and not self._lacks_heading(belief)
            belief.odometry, belief.news_ns = now, now.stamp_ns
        return belief

    def _step(self, belief: Belief, now: Reckoning) -> None:
        leg, belief.odometry, bank = belief.odometry.leg_to(now), now, belief.bank
        if leg.duration <= 0.0:
            return
        variances, slip = belief.levels.variances, self._readout.slip
        step = motion.motion_step(bank, variances, leg, driven=belief.driven, slip=slip)
        if self._delay and not belief.driven:
            # A swerve that the fixes show now happened `delay` ago, and has moved the robot since.
            ahead = np.eye(4) + self._delay * np.eye(4, k=2)
            step.noise[:, :4, :4] = step.sudden[:, :4, :4] = ahead @ step.noise[:, :4, :4] @ ahead.T
        members, size = bank.means.shape
        kept = step.matrix.reshape(members, -1)[:, :: size + 1]  # Views of the diagonals.
        fresh = step.noise.reshape(members, -1)[:, :: size + 1]
        for model in self._models.values():
            for states, its_variances, time in model.errors(belief):
                kept[:, states] = math.exp(-leg.duration / time)
                fresh[:, states] = -math.expm1(-2.0 * leg.duration / time) * its_variances
        chosen_filter.predict(belief, step)
        belief.bank = bank.predicted(step)

    def _coast(self, belief: Belief) -> None:
        """The odometry has fallen silent: the velocity becomes a state, as u = v·h."""
        speed, turn = belief.odometry.speed, belief.odometry.turn
        swerving = abs(speed.value) ** 2 * (turn.change_variance(0.0) + abs(turn.value) ** 2)
        if belief.levels.is_learned(AGILITY) and (agility := speed.change_variance(0.0) + swerving):
            belief.levels = belief.levels.guessed(AGILITY, math.sqrt(agility), PRIOR_LOG_STD)
        matrix, noise = np.eye(belief.states), np.zeros((belief.states, belief.states))
        matrix[motion.VELOCITY, : motion.POSE_STATES] = motion.velocity_reader(speed.value)
        silent = max(belief.stamp_ns - speed.newest_ns, 0) / SECOND
        noise[:4, :4] = belief.levels.value(AGILITY) ** 2 * motion.coasting_noise(silent)
        belief.bank = belief.bank.mapped(matrix, noise)
        if belief.chosen is not None:
            chosen_filter.start(belief, self.settings)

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


def _rejoin_if_astray(belief: Belief) -> None:
    """A member that is tuned to doubt steps may sit out a burst, but not a change that lasts."""
    means, covariances, sudden = belief.bank
    apart, spreads = means[-1, POSITION] - means[0, POSITION], covariances[[0, -1], :2, :2]
    if apart.dot(apart) <= _APART * spreads.sum(axis=0).trace():
        belief.agreed_ns = belief.stamp_ns
    elif belief.stamp_ns - belief.agreed_ns > _BURST_NS:
        picks = [*range(len(means) - 1), 0]
        belief.bank = Bank(means[picks], covariances[picks], sudden)


def _motion_words(belief: Belief) -> str:
    if not belief.sized:
        if belief.assumed:
            return "the fixes have not varied yet, so the default noise is assumed"
        return f"nothing yet: regions are unbounded until {WARM_UP} fixes have come"
    if not belief.driven:
        agility = max(belief.levels.value(AGILITY), math.sqrt(belief.acceleration_variance))
        return f"the robot's velocity changes by {agility:.2g} m/s in a second"
    if not belief.knows_heading():
        return "the heading is not known until the robot has moved"
    mean = belief.bank.means[0]
    (bias, scale), length = mean[motion.GYRO].tolist(), math.hypot(*mean[motion.HEADING])
    words = (
        f"the wheels read {1.0 / length - 1.0:+.0%} against the fixes, and differ from them "
        f"by {belief.levels.value(SLIP):.1%} of a second's travel"
    )
    if belief.odometry.turn.samples:
        words += f"; the yaw rate reads {-scale:+.0%} and is biased by {bias:+.4f} rad/s"
    return words
