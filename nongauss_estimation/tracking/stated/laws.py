"""Planar noise laws from their YAML form."""

from collections.abc import Callable

import numpy as np

from nongauss_estimation.config.noise import NoiseSettings
from nongauss_estimation.config.schema import Floats
from nongauss_estimation.config.sensor import SensorSettings
from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Array
from nongauss_estimation.noise.combination import Independent
from nongauss_estimation.noise.discrete import Discrete, Empirical
from nongauss_estimation.noise.gaussian import Gaussian
from nongauss_estimation.noise.law import Noise
from nongauss_estimation.noise.mixture import GaussianMixture
from nongauss_estimation.noise.piecewise_uniform import PiecewiseUniform
from nongauss_estimation.noise.student_t import StudentT

DEFAULT_POSITION_STD, DEFAULT_VELOCITY_STD = 0.2, 0.05  # m and m/s, as the parameters say.


def _per_axis(values: Floats, key: str, rows: int) -> Array:
    """`rows` pairs, from one value per row or one per row and axis."""
    if len(values) not in (rows, 2 * rows) or not rows:
        raise InputError(f"{key} has {len(values)} values: give {rows or 1} or {2 * rows or 2}")
    return np.reshape(values, (rows, -1)) * np.ones(2)


def _gaussians(law: NoiseSettings, count: int) -> list[Gaussian]:
    stds = _per_axis(law.std, "std", count)
    means = _per_axis(law.mean or (0.0,) * count, "mean", count)
    return [Gaussian(np.diag(std**2), mean) for std, mean in zip(stds, means, strict=True)]


def _student_t(law: NoiseSettings) -> Noise:
    [core] = _gaussians(law, 1)
    return StudentT(core.covariance, law.dof, core.mean)


def _discrete(law: NoiseSettings) -> Noise:
    values = _per_axis(law.values, "values", len(law.weights))
    if len(law.values) == len(law.weights):
        return Independent(*[Discrete(law.values, law.weights)] * 2)
    return Discrete(values, law.weights)


def _empirical(law: NoiseSettings) -> Noise:
    if len(law.values) % 2:
        raise InputError("values has an odd length: give x, y for each sample")
    return Empirical(np.reshape(law.values, (-1, 2)))


# For each type: how to build it, and the list keys it reads.
_LAWS: dict[str, tuple[Callable[[NoiseSettings], Noise], set[str]]] = {
    "gaussian": (lambda law: _gaussians(law, 1)[0], {"std", "mean"}),
    "gaussian_mixture": (
        lambda law: GaussianMixture(_gaussians(law, len(law.weights)), law.weights),
        {"std", "mean", "weights"},
    ),
    "discrete": (_discrete, {"values", "weights"}),
    "piecewise_uniform": (
        lambda law: Independent(*[PiecewiseUniform(law.values, law.weights)] * 2),
        {"values", "weights"},
    ),
    "student_t": (_student_t, {"std", "mean"}),
    "empirical": (_empirical, {"values"}),
}


def planar_law(law: NoiseSettings, name: str, default_std: float) -> Noise:
    """The law that the parameters under `name` state."""
    build, keys = _LAWS[law.type]
    try:
        for key in {"std", "mean", "weights", "values"} - keys:
            if getattr(law, key):
                raise InputError(f"a {law.type} law takes no {key}: remove it, or change type")
        if "weights" in keys and not law.weights:
            raise InputError(f"a {law.type} law needs weights")
        if law.type in ("gaussian", "student_t") and not law.std:
            return build(NoiseSettings(**{**vars(law), "std": (default_std,)}))
        return build(law)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def position_law(name: str, sensor: SensorSettings) -> Noise:
    return planar_law(sensor.position_noise, f"sensors.{name}.position_noise", DEFAULT_POSITION_STD)


def velocity_law(name: str, sensor: SensorSettings) -> Noise:
    return planar_law(sensor.velocity_noise, f"sensors.{name}.velocity_noise", DEFAULT_VELOCITY_STD)
