"""Position fixes: y = p + mount·h − delay·velocity + b + c + w.

The white noise w has spikes and bursts. The error b lasts about a second. The slow error c is a
state only where it is known or other sensors can show it; the error budget stands for it otherwise.
All keep pace with the covariance that the messages claim, if they claim one.
"""

import math

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.linalg import Array
from nongauss_estimation.tracking.engine import FUSED, Outcome
from nongauss_estimation.tracking.learned import budget, chosen_filter
from nongauss_estimation.tracking.learned.bank import LinearMeasurement
from nongauss_estimation.tracking.learned.belief import WARM_UP, Belief, SensorState
from nongauss_estimation.tracking.learned.levels import PRIOR_LOG_STD, RECORDED_LOG_STD
from nongauss_estimation.tracking.learned.mixture import MANOEUVRES, Component, NoiseMixture, spikes
from nongauss_estimation.tracking.learned.motion import (
    EYE,
    HEADING,
    POSE_STATES,
    POSITION,
    as_matrices,
    velocity_reader,
)
from nongauss_estimation.tracking.learned.sensor import GaussMarkov, Layout, SensorModel
from nongauss_estimation.tracking.learned.start import SMOOTHEST, restart_motion, scatter_of
from nongauss_estimation.tracking.learned.update import weigh
from nongauss_estimation.tracking.measurement import Kind, Measurement
from nongauss_estimation.tracking.stated.gate import PATIENCE
from nongauss_estimation.tracking.stated.laws import DEFAULT_POSITION_STD, position_law

BRIEF = 1.0  # s, for which b lasts. A longer memory takes the robot's own turns for errors.
_SLOW = 600.0  # s: the same for c.
_FORGOTTEN = 1e10  # A prediction this many times vaguer than a fix would only cost precision.
_FURTHEST = 1e8  # Between two claims of one sensor: RTK and a bare receiver differ by less.
_STEPS = 1e-3, 3.0  # Limits of the factor on a step's odds, squared: from never to nearly always.
_JUMP = 200.0  # Usual variances. More would let one wild fix make a region of kilometres.
_CALMEST = 0.25  # Of the recording's variance of an innovation: no sensor is trusted beyond that.

COMPONENTS = [
    *spikes((0.05, 3.0), (0.02, 20.0), (5e-3, 200.0), (2e-3, 2e3), (1e-3, 2e4)),
    *MANOEUVRES,
    Component(1e-3, manoeuvre=100.0, step=1.0),
]


def mixtures(components: list[Component]) -> dict[str, NoiseMixture]:
    """By kind. A receiver's large surprise is as likely the end of an error as the start of one."""
    jumping = (each._replace(jump=_JUMP * (each.spike >= _JUMP)) for each in components)
    return {"local": NoiseMixture(*components), "gnss": NoiseMixture(*jumping)}


MIXTURES, _STATED = mixtures(COMPONENTS), NoiseMixture(*MANOEUVRES)


def _is_comparable(claim: float, reference: float) -> bool:
    """If not, as when a driver first fills its covariance in, the learning starts again."""
    return reference / _FURTHEST <= claim <= reference * _FURTHEST


