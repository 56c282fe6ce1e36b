"""The parameters of one named sensor."""

import re
from dataclasses import dataclass, field, replace

from nongauss_estimation.config.anchors import RANGE_SENSOR, RangeSettings
from nongauss_estimation.config.learned import Guess, SensorHeadStart
from nongauss_estimation.config.noise import NoiseSettings
from nongauss_estimation.config.schema import Floats, Names, parameter
from nongauss_estimation.errors import InputError

# For each message type: what it can measure, and how many of those it is used for by default.
MEASURES: dict[str, tuple[Names, int]] = {
    "PoseWithCovarianceStamped": (("position", "heading"), 1),
    "PoseStamped": (("position", "heading"), 1),
    "PointStamped": (("position",), 1),
    "NavSatFix": (("position",), 1),
    "Odometry": (("velocity", "yaw_rate", "position", "heading"), 2),
    "TwistWithCovarianceStamped": (("velocity", "yaw_rate"), 2),
    "TwistStamped": (("velocity", "yaw_rate"), 2),
    "Range": (("range",), 1),
    "Imu": (("yaw_rate", "heading"), 1),
}
KINDS = ("gnss", "local")
DEFAULT_TYPES = {"position": "PoseWithCovarianceStamped", "velocity": "TwistWithCovarianceStamped"}


@dataclass(frozen=True)
class BiasSettings:
    std: float = parameter(
        0.0, "Size of the fixes' Gauss-Markov bias per axis, m; 0 for none.", low=0.0, high=1e4
    )
    time: float = parameter(10.0, "The bias's correlation time, s.", low=1e-3, high=1e6)


@dataclass(frozen=True)
class ChannelSettings:
    dropout: float = parameter(
        0.0, "Probability that a fix holds only `origin` plus noise.", low=0.0, high=0.95
    )
    fading_mean: float = parameter(
        1.0, "Mean of the factor on a fix's displacement from `origin`.", low=0.01, high=100.0
    )
    fading_std: float = parameter(0.0, "Standard deviation of that factor.", low=0.0, high=10.0)
    origin: Floats = parameter((0.0, 0.0), "Where a lost signal reads, m.", lengths=(2,))


