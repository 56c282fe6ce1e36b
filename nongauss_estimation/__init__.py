"""State estimation with confidence regions that hold in rare states.

The names exported here are the library's public interface. They load on first use, so that a
command can limit BLAS to one thread before NumPy starts.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "errors": ("InputError", "InfeasibleError"),
    "noise.law": ("Noise",),
    "noise.gaussian": ("Gaussian",),
    "noise.mixture": ("GaussianMixture",),
    "noise.discrete": ("Discrete", "Empirical"),
    "noise.piecewise_uniform": ("PiecewiseUniform",),
    "noise.student_t": ("StudentT",),
    "noise.moments": ("Moments",),
    "noise.combination": ("Independent",),
    "models.steps": ("Transition", "Observation"),
    "models.random_observation": ("RandomObservation",),
    "models.motion": ("Drive",),
    "models.linear": ("LinearModel",),
    "models.constant_velocity": ("ConstantVelocity",),
    "models.return_to_base": ("ReturnToBase",),
    "models.differential_drive": ("DifferentialDrive",),
    "models.bias": ("WithBias",),
    "filters.interface": ("Filter",),
    "filters.kalman": ("KalmanFilter",),
    "filters.quadratic": ("QuadraticFilter",),
    "filters.feedback_quadratic": ("FeedbackQuadraticFilter",),
    "filters.injection": ("gain_by_poles", "optimal_gain"),
    "filters.random_observation": ("RandomObservationFilter",),
    "filters.errors_in_variables": ("ErrorsInVariablesFilter",),
    "filters.minimum_entropy": ("MinimumEntropyFilter",),
    "filters.lmi": ("design_gain",),
    "filters.robust": ("RobustFilter",),
    "regions.region": ("Region",),
    "regions.static": ("static_region",),
    "regions.scf": ("StateConditionalFilter",),
    "regions.horizon": ("Horizon",),
    "regions.backward": ("BackwardSampler",),
    "regions.forecast": ("Forecast",),
    "geometry.ellipses": ("ellipse_distance",),
    "fleet.conflicts": ("find_conflicts",),
}
_MODULE_OF = {name: module for module, names in _HOMES.items() for name in names}

__all__ = list(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
