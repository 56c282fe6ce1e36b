"""The simulator's parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from nongauss_estimation.config.anchors import AnchorSettings, SimulatedRangeSettings
from nongauss_estimation.config.noise import NoiseSettings
from nongauss_estimation.config.schema import parameter
from nongauss_estimation.config.sensor import ChannelSettings
from nongauss_estimation.errors import InputError

PAPER = ("nominal", "rare_collision")
GUARDED = ("guarded_crossing", "head_on", "overtaking")  # Their robots obey `cmd_vel`.


@dataclass(frozen=True)
class SensingSettings:
    position_noise: NoiseSettings = field(default_factory=NoiseSettings)
    velocity_noise: NoiseSettings = field(default_factory=NoiseSettings)
    heading_std: float = parameter(0.05, "Heading noise, rad.", low=1e-6, high=10.0)
    yaw_rate_std: float = parameter(0.02, "Yaw rate noise, rad/s.", low=1e-6, high=100.0)
    channel: ChannelSettings = field(default_factory=ChannelSettings)
    ranges: SimulatedRangeSettings = field(default_factory=SimulatedRangeSettings)
    loss: float = parameter(0.0, "Probability that a fix is never sent.", low=0.0, high=1.0)
    latency: float = parameter(0.0, "Delay of each fix, s.", low=0.0, high=60.0)
    jitter: float = parameter(0.0, "Largest further, random delay, s.", low=0.0, high=60.0)


FAULT_INPUTS = ("localiser", "heading", "wheels", "gyro", "commands", "base")
# Each way in which a signal can go wrong, with its usual size if it has one.
FAULT_KINDS = {
    **dict.fromkeys(("silent", "lossy", "frozen", "zero", "sign", "nan"), 0.0),
    "scale": 3.0,
    "offset": 1.0,
    "drift": 0.5,
    "noise": 0.5,
    "spikes": 10.0,
    "late": 1.0,
    "lagging": 1.0,
    "clock": 3600.0,
}


@dataclass(frozen=True)
class FaultSettings:
    input: str = parameter("none", "What goes wrong.", choices=("none", *FAULT_INPUTS))
    kind: str = parameter("frozen", "How it goes wrong.", choices=tuple(FAULT_KINDS))
    size: float = parameter(
        0.0,
        "The factor, offset, drift per second, deviation or delay; 0 for a usual one.",
        low=-1e6,
        high=1e6,
    )
    robot: int = parameter(1, "Whose input it is, counted from 1.", low=1, high=1000)
    start: float = parameter(6.0, "Time into the run at which it begins, s.", low=0.0, high=1e6)
    duration: float = parameter(0.0, "How long it lasts, s; 0 for good.", low=0.0, high=1e6)

    @property
    def amount(self) -> float:
        return self.size or FAULT_KINDS.get(self.kind, 0.0)


@dataclass(frozen=True)
class SimulatorSettings:
    scenario: str = parameter(
        "rare_collision", "What the robots do.", choices=(*PAPER, "crossing", "warehouse", *GUARDED)
    )
    robot_count: int = parameter(
        4, "Robots, except in the paper's two scenarios.", low=2, high=1000
    )
    seed: int = parameter(0, "Seed of all randomness.", low=0, high=2**53)
    world_frame: str = parameter("map", "The frame of the fixes and the truth.")
    publish_clock: bool = parameter(False, "Drive /clock, one tick per step.")
    time_scale: float = parameter(
        1.0, "Speed of that clock relative to real time.", low=0.01, high=20.0
    )
    wait_for_nodes: float = parameter(
        3.0, "Longest wait for each robot's estimator and for a monitor, s.", low=0.0, high=3600.0
    )
    wait_for_viewer: bool = parameter(
        False, "Within that time, also wait for a subscriber to each robot's `ground_truth`."
    )
    start_delay: float = parameter(
        1.5, "Further wait before the robots start, s.", low=0.0, high=3600.0
    )
    repeat_after: float = parameter(
        0.0, "Reset the estimators and run again after this long, s; 0 for never.", low=0.0
    )
    anchors: Mapping[str, AnchorSettings] = field(default_factory=dict)
    sensing: SensingSettings = field(default_factory=SensingSettings)
    fault: FaultSettings = field(default_factory=FaultSettings)

    def __post_init__(self) -> None:
        fault, count = self.fault, 2 if self.scenario in PAPER else self.robot_count
        if fault.robot > count:
            raise InputError(f"fault.robot is {fault.robot}: give a robot from 1 to {count}")
        if fault.input in ("commands", "base") and self.scenario not in GUARDED:
            raise InputError(f"fault.input {fault.input} needs one of {', '.join(GUARDED)}")
        if fault.input in ("commands", "base") and fault.kind == "clock":
            raise InputError("fault.kind clock needs a sensor, since a Twist has no stamp")
