"""How a motion input can be wrong. Each explanation changes one thing, and pays a fixed penalty."""

import cmath
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from nongauss_estimation.config.sensor import SensorSettings
from nongauss_estimation.tracking.diagnosis.comparison import BIAS, CRAB, SKID, STEERING, Comparison
from nongauss_estimation.tracking.diagnosis.window import ANY_SCALE, SOUND_SCALE, VELOCITIES, Fit
from nongauss_estimation.tracking.measurement import Kind
from nongauss_estimation.tracking.odometry import QUANTITIES, Key, its

_SPEED_UNITS = {"km/h": 3.6, "cm/s, or rpm": 100.0, "mm/s": 1000.0}
_TURN_UNITS = {
    "degrees a second": math.degrees(1.0),
    "rpm": 60.0 / math.tau,
    "revolutions a second": 1.0 / math.tau,
}
_LONG = 12.0  # s. Drifting fixes seldom imitate a steady drive for longer.
NO_REASON = "for no reason that shows"
STANDING = "the robot stands"
SLIPPING = "which looks like slip or a stuck robot: no parameter mends that"

Found = tuple[Fit, str] | None  # Its fit, and the fault in words; None if it does not apply.


def _scale(seen: Comparison) -> Found:
    if seen.key[0] == Kind.BODY_VELOCITY:
        share = abs((fit := seen.window.fit(seen.path, ANY_SCALE)).gain)
    else:
        fit = seen.window.fit(np.outer([1, -1], seen.path), ANY_SCALE, CRAB)
        share = abs(fit.gain) * (1 - 2 * fit.path)
    stands = abs(share) < 0.5 / SKID and seen.proven
    if not seen.path.any() or (seen.is_frozen and seen.proven and not stands):
        return None
    if (seen.proven or abs(share) < 0.5) and seen.window.is_smooth:
        return None  # Such a receiver may hold still after the robot has set off, and catch up.
    if seen.proven and share > 1.0 and (seen.window.seconds < _LONG or share > 2.0 * SKID):
        return None  # Wheels that have been right may slip. Fixes that outrun them may be adrift.
    still = abs(fit.chords).sum() ** 2 < 3.0**2 * seen.window.noises.mean() or not share
    if seen.key[0] == Kind.BODY_VELOCITY and (still or (seen.proven and share < 1.0)):
        shown = STANDING if stands or still else f"{share:.0%} of that travel"
        return fit, f"its wheels turn but the fixes show {shown}, {SLIPPING}"
    return None if still else (fit, scaled(seen.key, seen.sensor, 1.0 / share))


def _frozen(seen: Comparison) -> Found:
    window, (kind, name) = seen.window, seen.key
    if not seen.is_frozen or not (seen.proven or seen.integral.is_blank or kind in STEERING):
        return None
    if kind in STEERING:
        fit = window.fit(seen.steered(seen.steady_turns()))
    else:  # Drift seldom keeps both a steady pace and a steady turn.
        turn = np.angle(window.chords[1:].dot(window.chords[:-1].conj())) / window.spans.mean()
        paths = seen.steered(np.outer([0.0, turn], window.times), window.durations)
        fit = window.fit(paths, ANY_SCALE)
    omit = f"leave {QUANTITIES[kind]} out of sensors.{name}.use"
    if seen.integral.is_blank:
        what = its(kind) if kind in STEERING else "its twist"
        return fit, f"{what} reads zero as the robot moves, as if never filled in: {omit}"
    what = f"reads {'the same' if seen.integral.value or kind in STEERING else 'zero'}"
    return fit, f"{its(kind)} {what} as the robot moves, as if frozen: check it, or {omit}"


def _turn_scale(seen: Comparison) -> Found:
    gains = seen.slopes(seen.angles)
    fit = seen.window.fit(seen.steered(gains * seen.angles))
    factor = 1.0 / (gains.item(fit.path) or 1e-9)
    # A sensor that has been right seldom changes its sign or its unit.
    return fit._replace(cost=fit.cost + 2.0 * seen.proven), scaled(seen.key, seen.sensor, factor)


def _turn_bias(seen: Comparison) -> Found:
    biases = seen.slopes(seen.window.times, seen.angles)
    fit = seen.window.fit(seen.steered(seen.angles + biases * seen.window.times))
    if abs(biases.item(fit.path)) * seen.window.spans.max() > math.pi:
        return None  # The fixes cannot tell that from a whole circle less in each leg.
    bias = seen.sensor.yaw_rate_bias - biases.item(fit.path) * seen.sensor.yaw_rate_scale
    return fit, (
        "its yaw rate shows a turn that the robot does not make, which looks like a bias: "
        f"if it reads so at rest, set sensors.{seen.key[1]}.yaw_rate_bias: {bias:.2g}"
    )


def _turn_axis(seen: Comparison) -> Found:
    if abs(seen.window.steps(seen.key)).sum() > BIAS * seen.window.seconds or seen.is_frozen:
        return None
    paths = np.vstack([seen.steady_turns(), seen.slopes(seen.angles) * seen.angles])
    return seen.window.fit(seen.steered(paths)), (
        "its yaw rate misses the robot's turns, which looks like the wrong axis: give its "
        f"mount's roll and pitch in sensors.{seen.key[1]}.offset"
    )


def _outvoted(seen: Comparison) -> Found:
    if not seen.peers:
        return None
    paths = seen.steered(np.array([seen.window.angles(each) for each in seen.peers]))
    return seen.window.fit(paths), (
        f"{its(seen.key[0])} disagrees with the other sensors, {NO_REASON}: check its "
        f"frame and unit, or leave {QUANTITIES[seen.key[0]]} out of sensors.{seen.key[1]}.use"
    )


