"""A planar noise law as users state it in YAML."""

from dataclasses import dataclass

from nongauss_estimation.config.schema import Floats, parameter

LAWS = ("gaussian", "gaussian_mixture", "discrete", "piecewise_uniform", "student_t", "empirical")


@dataclass(frozen=True)
class NoiseSettings:
    type: str = parameter("gaussian", "The law's family.", choices=LAWS)
    std: Floats = parameter(
        (),
        "gaussian: standard deviation. student_t: scale. One value, or one per axis. If empty, "
        "0.2 m or 0.05 m/s in the estimator, and the scenario's own in the simulator. "
        "gaussian_mixture: one per component, or one per component and axis.",
        low=0.0,
        high=1e6,
    )
    mean: Floats = parameter(
        (),
        "gaussian, student_t: one value per axis. gaussian_mixture: one row per component.",
        low=-1e6,
        high=1e6,
    )
    weights: Floats = parameter(
        (), "Probability of each component, value or interval; they sum to 1.", low=0.0, high=1.0
    )
    values: Floats = parameter(
        (),
        "discrete: one value per weight (independent axes) or one row per weight. "
        "piecewise_uniform: the intervals' edges. empirical: samples, row by row.",
        low=-1e6,
        high=1e6,
    )
    dof: float = parameter(4.0, "student_t: degrees of freedom.", low=2.01, high=1e6)
