"""State estimation with confidence regions that hold in rare states.

The names exported here are the library's public interface. They load on first use, so that a
command can limit BLAS to one thread before NumPy starts.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # What an editor sees. At run time, `_HOMES` does the same.
    from nongauss_estimation.errors import InfeasibleError as InfeasibleError
    from nongauss_estimation.errors import InputError as InputError
    from nongauss_estimation.filters.errors_in_variables import (
        ErrorsInVariablesFilter as ErrorsInVariablesFilter,
    )
    from nongauss_estimation.filters.feedback_quadratic import (
        FeedbackQuadraticFilter as FeedbackQuadraticFilter,
    )
    from nongauss_estimation.filters.injection import gain_by_poles as gain_by_poles
    from nongauss_estimation.filters.injection import optimal_gain as optimal_gain
    from nongauss_estimation.filters.interface import Filter as Filter
    from nongauss_estimation.filters.kalman import KalmanFilter as KalmanFilter
    from nongauss_estimation.filters.lmi import design_gain as design_gain
    from nongauss_estimation.filters.minimum_entropy import (
        MinimumEntropyFilter as MinimumEntropyFilter,
    )
    from nongauss_estimation.filters.quadratic import QuadraticFilter as QuadraticFilter
    from nongauss_estimation.filters.random_observation import (
        RandomObservationFilter as RandomObservationFilter,
    )
    from nongauss_estimation.filters.robust import RobustFilter as RobustFilter
    from nongauss_estimation.fleet.conflicts import find_conflicts as find_conflicts
    from nongauss_estimation.geometry.ellipses import ellipse_distance as ellipse_distance
    from nongauss_estimation.models.bias import WithBias as WithBias
    from nongauss_estimation.models.constant_velocity import ConstantVelocity as ConstantVelocity
    from nongauss_estimation.models.differential_drive import DifferentialDrive as DifferentialDrive
    from nongauss_estimation.models.linear import LinearModel as LinearModel
    from nongauss_estimation.models.motion import Drive as Drive
    from nongauss_estimation.models.random_observation import RandomObservation as RandomObservation
    from nongauss_estimation.models.return_to_base import ReturnToBase as ReturnToBase
    from nongauss_estimation.models.steps import Observation as Observation
    from nongauss_estimation.models.steps import Transition as Transition
    from nongauss_estimation.noise.combination import Independent as Independent
    from nongauss_estimation.noise.discrete import Discrete as Discrete
    from nongauss_estimation.noise.discrete import Empirical as Empirical
    from nongauss_estimation.noise.gaussian import Gaussian as Gaussian
    from nongauss_estimation.noise.law import Noise as Noise
    from nongauss_estimation.noise.mixture import GaussianMixture as GaussianMixture
    from nongauss_estimation.noise.moments import Moments as Moments
    from nongauss_estimation.noise.piecewise_uniform import PiecewiseUniform as PiecewiseUniform
    from nongauss_estimation.noise.student_t import StudentT as StudentT
    from nongauss_estimation.regions.backward import BackwardSampler as BackwardSampler
    from nongauss_estimation.regions.forecast import Forecast as Forecast
    from nongauss_estimation.regions.horizon import Horizon as Horizon
    from nongauss_estimation.regions.region import Region as Region
    from nongauss_estimation.regions.scf import StateConditionalFilter as StateConditionalFilter
    from nongauss_estimation.regions.static import static_region as static_region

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


if not TYPE_CHECKING:  # Or a checker would take any misspelt name for `Any`.
    __all__ = list(_MODULE_OF)

    def __getattr__(name: str) -> Any:
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
