"""The update that every kind of measurement shares, and what it teaches of the noise levels.

Given a component of the noise mixture the update is Kalman's. The filter averages those updates
over the components' probabilities and keeps the mean and covariance, as `RobustFilter` does. While
two components are both likely the covariance spans them, so the next measurement can settle it.
"""

import math
from typing import NamedTuple

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.linalg import Array, symmetrize
from nongauss_estimation.regions.radius import gaussian_radius
from nongauss_estimation.tracking.learned import chosen_filter
from nongauss_estimation.tracking.learned.bank import Bank, LinearMeasurement
from nongauss_estimation.tracking.learned.belief import Belief, SensorState
from nongauss_estimation.tracking.learned.levels import PERTURBATION
from nongauss_estimation.tracking.learned.mixture import NoiseMixture
from nongauss_estimation.tracking.learned.motion import AGILITY, SLIP, TURN
from nongauss_estimation.tracking.learned.sensor import SensorModel

# An unusual component fits whatever the level is, so the likelihood's slope misses that the level
# is too low. These slopes make up for it, per logarithm of a spike's or a manoeuvre's size.
_SPIKE_SLOPE, _MANOEUVRE_SLOPE = 0.1, 0.2
# A prior slope. A noise that does not show settles at the largest size that 300 fixes would miss.
_PRIOR_SLOPE = 1.0 / 300.0
_SLIPPING = 0.04  # On the odds of a manoeuvre or a step: wheels seldom miss one.
_GRIP = 10.0  # m/s: the most that tyres change a velocity by in a second.
_SETTING_OFF = 0.05  # m/s in a second. With less, a start after a long rest passes for spikes.
_MANOEUVRE_MEMORY = 300.0  # Fixes: longer than a wait at the lights.
_SHARPEST = 10.0  # A larger manoeuvre is a fluke, or a jump of the sensor.
_CALMEST = 0.1  # Of the acceleration's usual variance: a robot that stands can still set off.
_USUAL_MEMORY = 10.0  # Measurements, over which the usual innovation is followed.
_USUAL_RISE = 4.0  # The most that one of them, such as the first after a gap, counts for.
_COFACTORS = np.array([[1.0, -1.0], [-1.0, 1.0]])


class Update(NamedTuple):
    """What member 0 made of a measurement, and what that says of the levels."""

    posterior: Array  # Of the components.
    distances: Array  # The squared length of the innovation under each.
    variance: float  # Per axis, of an ordinary innovation.
    gain: Array
    correction: Array  # To the state.
    slope: list[float]  # Of the log-likelihood, in each level's logarithm.
    information: Array


def weigh(
    model: SensorModel,
    belief: Belief,
    seen: LinearMeasurement,
    settings: EstimatorSettings,
    news: float,
) -> Update | None:
    """Weigh, update and learn; or None, if no component passes the gate.

    `news` is how much of a fix's turn the measurement takes. At 0 nothing is learned from it.
    """
    state, mixture, levels = belief.sensors[model.key], model.mixture, len(belief.levels.logs)
    priors = prior = state.weights.prior(mixture)
    if not belief.driven:  # However agile the robot, no manoeuvre is much sharper than that.
        sharpness = mixture.manoeuvre * (belief.levels.value(AGILITY) / _GRIP) ** 2
        priors = prior = prior / (1.0 + sharpness * sharpness)
    else:
        priors = prior = prior * _SLIPPING ** (mixture.moves - model.own_steps)
    if tuning := settings.learned.tuning:
        priors = prior * np.append(np.ones(levels + 1), tuning[3])[:, None] ** mixture.moves
    if model.steps is not None:
        priors = priors * belief.levels.variances[model.steps, :, 0] ** mixture.step
        priors /= priors.sum(axis=1, keepdims=True)
    with np.errstate(all="ignore"):  # An absurd measurement fails the test below.
        bank, update = updated(belief.bank, seen, mixture, priors, levels)
    limit = gaussian_radius(settings.gate.probability, len(seen.matrix))
    if not (min(update.distances.tolist()) <= limit and math.isfinite(sum(update.slope))):
        return None
    chosen_filter.update(belief, seen, mixture, state.weights.usual)
    belief.bank = bank
    if state.usual:
        state.usual *= min(update.variance / state.usual, _USUAL_RISE) ** (1.0 / _USUAL_MEMORY)
    if news:
        _learn(model, belief, state, update, prior, news)
    return update


