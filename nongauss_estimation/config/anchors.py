"""Where the anchors of range sensors stand, and how ranges are read from a message."""

import re
from dataclasses import dataclass

from nongauss_estimation.config.schema import Floats, parameter
from nongauss_estimation.errors import InputError

RANGE_SENSOR = "ranges"  # The sensor that anchors imply, if no other measures ranges.
_WHOLE = re.compile(r"\+?(\d{1,30})(?:[.,]0*)?|(0x[0-9a-f]{1,30})", re.ASCII)


def anchor_name(text: str) -> str:
    """The name as a parameter file can hold it."""
    whole = _WHOLE.fullmatch(text := text.strip().lstrip("/'"))
    return whole[1] if whole and whole[1] else re.sub(r"\W", "_", text)


def anchor_key(text: str) -> str:
    """What the spellings of one name share: 26, 026, 26.0 and 0x1A are one anchor."""
    whole = _WHOLE.fullmatch(name := anchor_name(text).lower())
    return name if whole is None else str(int(name, 10 if whole[1] else 16))


@dataclass(frozen=True)
class AnchorSettings:
    position: Floats = parameter(
        (),
        "The anchor's x and y in the world frame, and optionally its height above the tag, m.",
        lengths=(2, 3),
        low=-1e8,
        high=1e8,
    )


@dataclass(frozen=True)
class RangeSettings:
    field: str = parameter(
        "",
        "The message's field that holds the range, with dots for nesting; arrays are read whole. "
        "`range` for a Range.",
    )
    anchor_field: str = parameter(
        "",
        "The field that names the anchor. If empty: header.frame_id for one range, and the "
        "place in the array, from 0, for several.",
    )
    anchor: str = parameter("", "The anchor's name, where each anchor has a topic of its own.")
    stamp_on_arrival: bool = parameter(
        False, "Pass over the header's stamp, for a driver that leaves it at zero."
    )
    unit: float = parameter(
        1.0, "Metres per unit of the range: 0.001 for mm, 0.01 for cm.", low=1e-9, high=1e3
    )
    limit: float = parameter(1e3, "A longer range is dropped as absurd, m.", low=0.1, high=1e8)
    anchor_prefix: str = parameter(
        "", "Put before an anchor's name to give its frame in /tf_static, such as `anchor_`."
    )


@dataclass(frozen=True)
class SimulatedRangeSettings:
    std: float = parameter(0.05, "Noise of a range in line of sight, m.", low=0.0, high=100.0)
    scale: float = parameter(1.0, "Factor on every distance.", low=0.5, high=2.0)
    offset: float = parameter(0.0, "Added to every range, m.", low=-100.0, high=100.0)
    loss: float = parameter(0.0, "Probability that a range is never sent.", low=0.0, high=1.0)
    walls: Floats = parameter(
        (), "x1, y1, x2, y2 of each wall that blocks ranges, m. Robots drive through them."
    )
    wall_excess: float = parameter(
        0.5, "Mean of the exponential length that each wall adds, m.", low=0.0, high=100.0
    )
    wall_loss: float = parameter(0.3, "Probability that a wall stops a range.", low=0.0, high=1.0)

    def __post_init__(self) -> None:
        if len(self.walls) % 4:
            raise InputError("sensing.ranges.walls needs four numbers a wall: x1, y1, x2, y2")

    @property
    def segments(self) -> list[tuple[complex, complex]]:
        ends = list(map(complex, self.walls[::2], self.walls[1::2]))
        return list(zip(ends[::2], ends[1::2], strict=True))