@dataclass(frozen=True)
class SensorSettings:
    topic: str = parameter("", "Input topic; the sensor's name if empty.")
    type: str = parameter(
        "",
        f"Message type: {', '.join(MEASURES)}. The sensors `position` and `velocity` default to "
        "the two WithCovarianceStamped types, and `ranges` to Range. With `range.field`, any "
        "type, as package/msg/Name.",
    )
    use: Names = parameter(
        (),
        "What to fuse. By default position from poses, points and fixes, velocity and yaw_rate "
        "from twists and Odometry, yaw_rate from Imu.",
        choices=("position", "heading", "velocity", "yaw_rate", "range"),
    )
    kind: str = parameter(
        "auto",
        "What gives the positions, which sets the slow error that learned regions allow for: a "
        "satellite receiver, or a local system such as AMCL or UWB. auto is gnss for a NavSatFix.",
        choices=("auto", *KINDS),
    )
    offset: Floats = parameter(
        (),
        "Mount in the base frame: x, y; or x, y, yaw; or x, y, z, roll, pitch, yaw (m, rad). "
        "A range tag's three are x, y, z. If empty it comes from /tf_static, else it is zero.",
        lengths=(2, 3, 6),
        low=-1e3,
        high=1e3,
    )
    frame: str = parameter(
        "", "The sensor's frame in /tf_static, for messages that do not name it (poses, points)."
    )
    velocity_frame: str = parameter(
        "auto",
        "Frame of the twist; auto follows child_frame_id or frame_id.",
        choices=("auto", "body", "world"),
    )
    use_message_covariance: bool = parameter(
        True, "Prefer a message's own covariance, where usable, to configured Gaussian noise."
    )
    learn: bool = parameter(
        True,
        "Learn the errors that these parameters do not state. If false, the messages' covariance "
        "or else the default noise is believed.",
    )
    learned: SensorHeadStart = field(default_factory=SensorHeadStart)
    position_noise: NoiseSettings = field(default_factory=NoiseSettings)
    velocity_noise: NoiseSettings = field(default_factory=NoiseSettings)
    heading_std: float = parameter(Guess(0.1), "Heading noise, rad.", low=1e-6, high=10.0)
    yaw_rate_std: float = parameter(Guess(0.05), "Yaw rate noise, rad/s.", low=1e-6, high=100.0)
    yaw_rate_bias: float = parameter(
        0.0, "What the yaw rate reads when not turning, rad/s; it is taken off.", low=-1e2, high=1e2
    )
    yaw_rate_scale: float = parameter(
        1.0,
        "How much the yaw rate over-states turns; it is divided out. 57.3 for degrees a second, "
        "-1 for a wrong sign.",
        low=-1e6,
        high=1e6,
    )
    velocity_scale: float = parameter(
        1.0,
        "How much the velocity over-states speed; it is divided out. 3.6 for km/h, -1 for a wrong "
        "sign. Noises and covariances stay in m/s.",
        low=-1e6,
        high=1e6,
    )
    heading_offset: float = parameter(
        0.0, "What the heading reads when the robot faces along x, rad.", low=-7.0, high=7.0
    )
    heading_clockwise: bool = parameter(False, "The heading grows clockwise, as a compass's does.")
    range: RangeSettings = field(default_factory=RangeSettings)
    bias: BiasSettings = field(default_factory=BiasSettings)
    channel: ChannelSettings = field(default_factory=ChannelSettings)
    delay: float = parameter(
        0.0, "How long before its stamp a fix was really taken, s.", low=-5.0, high=5.0
    )
    scale: float = parameter(
        1.0,
        "How much the fixes over-state distances from `scale_centre`; it is divided out.",
        low=0.5,
        high=2.0,
    )
    scale_centre: Floats = parameter(
        (0.0, 0.0), "The point that `scale` leaves in place, m.", lengths=(2,)
    )
    timeout: float = parameter(
        2.0, "Silence after which diagnostics warn, s.", low=0.01, high=1e6, live=True
    )

    @property
    def learns_position(self) -> bool:
        law = self.position_noise
        stated = law.std or law.type != "gaussian" or law.weights or law.values or self.bias.std
        return "position" in self.use and self.learn and not stated

    @property
    def is_gnss(self) -> bool:
        return self.kind == "gnss" or (self.kind == "auto" and self.type == "NavSatFix")

    def resolved(self, name: str) -> "SensorSettings":
        """These settings with topic, type and use filled in and checked."""
        given = self.type or {**DEFAULT_TYPES, RANGE_SENSOR: "Range"}.get(name, "")
        kind, own = given.split("/")[-1], re.fullmatch(r"(\w+)/(?:msg/)?(\w+)", given)
        if own and self.range.field and (own[1], kind) != ("sensor_msgs", "Range"):
            kind, (possible, usual) = f"{own[1]}/msg/{kind}", MEASURES["Range"]
        elif kind in MEASURES and (kind == "Range" or not self.range.field):
            possible, usual = MEASURES[kind]
        else:
            raise InputError(
                f"sensors.{name}.type is {self.type!r}: choose one of {', '.join(MEASURES)}; or, "
                f"for ranges, give package/msg/Name and sensors.{name}.range.field"
            )
        for key in ("yaw_rate_scale", "velocity_scale"):
            if abs(getattr(self, key)) < 1e-6:
                raise InputError(f"sensors.{name}.{key} is divided out, so it cannot be 0: try 1")
        use = self.use or (("position",) if name == "position" else possible[:usual])
        for quantity in use:
            if quantity not in possible:
                raise InputError(
                    f"sensors.{name}.use: a {kind} holds no {quantity}; "
                    f"choose from {', '.join(possible)}"
                )
        return replace(self, topic=self.topic or name, type=kind, use=use)