def _learn(
    model: SensorModel,
    belief: Belief,
    state: SensorState,
    update: Update,
    prior: Array,
    news: float,
) -> None:
    mixture, posterior, slope = model.mixture, update.posterior, update.slope
    spike, manoeuvre = mixture.log_sizes.dot(posterior).tolist()
    slope[model.noise] += _SPIKE_SLOPE * spike
    if belief.driven:  # These levels show so faintly that a push by chance would raise them.
        expected = mixture.log_sizes[1].dot(prior) / prior.sum()
        for index in (SLIP, TURN):
            slope[index] += _MANOEUVRE_SLOPE * (manoeuvre - float(expected))
    else:
        slope[AGILITY] += _MANOEUVRE_SLOPE * manoeuvre
    for index in {model.noise, model.bias, model.noise if belief.driven else AGILITY}:
        bounded = belief.levels.priors[index].most < math.inf
        if not bounded and update.information.item(index, index) > 1e-16:
            slope[index] += news * _PRIOR_SLOPE
    levels = belief.levels.after(slope, update.information, news)
    if not belief.driven and levels.is_learned(AGILITY):
        sudden = 1.0 + posterior.dot(np.minimum(mixture.manoeuvre, _SHARPEST)).item()
        change = levels.value(AGILITY) ** 2 * sudden - belief.acceleration_variance
        belief.acceleration_variance += change * news / _MANOEUVRE_MEMORY
        least = max(math.sqrt(_CALMEST * belief.acceleration_variance), _SETTING_OFF)
        levels = levels.at_least(AGILITY, least)
    belief.levels, state.weights = levels, state.weights.after(posterior)


def updated(
    bank: Bank, seen: LinearMeasurement, mixture: NoiseMixture, prior: Array, levels: int
) -> tuple[Bank, Update]:
    """`prior` has a row of weights for each member; the first `levels` after 0 are perturbed.

    The axes are member, component, and those of a matrix.
    """
    (members, size), reader = bank.means.shape, seen.matrix
    sudden = 0.0 * bank.covariances if bank.sudden is None else bank.sudden
    own, more = reader @ bank.covariances, reader @ sudden
    crossed = own[:, None] + mixture.manoeuvre[:, None, None] * more[:, None]  # H P
    if mixture.jump is not None:
        crossed[..., :2] += mixture.jump[:, None, None] * seen.spike
    spreads = crossed.reshape(-1, size).dot(reader.T).reshape(*crossed.shape[:3], -1)  # S
    spreads += seen.noise[:, None] + mixture.spike[:, None, None] * seen.spike
    shifts, steps = mixture.mean[:, None] * seen.spike.item(0) ** 0.5, np.zeros(1)
    if seen.step is not None:
        steps = mixture.step[:, None] * seen.step
        shifts = shifts + steps.dot(reader.T)
    innovations = seen.innovations[:, None] - shifts
    inverses, determinants = _inverted(spreads)
    gains = inverses @ crossed
    rows = innovations[:, :, None]
    corrections = (rows @ gains)[:, :, 0] + steps
    distances = (rows @ inverses @ innovations[..., None])[:, :, 0, 0]

    logs = -0.5 * (distances + np.log(determinants))
    peaks = logs.max(axis=1, keepdims=True)
    weights = prior * np.exp(logs - peaks)
    totals = weights.sum(axis=1, keepdims=True)
    weights /= totals

    correction = weights[:, None] @ corrections
    apart = corrections - correction
    gains *= weights[:, :, None, None]
    covariances = (
        bank.covariances
        + weights.dot(mixture.manoeuvre)[:, None, None] * sudden
        - gains.reshape(members, -1, size).swapaxes(1, 2) @ crossed.reshape(members, -1, size)
        + (apart.swapaxes(1, 2) * weights[:, None]) @ apart
    )
    if mixture.jump is not None:
        covariances[:, :2, :2] += weights.dot(mixture.jump)[:, None, None] * seen.spike
    likelihoods, best = (peaks + np.log(totals))[: levels + 1, 0], weights[0].argmax()
    update = Update(
        weights[0],
        distances[0],
        abs(determinants.item(0)) ** (1.0 / len(reader)),
        gains[0].sum(axis=0).T,
        correction[0, 0],
        ((likelihoods[1:] - likelihoods[0]) / PERTURBATION).tolist(),
        _information(
            spreads[: levels + 1, best], innovations[: levels + 1, best], inverses[0, best]
        ),
    )
    return Bank(bank.means + correction[:, 0], symmetrize(covariances)), update


def _inverted(spreads: Array) -> tuple[Array, Array]:
    """Inverses and determinants of 1×1 or 2×2 matrices."""
    if spreads.shape[-1] == 1:
        return 1.0 / spreads, spreads[..., 0, 0]
    determinants = spreads[..., 0, 0] * spreads[..., 1, 1] - spreads[..., 0, 1] ** 2
    return spreads[..., ::-1, ::-1] * _COFACTORS / determinants[..., None, None], determinants


def _information(spreads: Array, innovations: Array, inverse: Array) -> Array:
    """I_kl = ½ tr(S⁻¹ ∂ₖS S⁻¹ ∂ₗS) + ∂ₖεᵀ S⁻¹ ∂ₗε, for a Gaussian innovation ε of covariance S."""
    widening = inverse @ (spreads[1:] - spreads[0])
    moving, count = innovations[1:] - innovations[0], len(widening)
    traces = widening.reshape(count, -1).dot(widening.swapaxes(1, 2).reshape(count, -1).T)
    return (0.5 * traces + moving.dot(inverse).dot(moving.T)) / PERTURBATION**2
