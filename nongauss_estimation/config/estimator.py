"""The estimator's parameters, live and offline."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from nongauss_estimation.config.anchors import RANGE_SENSOR, AnchorSettings, anchor_key
from nongauss_estimation.config.learned import RobotHeadStart
from nongauss_estimation.config.models import (
    ConstantVelocitySettings,
    DifferentialDriveSettings,
    LinearSettings,
    ReturnToBaseSettings,
)
from nongauss_estimation.config.schema import Floats, parameter
from nongauss_estimation.config.sensor import DEFAULT_TYPES, ChannelSettings, SensorSettings
from nongauss_estimation.config.tf import TfSettings
from nongauss_estimation.errors import InputError

FILTERS = (
    "kalman",
    "quadratic",
    "feedback_quadratic",
    "random_observation",
    "errors_in_variables",
    "minimum_entropy",
    "robust",
)
MODELS = ("auto", "constant_velocity", "differential_drive", "return_to_base", "linear")
MAX_HORIZON_STEPS = 1000


@dataclass(frozen=True)
class GateSettings:
    probability: float = parameter(
        0.99999,
        "Probability that a good measurement passes; 1 turns the gate off.",
        low=0.5,
        high=1.0,
        live=True,
    )
    recover_after: int = parameter(
        5,
        "Restart from the fixes after this many in a row are rejected but agree with each other.",
        low=2,
        high=1000,
        live=True,
    )


@dataclass(frozen=True)
class RegionSettings:
    basis: str = parameter(
        "exact",
        "What sets the radius: the noise laws, only their moments, or `radii`.",
        choices=("exact", "moment_bound", "calibrated"),
    )
    leads: Floats = parameter(
        (), "calibrated: increasing times ahead from 0, s.", low=0.0, high=60.0
    )
    radii: Floats = parameter(
        (), "calibrated: the radius at each lead, in standard deviations.", low=1e-3, high=1e4
    )
    noisiness: Floats = parameter(
        (),
        "calibrated: a quiet and a loud level of the recent squared innovations. `radii` hold at "
        "the loud one, and follow the level from there; if empty they are fixed.",
        lengths=(2,),
        low=1e-12,
        high=1e12,
    )
    learned_scale: Floats = parameter(
        (),
        "Factors on the radius of learned regions, now and a second ahead, as "
        "ground truth showed them to be needed.",
        lengths=(2,),
        low=0.01,
        high=1e3,
    )
    calibrated_confidence: float = parameter(
        0.95, "calibrated: the confidence that `radii` were fitted for.", low=0.01, high=0.99999
    )
    innovation_level: float = parameter(
        1.0,
        "Usual size of the fixes' squared innovations relative to the model's; diagnostics warn "
        "well above it.",
        low=1e-6,
        high=1e6,
    )


@dataclass(frozen=True)
class RobustSettings:
    dof: float = parameter(
        4.0,
        "Degrees of freedom assumed for a sensor whose law is not student_t.",
        low=2.01,
        high=1e6,
    )


@dataclass(frozen=True)
class RandomObservationSettings:
    quadratic: bool = parameter(True, "Use the quadratic filter; false gives the best linear one.")


@dataclass(frozen=True)
class MinimumEntropySettings:
    tau: float = parameter(0.05, "Bound τ on the change of the gain.", low=0.0, high=0.5)


@dataclass(frozen=True)
class EstimatorSettings:
    filter: str = parameter(
        "auto",
        "The filter that gives the point estimate; auto is robust where errors are learned, "
        "and kalman where they are stated.",
        choices=(*FILTERS, "auto"),
    )
    model: str = parameter(
        "auto",
        "The motion model; auto is constant_velocity until a body-frame twist arrives, then "
        "differential_drive.",
        choices=MODELS,
    )
    confidence: float = parameter(
        0.95, "Probability that a region holds the robot.", low=0.01, high=0.99999, live=True
    )
    horizon: float = parameter(0.5, "How far regions look ahead, s.", low=0.0, high=60.0, live=True)
    horizon_step: float = parameter(
        0.1, "Time between predicted regions, s.", low=1e-3, high=60.0, live=True
    )
    rate: float = parameter(
        20.0,
        "Output rate between fixes, Hz; every fix is also answered at once.",
        low=0.1,
        high=1e3,
    )
    history: float = parameter(
        2.0, "How late a measurement may be and still be fused, s.", low=0.0, high=60.0
    )
    world_frame: str = parameter("map", "The frame of estimates and regions.")
    odom_frame: str = parameter("odom", "The frame of the robot's own odometry.")
    base_frame: str = parameter("base_link", "The robot's body frame.")
    publish_tf: str = parameter(
        "none",
        "Broadcast world→odom, or world→base. Needs tf2_msgs.",
        choices=("none", "odom", "base"),
    )
    plan_topic: str = parameter(
        "", "A nav_msgs/Path that the robot follows, along which regions then bend; none if empty."
    )
    plan_check: bool = parameter(
        True,
        "Widen a planned model's regions when the sensors disagree with them; false publishes the "
        "state conditional filter's own.",
    )
    datum: Floats = parameter(
        (),
        "Latitude, longitude (degrees) and optionally altitude of the world origin; the first "
        "NavSatFix if empty.",
        lengths=(2, 3),
    )
    sensors: Mapping[str, SensorSettings] = field(default_factory=dict)
    anchors: Mapping[str, AnchorSettings] = field(default_factory=dict)
    tf: TfSettings = field(default_factory=TfSettings)
    gate: GateSettings = field(default_factory=GateSettings)
    region: RegionSettings = field(default_factory=RegionSettings)
    learned: RobotHeadStart = field(default_factory=RobotHeadStart)
    constant_velocity: ConstantVelocitySettings = field(default_factory=ConstantVelocitySettings)
    differential_drive: DifferentialDriveSettings = field(default_factory=DifferentialDriveSettings)
    return_to_base: ReturnToBaseSettings = field(default_factory=ReturnToBaseSettings)
    linear: LinearSettings = field(default_factory=LinearSettings)
    robust: RobustSettings = field(default_factory=RobustSettings)
    random_observation: RandomObservationSettings = field(default_factory=RandomObservationSettings)
    minimum_entropy: MinimumEntropySettings = field(default_factory=MinimumEntropySettings)

    def __post_init__(self) -> None:
        # The sensors `position` and `velocity` exist unless the user names others.
        sensors = dict(self.sensors)
        if set(sensors) <= set(DEFAULT_TYPES):
            sensors = {name: sensors.get(name, SensorSettings()) for name in DEFAULT_TYPES}
        resolved = {name: sensor.resolved(name) for name, sensor in sensors.items()}
        if self.anchors and not any("range" in each.use for each in resolved.values()):
            resolved.setdefault(RANGE_SENSOR, SensorSettings().resolved(RANGE_SENSOR))
        object.__setattr__(self, "sensors", resolved)
        spelt: dict[str, str] = {}
        for name, anchor in self.anchors.items():
            if not anchor.position:
                raise InputError(f"anchors.{name}.position is empty: give x and y")
            if (other := spelt.setdefault(anchor_key(name), name)) != name:
                raise InputError(f"anchors.{name} and anchors.{other} are one anchor: keep one")
        if self.filter == "auto":
            object.__setattr__(self, "filter", "robust" if self.learns else "kalman")
        for name in ("world_frame", "odom_frame", "base_frame"):
            object.__setattr__(self, name, getattr(self, name).lstrip("/"))
            if not getattr(self, name):
                raise InputError(f"{name} is empty: name a frame")
        if self.horizon > MAX_HORIZON_STEPS * self.horizon_step:
            raise InputError(
                f"horizon is more than {MAX_HORIZON_STEPS} steps: raise horizon_step or shorten it"
            )
        if self.datum and (abs(self.datum[0]) > 90.0 or abs(self.datum[1]) > 180.0):
            raise InputError("datum is off the globe: give latitude, then longitude, in degrees")

    @property
    def learns(self) -> bool:
        """Whether some position sensor's errors are left to be learned."""
        sensors = self.sensors.values()
        return (
            self.model in ("auto", "constant_velocity", "differential_drive")
            and self.region.basis == "exact"
            and any(each.learns_position or "range" in each.use for each in sensors)
            and all(each.channel == ChannelSettings() for each in sensors)
        )

    @property
    def locators(self) -> list[str]:
        """The sensors that say where the robot is."""
        return [
            name for name, each in self.sensors.items() if {"position", "range"} & set(each.use)
        ]

    def sensor_for(self, quantity: str) -> str | None:
        """The first sensor that measures `quantity`: the one a CSV column belongs to."""
        return next((name for name, each in self.sensors.items() if quantity in each.use), None)
