"""Each filter's mean square position error over the Kalman filter's, by kind of noise"""

import numpy as np
from support.references import neighbour_entropy
from support.synthetic import one_sided_law, wander
from support.tracking import fix, measure, positions_after, tracker

from benchmarks.particles import ParticleFilter
from benchmarks.timing import heading, row
from nongauss_estimation import Gaussian, GaussianMixture, ReturnToBase
from nongauss_estimation.config.estimator import FILTERS
from nongauss_estimation.tracking.measurement import Kind

STEPS, PARTICLES, SKIPPED = 6000, 10_000, 50
NOISE, CHANNEL = "sensors.position.position_noise", "sensors.position.channel"
# A robot that wanders about its base: stable, so that every filter applies.
ROBOT = {
    "base": [1.0, 0.5],
    "start": [1.0, 0.5],
    "position_gain": 0.25,
    "velocity_gain": 0.5,
    "noise": [0.01, 0.01, 1.3, 1.3],
}
PLAIN = {f"{NOISE}.std": 0.1}
KINDS = {
    "Gaussian": PLAIN,
    "15% one-sided errors": one_sided_law(NOISE),
    "Student-t, 4.5 dof": {f"{NOISE}.type": "student_t", f"{NOISE}.std": 0.1, f"{NOISE}.dof": 4.5},
    "10% symmetric spikes": {
        f"{NOISE}.type": "gaussian_mixture",
        f"{NOISE}.std": [0.05, 0.5],
        f"{NOISE}.weights": [0.9, 0.1],
    },
    "30% unseen dropouts": {f"{NOISE}.std": 0.2, f"{CHANNEL}.dropout": 0.3},
    "Fading, 20%": {**PLAIN, f"{CHANNEL}.fading_std": 0.2},
    "Gaussian, noisy odometry": {**PLAIN, "sensors.velocity.velocity_noise.std": 0.1},
}
TWO_POINTS = {f"{NOISE}.weights": [0.5, 0.5]}
PEAKED = {
    "10% symmetric spikes": KINDS["10% symmetric spikes"],
    "±0.1 m, as `discrete`": {
        **TWO_POINTS,
        f"{NOISE}.type": "discrete",
        f"{NOISE}.values": [-0.1, 0.1],
    },
}
BY_ENTROPY = {
    "`robust`": {"filter": "robust"},
    **{
        f"τ = {tau}": {"filter": "minimum_entropy", "minimum_entropy.tau": tau}
        for tau in (0.05, 0.2, 0.5)
    },
}


def density(law, misses):
    if isinstance(law, GaussianMixture):
        return sum(
            weight * density(part, misses)
            for weight, part in zip(law.weights, law.components, strict=True)
        )
    variances = np.diag(law.covariance if law.is_gaussian else law.scale)
    squares = ((misses - law.mean) ** 2 / variances).sum(axis=1)
    shape = (
        np.exp(-squares / 2) if law.is_gaussian else (1 + squares / law.dof) ** (-law.dof / 2 - 1)
    )
    return shape / np.sqrt(variances.prod())


def fix_likelihood(law, y, places, lost, fading):
    if fading:  # Isotropic noise, plus fading along the line to the origin.
        variance, lengths = law.covariance[0, 0], (places**2).sum(axis=1)
        wide, along = variance + fading**2 * lengths, ((y - places) * places).sum(axis=1)
        squares = (((y - places) ** 2).sum(axis=1) - fading**2 * along**2 / wide) / variance
        return np.exp(-squares / 2) / np.sqrt(wide)
    return (1 - lost) * density(law, y - places) + lost * density(law, y[None])


def compare(values):
    rng, model = np.random.default_rng(0), ReturnToBase(**ROBOT)
    values = {
        "model": "return_to_base",
        **{f"return_to_base.{key}": each for key, each in ROBOT.items()},
        **values,
    }
    law = tracker(values)._engine.sensors["position"].position_noise
    lost, fading = values.get(f"{CHANNEL}.dropout", 0), values.get(f"{CHANNEL}.fading_std", 0)
    odometry = Gaussian(values.get("sensors.velocity.velocity_noise.std", 0) ** 2 * np.eye(2))
    particles, state, now = ParticleFilter(model.prior, PARTICLES, rng), model.prior.mean, 0.0
    measurements, truth, yardstick = [], [], []
    for dt in [0.0, *np.round(rng.uniform(0.05, 0.15, STEPS), 6)]:
        step, now = model.transition(dt), now + dt
        state = step.matrix @ state + step.noise.sample(rng, 1)[0]
        y = state[:2] * (rng.random() >= lost) * rng.normal(1, fading) + law.sample(rng, 1)[0]
        measurements.append(fix(now, *y))
        particles.predict(step)
        particles.update(lambda cloud, y=y: fix_likelihood(law, y, cloud[:, :2], lost, fading))
        truth.append(state[:2])
        yardstick.append(particles.mean[:2])
        if odometry.covariance.any():
            speed = state[2:] + odometry.sample(rng, 1)[0]
            measurements.append(measure(Kind.WORLD_VELOCITY, now, *speed))
            particles.update(lambda cloud, speed=speed: density(odometry, speed - cloud[:, 2:]))
    estimates = [positions_after(tracker(values, filter=name), measurements) for name in FILTERS]
    errors = (
        ((np.array([*estimates, yardstick]) - truth)[:, SKIPPED:] ** 2).sum(axis=2).mean(axis=1)
    )
    return [f"{np.sqrt(errors[0]):.3f}", *(f"{each:.2f}" for each in errors[1:] / errors[0])]


def compare_entropies(values):
    """Each rival's entropy less Kalman's, and its mean square error over Kalman's."""
    rng, values = np.random.default_rng(0), {**values, "region.basis": "moment_bound"}
    times, places, _ = wander(rng, STEPS, step=0.5, acceleration=0.4)
    law = tracker(values)._engine.sensors["position"].position_noise
    fixes = [fix(t, *y) for t, y in zip(times, places + law.sample(rng, STEPS), strict=True)]
    kalman, *rivals = (
        (positions_after(tracker({**values, **each}), fixes) - places)[SKIPPED:]
        for each in ({}, *BY_ENTROPY.values())
    )
    return [
        f"{neighbour_entropy(each) - neighbour_entropy(kalman):+.2f}; "
        f"{(each**2).mean() / (kalman**2).mean():.2f}"
        for each in rivals
    ]


def main():
    heading("Noise", "`kalman` RMSE (m)", *(f"`{name}`" for name in FILTERS[1:]), "Particles")
    for name, values in KINDS.items():
        row(name, *compare(values))
    print()
    heading("Noise", *BY_ENTROPY)
    for name, values in PEAKED.items():
        row(name, *compare_entropies(values))
