"""The package's public names."""

from nongauss_estimation.api.estimate import Estimate
from nongauss_estimation.api.estimator import Estimator
from nongauss_estimation.api.log import Log, read_log
from nongauss_estimation.api.report import SensorReport
from nongauss_estimation.api.track import Track, read_track
from nongauss_estimation.errors import InfeasibleError, InputError
from nongauss_estimation.filters.errors_in_variables import ErrorsInVariablesFilter
from nongauss_estimation.filters.feedback_quadratic import FeedbackQuadraticFilter
from nongauss_estimation.filters.injection import gain_by_poles, optimal_gain
from nongauss_estimation.filters.interface import Filter
from nongauss_estimation.filters.kalman import KalmanFilter
from nongauss_estimation.filters.lmi import design_gain
from nongauss_estimation.filters.minimum_entropy import MinimumEntropyFilter
from nongauss_estimation.filters.quadratic import QuadraticFilter
from nongauss_estimation.filters.random_observation import RandomObservationFilter
from nongauss_estimation.filters.robust import RobustFilter
from nongauss_estimation.fleet.conflicts import find_conflicts
from nongauss_estimation.geometry.ellipses import ellipse_distance
from nongauss_estimation.logs.scoring import Score
from nongauss_estimation.models.bias import WithBias
from nongauss_estimation.models.constant_velocity import ConstantVelocity
from nongauss_estimation.models.differential_drive import DifferentialDrive
from nongauss_estimation.models.linear import LinearModel
from nongauss_estimation.models.motion import Drive
from nongauss_estimation.models.random_observation import RandomObservation
from nongauss_estimation.models.return_to_base import ReturnToBase
from nongauss_estimation.models.steps import Observation, Transition
from nongauss_estimation.noise.combination import Independent
from nongauss_estimation.noise.discrete import Discrete, Empirical
from nongauss_estimation.noise.gaussian import Gaussian
from nongauss_estimation.noise.law import Noise
from nongauss_estimation.noise.mixture import GaussianMixture
from nongauss_estimation.noise.moments import Moments
from nongauss_estimation.noise.piecewise_uniform import PiecewiseUniform
from nongauss_estimation.noise.student_t import StudentT
from nongauss_estimation.regions.backward import BackwardSampler
from nongauss_estimation.regions.forecast import Forecast
from nongauss_estimation.regions.horizon import Horizon
from nongauss_estimation.regions.region import Region
from nongauss_estimation.regions.scf import StateConditionalFilter
from nongauss_estimation.regions.static import static_region

__all__ = [
    "BackwardSampler",
    "ConstantVelocity",
    "DifferentialDrive",
    "Discrete",
    "Drive",
    "Empirical",
    "ErrorsInVariablesFilter",
    "Estimate",
    "Estimator",
    "FeedbackQuadraticFilter",
    "Filter",
    "Forecast",
    "Gaussian",
    "GaussianMixture",
    "Horizon",
    "Independent",
    "InfeasibleError",
    "InputError",
    "KalmanFilter",
    "LinearModel",
    "Log",
    "MinimumEntropyFilter",
    "Moments",
    "Noise",
    "Observation",
    "PiecewiseUniform",
    "QuadraticFilter",
    "RandomObservation",
    "RandomObservationFilter",
    "Region",
    "ReturnToBase",
    "RobustFilter",
    "Score",
    "SensorReport",
    "StateConditionalFilter",
    "StudentT",
    "Track",
    "Transition",
    "WithBias",
    "design_gain",
    "ellipse_distance",
    "find_conflicts",
    "gain_by_poles",
    "optimal_gain",
    "read_log",
    "read_track",
    "static_region",
]