class Fixes(SensorModel):
    kind = Kind.POSITION
    steps: int

    def __init__(self, name: str, settings: EstimatorSettings, layout: Layout) -> None:
        super().__init__(name, settings, layout)
        sensor, start = self.sensor, self.sensor.learned
        law = position_law(name, sensor)
        self._stated, self.learns = law.covariance.trace() / 2.0, sensor.learns_position
        self._offset = np.multiply(sensor.scale_centre, 1.0 - 1.0 / sensor.scale) - law.mean
        self._kind = "gnss" if sensor.is_gnss else "local"
        self.mixture = MIXTURES[self._kind] if self.learns or not law.is_gaussian else _STATED
        self.bias, self._brief = layout.another_level(), layout.more_states(2)
        self.steps = layout.another_level()
        if sensor.is_gnss and not start.steps:  # Only a recording shows that its steps are rare.
            self.own_steps = self.mixture.step
        self._drift = (sensor.bias.std or start.drift) ** 2
        self._drift_time = sensor.bias.time if sensor.bias.std else start.drift_time or _SLOW
        has_slow = self._drift or (self.learns and len(settings.locators) > 1)
        self._slow = layout.more_states(2) if has_slow else None

    def fuse(self, belief: Belief, fix: Measurement, settings: EstimatorSettings) -> Outcome:
        state, claim = belief.sensors[self.key], self._claimed(fix)
        if not _is_comparable(claim, state.claim and state.first_claim):
            state.sized = False
        # A value sent again would teach that the sensor has no noise.
        repeated = state.last is not None and state.last.value == fix.value
        run = state.unfused if repeated and not state.sized else (*state.unfused, fix)
        state.last, state.unfused, state.repeats = fix, run, (state.repeats + 1) * repeated
        belief.news_ns = belief.news_ns if repeated else fix.stamp_ns
        kind = budget.KINDS[self._kind]
        scatter = (state.scatter or budget.Scatter.of(kind)).after(fix, kind)
        if not belief.sized or not state.sized:  # The gate cannot yet tell a wild fix.
            state.scatter = budget.Scatter.of(kind)._replace(points=scatter.points)
        if not state.sized:
            self._size(belief, state, claim)
            if not belief.sized:
                self._place(belief, (*run[:-1], fix), settings, moved=False)
                return FUSED
            if not state.sized:
                return FUSED
        elif claim != state.claim:
            self._follow_claim(belief, state, claim)

        seen = self._linearised(belief, state, fix)
        if fix.restarts or not belief.bank.covariances.item(0) < _FORGOTTEN * seen.spike.item(0):
            self._place(belief, (fix,), settings, moved=True)
            return Outcome(restarted=True)
        update = weigh(self, belief, seen, settings, news=float(not repeated))
        if update is not None:
            state.residual = seen.innovations[0] - seen.matrix.dot(update.correction)
            # A spike says nothing of the slow error. If it was a step, the next fix shows that.
            is_spike = kind.by_rms and update.posterior.dot(self.mixture.is_wild) > 0.5
            state.unfused, state.scatter = (), state.scatter if is_spike else scatter
            belief.trust(self.key, (update.gain.item(0, 0) + update.gain.item(1, 1)) / 2.0)
            return Outcome(distance=float(update.posterior.dot(update.distances)))
        state.residual = seen.innovations[0]
        patience = settings.gate.recover_after
        if (
            self.sensor.is_gnss
            and len(run) >= patience >= 3
            and scatter_of(run[-patience:]) ** 2 > 1e2 * state.usual
        ):
            patience *= PATIENCE  # A receiver's burst of wild fixes says nothing of its noise.
        if len(run) < patience:
            return Outcome("outlier", f"{np.hypot(*state.residual):.3g} m from the prediction")
        self._place(belief, run, settings, moved=True)
        return Outcome(restarted=True)

    def _follow_claim(self, belief: Belief, state: SensorState, claim: float) -> None:
        """A changed claim is a changed sensor, such as RTK that drops to float."""
        growth, before = claim / state.claim, self._slow_variance(belief)
        state.claim, state.usual = claim, state.usual * growth
        if self.learns:  # The old error's correlation with the new is near 1 for a small change.
            kept = 2.0 * math.sqrt(growth) / (1.0 + growth)
            self._renew_errors(belief, kept, growth)
            if growth < 1.0 and self._slow is None:  # The old slow error is in the position.
                covariances = belief.bank.covariances.copy()
                covariances[:, POSITION, POSITION] += (1.0 - kept) ** 2 * before * EYE
                belief.bank = belief.bank._replace(covariances=covariances)

    def _linearised(
        self, belief: Belief, state: SensorState, fix: Measurement
    ) -> LinearMeasurement:
        sensor, reader, step = self.sensor, np.zeros((2, belief.states)), np.zeros(belief.states)
        reader[:, POSITION] = reader[:, self._brief] = reader[:, self._slow or POSITION] = EYE
        if lever := complex(*(fix.lever or sensor.offset[:2] or (0.0, 0.0))):
            reader[:, HEADING] = as_matrices(lever)
        if sensor.delay:
            reader[:, :POSE_STATES] -= sensor.delay * velocity_reader(belief.speed())
        y = np.divide(fix.value, sensor.scale) + self._offset
        shape = EYE
        if fix.covariance is not None and state.claim:
            shape = fix.covariance / state.first_claim
        noise = belief.levels.variances[self.noise] * shape
        # A spike is sized by the usual innovation, unless that is mostly the robot's own motion.
        more = belief.levels.value(self.bias) ** 2 * state.growth
        if belief.driven or sensor.is_gnss:
            more = max(state.usual - noise.item(0), 0.0)
        spike = noise[0] + more * EYE
        if state.residual is not None and len(state.unfused) < 2 and not state.repeats:
            step[POSITION] = state.residual
        return LinearMeasurement(reader, y - belief.bank.means.dot(reader.T), noise, spike, step)

    def _size(self, belief: Belief, state: SensorState, claim: float) -> None:
        """Give the levels their first guess: stated, recorded, claimed, or seen in the fixes."""
        start, log_std = self.sensor.learned, PRIOR_LOG_STD
        state.sized, state.claim, state.first_claim = True, claim, claim
        if not self.learns:
            noise = math.sqrt(claim or self._stated)
            brief, log_std = SMOOTHEST * noise, 0.0
        elif start.noise and (not claim * start.claim or _is_comparable(claim, start.claim**2)):
            noise, brief, log_std = start.noise, start.wobble or start.noise, RECORDED_LOG_STD
            state.first_claim = start.claim**2 or claim
        elif claim:
            noise = brief = math.sqrt(claim / 2.0)
            if self._kind == "local" and "heading" in self.sensor.use:
                # A particle filter claims the spread of its particles, or at first RViz's default.
                noise = brief = min(noise, math.sqrt(noise * budget.KINDS["local"].usual))
        elif len(state.unfused) >= WARM_UP:
            noise = brief = scatter_of(state.unfused)
        else:
            noise, state.sized = DEFAULT_POSITION_STD, False
            brief = SMOOTHEST * noise
        limits = (SMOOTHEST * brief, brief / SMOOTHEST) if claim else None  # It gives the scale.
        levels = belief.levels.guessed(self.noise, noise, log_std)
        levels = levels.guessed(self.bias, brief, log_std, limits)
        belief.levels = levels.guessed(
            self.steps, start.steps or 1.0, PRIOR_LOG_STD * self.learns, _STEPS
        )
        state.usual = noise**2 * state.growth
        self._renew_errors(belief)

    def _place(
        self,
        belief: Belief,
        run: tuple[Measurement, ...],
        settings: EstimatorSettings,
        *,
        moved: bool,
    ) -> None:
        """Let the last fix of `run` alone say where the robot is: p = y − (H x − p) − w."""
        state, lift = belief.sensors[self.key], np.eye(belief.states, 2)
        if self.learns and moved and len(run) >= WARM_UP:
            # The gate may have refused them because the sensor has become far noisier.
            noise = scatter_of(run) / math.sqrt(state.growth)
            belief.levels = belief.levels.at_least(self.noise, noise)
        error = math.sqrt(state.growth) * belief.levels.value(self.noise)
        restart_motion(belief, run, error, settings, moved=moved)
        self._renew_errors(belief)
        seen = self._linearised(belief, state, run[-1])
        y = seen.innovations[0] + seen.matrix.dot(belief.bank.means[0])
        kept = np.eye(belief.states) - lift @ seen.matrix
        belief.bank = belief.bank.mapped(kept, lift @ seen.noise @ lift.T, lift @ y)
        if moved and state.scatter:
            state.scatter = state.scatter._replace(points=())
        belief.sized, state.residual, state.usual = state.sized, None, max(state.usual, error**2)
        belief.trust(self.key, 1.0)
        chosen_filter.start(belief, settings)

    def errors(self, belief: Belief) -> list[GaussMarkov]:
        variances = belief.levels.variances[self.bias, :, 0] * belief.sensors[self.key].growth
        errors = [GaussMarkov(self._brief, variances, BRIEF)]
        if self._slow is not None:
            slow = self._drift or self._slow_variance(belief)
            errors.append(GaussMarkov(self._slow, slow, self._drift_time))
        return errors

    def _slow_variance(self, belief: Belief) -> float:
        """The budget's, drawn toward what ground truth showed as far as that is trusted."""
        state, start = belief.sensors[self.key], self.sensor.learned
        if not (self.learns and state.sized and state.scatter):
            return 0.0
        noise = belief.levels.value(self.noise) ** 2 * state.growth
        budgeted = state.scatter.slow_variance(budget.KINDS[self._kind], state.claim, noise)
        if not start.truth:
            return budgeted
        recorded = start.surprise**2 or start.noise**2 + start.wobble**2 or state.usual
        change = math.sqrt(max(state.usual / state.growth / recorded, _CALMEST)) * state.growth
        # The filter's own covariance carries the other three quarters.
        measured, budgeted = 0.25 * start.truth**2 * change, start.reserve**2 or budgeted
        return measured**start.trust * budgeted ** (1.0 - start.trust)

    def allowance(self, belief: Belief) -> tuple[Array | float, float]:
        state, sensor = belief.sensors[self.key], self.sensor
        slow = self._slow_variance(belief) * (self._slow is None or bool(self._drift)) * EYE
        if state.residual is not None and len(state.unfused) > 1 and not sensor.is_gnss:
            slow += np.outer(state.residual, state.residual)  # It may have been carried there.
        untimed = self.learns and not (state.claim or sensor.learned.truth or sensor.delay)
        return slow, budget.LATENCY**2 * untimed

    def head_start(self, belief: Belief) -> dict[str, float]:
        state, value = belief.sensors[self.key], belief.levels.value
        found = {
            "noise": value(self.noise),
            "wobble": value(self.bias),
            "steps": value(self.steps),
            "surprise": math.sqrt(state.usual / state.growth),
            "claim": math.sqrt(state.first_claim),
        }
        return found if self.learns else {}

    def words(self, belief: Belief) -> str:
        state, value = belief.sensors[self.key], belief.levels.value
        noise = math.hypot(value(self.noise), value(self.bias)) * math.sqrt(state.growth)
        said = f" (it claims {math.sqrt(state.claim):.2g} m)" if state.claim else ""
        wild = state.weights.usual.dot(self.mixture.is_wild)
        tails = f"{wild:.0%} spikes" if wild >= 0.01 else "hardly any spikes"
        return self.learns * (
            f"its fixes scatter by {float(f'{noise:.2g}'):g} m{said}, with {tails}; "
            f"{float(f'{math.sqrt(self._slow_variance(belief)):.2g}'):g} m is allowed for the "
            f"drift and offset of a {self._kind} sensor"
        )