def _heading(seen: Comparison, sign: float = 1.0) -> Found:
    """The heading, as corrected so far, reads an offset plus `sign` times the truth."""
    fit, sensor, name = seen.window.fit(seen.steered(sign * seen.angles)), seen.sensor, seen.key[1]
    offset = -sign * cmath.phase(fit.gain) * (1 - 2 * sensor.heading_clockwise)
    offset, clockwise = (
        _tidy(sensor.heading_offset + offset),
        sensor.heading_clockwise != (sign < 0),
    )
    mend = f"sensors.{name}.heading_offset: {offset:.3f}"
    mend += f" and sensors.{name}.heading_clockwise: {str(clockwise).lower()}" * (sign < 0)
    look = f"is {math.degrees(offset):+.0f}° off, which looks like a frame or a mount"
    if clockwise:
        ned = offset == math.pi / 2.0
        look = f"runs clockwise, which looks like {'a compass (NED)' if ned else 'a wrong sign'}"
    return fit, f"its heading {look}: set {mend}"


def _frame(seen: Comparison) -> Found:
    window, true = seen.window, "body" if seen.key[0] == Kind.WORLD_VELOCITY else "world"
    travel = window.legs(seen.steps)
    if (abs(travel.imag).sum() < CRAB * abs(travel).sum()) == (true == "world"):
        return None
    fit = (
        window.fit(travel, SOUND_SCALE, CRAB)
        if true == "world"
        else window.fit(seen.any_course(seen.steps))
    )
    return fit, (
        f"its twist does not point where the robot goes, which looks like one in the {true} frame: "
        f"set sensors.{seen.speed[1]}.velocity_frame: {true}"
    )


def _twist_axes(seen: Comparison) -> Found:
    """Robots mostly drive forward. If the heading makes it so, it is the twist that is turned."""
    turn, sensor = -cmath.phase(seen.steps.sum()), seen.sensors[seen.speed[1]]
    if abs(turn) < CRAB:
        return None
    fit = seen.as_it_is(seen.path * cmath.rect(1.0, turn))
    if abs(turn) > math.pi - CRAB:
        return fit, scaled(seen.speed, sensor, -1.0)
    *mount, yaw = sensor.offset if len(sensor.offset) > 2 else (*(sensor.offset or (0.0, 0.0)), 0.0)
    return fit, (
        f"its twist points {math.degrees(-turn):+.0f}° from the robot's travel, which looks like "
        f"swapped axes: set sensors.{seen.speed[1]}.offset: {[*mount, round(_tidy(turn + yaw), 3)]}"
    )


def _north_east(seen: Comparison) -> Found:
    return seen.as_it_is(1j * seen.path.conj()), (
        "its velocity is mirrored, which looks like north and east on swapped axes (NED): "
        f"publish east as x, or leave velocity out of sensors.{seen.key[1]}.use"
    )


class Explanation(NamedTuple):
    tries: tuple[Kind, ...]  # The inputs whose misfit it may explain.
    fit: Callable[[Comparison], Found]
    penalty: float  # About 2 for each number that is fitted, beyond those of "all sound".
    blames_speed: bool = False  # And not the yaw rate or the heading that showed it.


EXPLANATIONS = (
    Explanation(VELOCITIES, _scale, 2.0),
    Explanation((*VELOCITIES, *STEERING), _frozen, 0.0),
    Explanation((Kind.WORLD_VELOCITY, *STEERING), _frame, 0.0, blames_speed=True),
    Explanation((Kind.WORLD_VELOCITY,), _north_east, 1.0),
    Explanation((Kind.YAW_RATE,), _turn_scale, 2.0),
    Explanation((Kind.YAW_RATE,), _turn_bias, 2.0),
    Explanation((Kind.YAW_RATE,), _turn_axis, 1.0),
    Explanation((Kind.HEADING,), _heading, 2.0),
    Explanation((Kind.HEADING,), lambda seen: _heading(seen, -1.0), 3.0),
    Explanation((Kind.HEADING,), _twist_axes, 0.0, blames_speed=True),
    Explanation(STEERING, _outvoted, 5.0),
)


def scaled(key: Key, sensor: SensorSettings, factor: float) -> str:
    """Words for an input that, as corrected so far, reads this many times the truth."""
    # Wheels misjudge turns more than distances, so a unit may be further from the factor.
    turns = key[0] == Kind.YAW_RATE
    name, match = ("yaw_rate_scale", 1.5) if turns else ("velocity_scale", 1.15)
    units: Mapping[str, float] = {"": 1.0, **(_TURN_UNITS if turns else _SPEED_UNITS)}
    factor = float(f"{factor * getattr(sensor, name):.3g}")
    other = "another unit" + ", such as rpm, or a wrong wheel radius" * (not turns)
    matches = (each for each in units.items() if 1.0 / match < abs(factor) / each[1] < match)
    unit, size = next(matches, (other, abs(factor)))
    looks = " and ".join(filter(None, ["a wrong sign" * (factor < 0.0), unit])) or "a stale scale"
    return (
        f"{its(key[0])} reads {factor:g} times the robot's, which looks like {looks}: "
        f"set sensors.{key[1]}.{name}: {math.copysign(size, factor):.4g}"
    )


def _tidy(angle: float) -> float:
    """Within ±π, and a right angle if it is within what a short drive can tell of one."""
    square = (0.0, math.pi / 2.0, math.pi, -math.pi / 2.0)[round(angle / (math.pi / 2.0)) % 4]
    is_near = abs(math.remainder(angle - square, math.tau)) < 0.12
    return square if is_near else math.remainder(angle, math.tau)
