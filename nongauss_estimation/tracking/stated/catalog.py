"""Models and filters by their names in the parameter file, and which of them go together."""

import math
from collections.abc import Callable

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.models import LinearSettings
from nongauss_estimation.config.schema import Floats
from nongauss_estimation.errors import InputError
from nongauss_estimation.filters.errors_in_variables import ErrorsInVariablesFilter
from nongauss_estimation.filters.feedback_quadratic import FeedbackQuadraticFilter
from nongauss_estimation.filters.interface import Filter
from nongauss_estimation.filters.kalman import KalmanFilter
from nongauss_estimation.filters.minimum_entropy import MinimumEntropyFilter
from nongauss_estimation.filters.quadratic import UNSTABLE, QuadraticFilter
from nongauss_estimation.filters.random_observation import RandomObservationFilter
from nongauss_estimation.filters.robust import RobustFilter
from nongauss_estimation.linalg import Array
from nongauss_estimation.models.bias import WithBias
from nongauss_estimation.models.constant_velocity import ConstantVelocity
from nongauss_estimation.models.differential_drive import DifferentialDrive
from nongauss_estimation.models.linear import MAX_STATES, LinearModel
from nongauss_estimation.models.motion import MotionModel
from nongauss_estimation.models.return_to_base import ReturnToBase
from nongauss_estimation.noise.law import Noise

FILTERS: dict[str, Callable[[Noise, EstimatorSettings], Filter]] = {
    "kalman": lambda prior, _: KalmanFilter(prior),
    "quadratic": lambda prior, _: QuadraticFilter(prior),
    "feedback_quadratic": lambda prior, _: FeedbackQuadraticFilter(prior),
    # A robot roams far wider than its error, so moments about its estimate say much more.
    "random_observation": lambda prior, settings: RandomObservationFilter(
        prior, quadratic=settings.random_observation.quadratic, recentre=True
    ),
    "errors_in_variables": lambda prior, _: ErrorsInVariablesFilter(prior),
    "minimum_entropy": lambda prior, settings: MinimumEntropyFilter(
        prior, tau=settings.minimum_entropy.tau
    ),
    "robust": lambda prior, settings: RobustFilter(prior, settings.robust.dof),
}


def _linear(settings: LinearSettings) -> MotionModel:
    size = math.isqrt(len(settings.a))
    if size**2 != len(settings.a) or not 2 <= size <= MAX_STATES:
        raise InputError(f"a has {len(settings.a)} values: give n×n, with n from 2 to {MAX_STATES}")

    def shaped(key: str, *shape: int) -> Array | None:
        values: Floats = getattr(settings, key)
        if len(values) != math.prod(shape) and (values or key == "q"):
            raise InputError(f"{key} has {len(values)} values: give {'×'.join(map(str, shape))}")
        return np.reshape(values, shape) if values else None

    shaped("q", size, size)
    return LinearModel(
        np.reshape(settings.a, (size, size)),
        np.reshape(settings.q, (size, size)),
        u=shaped("u", size),
        period=settings.period,
        position=shaped("position", 2, size),
        velocity=shaped("velocity", 2, size),
        start=shaped("initial_state", size),
        spread=shaped("initial_covariance", size, size),
    )


MODELS: dict[str, Callable[[EstimatorSettings], MotionModel]] = {
    "constant_velocity": lambda settings: ConstantVelocity(**vars(settings.constant_velocity)),
    "differential_drive": lambda settings: DifferentialDrive(**vars(settings.differential_drive)),
    "return_to_base": lambda settings: ReturnToBase(
        **{**vars(settings.return_to_base), "start": settings.return_to_base.start or None}
    ),
    "linear": lambda settings: _linear(settings.linear),
}


def biased_sensors(settings: EstimatorSettings) -> list[str]:
    """The sensors that have a bias state, in the order of those states."""
    sensors = settings.sensors.items()
    return [name for name, each in sensors if each.bias.std and "position" in each.use]


def build_model(settings: EstimatorSettings, name: str) -> MotionModel:
    try:
        model = MODELS[name](settings)
    except InputError as error:
        raise InputError(f"{name}.{error}" if name == "linear" else f"{name}: {error}") from error
    biases = [settings.sensors[sensor].bias for sensor in biased_sensors(settings)]
    return WithBias(model, [(each.std, each.time) for each in biases]) if biases else model


def advice(settings: EstimatorSettings) -> str:
    """Why the chosen filter, though it can run, cannot help; empty if it may."""
    laws = [
        getattr(sensor, f"{quantity}_noise").type
        for sensor in settings.sensors.values()
        for quantity in {"position", "velocity"} & set(sensor.use)
    ]
    if settings.filter == "errors_in_variables" and settings.learns:
        return (
            "errors_in_variables equals kalman here, since it needs the odometry's noise apart "
            "from the motion's: state position_noise and velocity_noise, or use robust"
        )
    if settings.filter == "minimum_entropy" and set(laws) == {"gaussian"} and not settings.learns:
        return (
            "minimum_entropy equals kalman here, since a Gaussian's entropy is least where its "
            "variance is: state the sensor's law in position_noise, or use kalman"
        )
    return ""


def no_body_twist(settings: EstimatorSettings) -> str:
    mend = "use differential_drive, add a heading, or set velocity_frame: world"
    return f"model {settings.model} cannot use a body twist: {mend}"


def check_combination(settings: EstimatorSettings, model: MotionModel) -> None:
    """Refuse, with the reason, parameters that are each valid but cannot work together."""
    if settings.sensor_for("range") and not settings.learns:
        raise InputError(
            "ranges are always learned: use model auto, constant_velocity or differential_drive, "
            "with no channel and no region.basis"
        )
    if not settings.locators:
        raise InputError("sensors: none measures position; add one, or add position to its `use`")
    has_odometry = settings.sensor_for("velocity") is not None
    if model.heading is not None and not has_odometry:
        raise InputError("model differential_drive needs a velocity sensor: add one under sensors")
    if settings.filter == "quadratic" and not model.is_stable:
        raise InputError(f"filter quadratic with model {settings.model}: {UNSTABLE}")
    if settings.filter == "errors_in_variables":
        velocity = model.velocity()
        separate = np.linalg.matrix_rank(np.vstack([model.position, velocity])) == 4
        if not has_odometry or (model.heading is None and not separate):
            raise InputError(
                "filter errors_in_variables takes odometry as its input: it needs a velocity "
                "sensor and a model with velocity states; otherwise use kalman"
            )
    region = settings.region
    if region.basis == "calibrated":
        if not region.radii or len(region.leads) != len(region.radii) or region.leads[0] != 0.0:
            raise InputError("region.radii needs one value per region.leads, which start at 0")
        if (np.diff(region.leads) <= 0.0).any():
            raise InputError("region.leads must increase")
        if region.noisiness and region.noisiness[0] > region.noisiness[1]:
            raise InputError("region.noisiness must give the quiet level first")
        if not math.isclose(settings.confidence, region.calibrated_confidence):
            raise InputError(
                f"confidence is {settings.confidence:g}, but the radii were calibrated for "
                f"{region.calibrated_confidence:g}: run nongauss calibrate with --confidence"
            )
