"""What a column's name says: its meaning, its unit, and the topic or sensor that it is from."""

import math
import re
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from nongauss_estimation.errors import InputError


def _units(*spellings: tuple[str, float]) -> dict[str, float]:
    return {word: factor for words, factor in spellings for word in words.split()}


# Names and units are compared in lower case, without their punctuation: `km/h` is `kmh`.
_TIME = _units(
    ("s sec secs second seconds", 1e9),
    ("ms msec msecs millis millisec millisecond milliseconds", 1e6),
    ("us µs μs usec usecs micros microsec microsecond microseconds", 1e3),
    ("ns nsec nsecs nanos nanosec nanosecs nanosecond nanoseconds", 1.0),
    ("min minutes", 60e9),
    ("h hours", 3600e9),
    ("days", 86_400e9),
    ("hhmmss hhmmsss hhmmssss hhmmsssss", 1e9),
)
_LENGTH = _units(
    ("m meter meters metre metres", 1.0),
    ("mm millimeters millimetres", 1e-3),
    ("cm centimeters centimetres", 1e-2),
    ("km kilometers kilometres", 1e3),
    ("ft feet", 0.3048),
    ("in inch inches", 0.0254),
)
_AREA = _units(("m2 m²", 1.0), ("mm2 mm²", 1e-6), ("cm2 cm²", 1e-4))
_SPEED = _units(
    ("ms mps ms1 msec", 1.0), ("mms", 1e-3), ("cms", 1e-2), ("kmh kph kmph", 1 / 3.6),
    ("mph", 0.44704), ("kn kt kts knots", 1852 / 3600),
)  # fmt: skip
_TURN = _units(("rads radps radsec rads1", 1.0), ("degs degps degsec dps", math.pi / 180))
_DEGREES = _units(
    ("deg degs degree degrees dd decimal decimaldegrees dms ddmm dddmm ns ew", 1.0),
    ("n e degn dege degreesnorth degreeseast", 1.0),
    ("s w degw degreessouth degreeswest", -1.0),
    ("rad radians", 180 / math.pi),
    ("e7 dege7 1e7 1e7deg deg1e7", 1e-7),
)

_CLOCK = "utc|gmt|gpst?|unix|posix|epoch|iso(8601)?|ros(bag)?|elapsed|since|boot|start"
_TICKS = "(milli|micro|nano|[mun])?sec(ond)?s?|millis|micros|nanos|ms"
_PLACE = "(pose)*(position|pos|point|pose(2d)?|(transform)?translation)"
_AXIS = "(pos|position|coord|coordinate)?"
_SPREAD = "(std(dev|ev)?|sd|sigma|rms)"
_EAST, _NORTH = "(x|east(ing)?|lon|long|longitude)", "(y|north(ing)?|lat|latitude)"


class _Meaning(NamedTuple):
    units: Mapping[str, float]  # The factor to ours from each unit that it may be in.
    field: str  # Its spellings at the end of any name, as in /any/topic/FIELD.
    word: str = ""  # Those that are too common for that: alone, or beside one of `_SENSORS`.


# A column that is called by a key of this table has that meaning too.
MEANINGS = {
    "stamp": _Meaning(_TIME, "(header)+stamp"),  # Some versions of PlotJuggler say header twice.
    "date": _Meaning({}, "", f"({_CLOCK}|lcl|local)?date({_CLOCK})?|utcd"),
    "week": _Meaning({}, "", "(gps)?week(number)?|wn"),
    "t": _Meaning(
        _TIME,
        f"({_CLOCK})*(date)?(time|timestamp|stamp)({_CLOCK})*",
        f"({_CLOCK})?ts?|trel|utc|gpst|epoch|unix|elapsed|[ts]ow|itow|(created|recorded)at|"
        f"({_TICKS})({_CLOCK})*|(gps)?(time|seconds)ofweek",
    ),
    "x": _Meaning(
        _LENGTH, f"{_PLACE}x|easting|ebaseline", f"x{_AXIS}|([pt]|prsr)x|(x|pos)?east|(utm|enu)e"
    ),
    "y": _Meaning(
        _LENGTH, f"{_PLACE}y|northing|nbaseline", f"y{_AXIS}|([pt]|prsr)y|(y|pos)?north|(utm|enu)n"
    ),
    "latitude": _Meaning(_DEGREES, "lat|latitude"),
    "longitude": _Meaning(_DEGREES, "lon|lng|long|longitude"),
    "north_south": _Meaning({}, "", "ns|lat(itude)?(dir|direction|hemisphere|ref)"),
    "east_west": _Meaning({}, "", "ew|(lon|long|longitude)(dir|direction|hemisphere|ref)"),
    "status": _Meaning({}, "statusstatus", "(fix)?status"),
    "quality": _Meaning({}, "fix(type|quality)", "q|quality|qual|fix|valid"),
    "var_x": _Meaning(_AREA, "(pose|position)?covariance(0|00|r0c0)", "covxx?|xvar|variancex"),
    "var_y": _Meaning(
        _AREA, "(pose)?covariance(0?7|r1c1)|positioncovariance(4|r1c1)", "covyy?|yvar|variancey"
    ),
    "cov_xy": _Meaning(_AREA, "(pose|position)?covariance(0?1|r0c1)"),
    "covariance_type": _Meaning({}, "positioncovariancetype"),
    "std_x": _Meaning(_LENGTH, "", f"{_SPREAD}(e|{_EAST})|{_EAST}{_SPREAD}"),
    "std_y": _Meaning(_LENGTH, "", f"{_SPREAD}(n|{_NORTH})|{_NORTH}{_SPREAD}"),
    "std_xy": _Meaning(_LENGTH, "", "sdne|sden"),  # RTKLIB's: the covariance's root, with its sign.
    "accuracy": _Meaning(_LENGTH, "(h|hor|horiz|horizontal)(acc|accuracy)|eph", "accuracy"),
    "v": _Meaning(
        _SPEED, "(twist)*linearx", "v|(forward|linear)?speed|(forward|lin(ear)?)vel(ocity)?"
    ),
    "sideways": _Meaning(_SPEED, "(twist)*lineary"),
    "omega": _Meaning(
        _TURN, "(twist)*angularz|angularvelocityz", "omega|ω|(yaw|turn)rate|ang(ular)?vel(ocity)?"
    ),
    "frame_id": _Meaning({}, "(header)+frameid"),
    "child_frame_id": _Meaning({}, "childframeid"),
    "vx": _Meaning(_SPEED, ""),
    "vy": _Meaning(_SPEED, ""),
    "anchor": _Meaning({}, ""),
    **dict.fromkeys(("range", "z", "region_x", "region_y"), _Meaning(_LENGTH, "")),
    **dict.fromkeys(("region_xx", "region_xy", "region_yy"), _Meaning(_AREA, "")),
}
_SENSORS = re.compile(
    "field|gps|gnss|rtk|utm|uwb|amcl|slam|map|odom|wheel|mocap|vicon|robot|location|local|"
    "pose(2d)?|pos|position|point|loc|enu|tag|meas(ured)?|est(imated?)?|true|(ground)?truth|gt"
)
_OF_A_SENSOR = ("x", "y", "latitude", "longitude", "v", "omega")  # Its name may follow these.
_IN_DEGREES = {"x": "longitude", "y": "latitude"}
_OWN = {name.replace("_", ""): name for name in MEANINGS if name != "stamp"}
_FIELDS, _WORDS = (
    re.compile("|".join(f"(?P<{name}>{each[at]})" for name, each in MEANINGS.items() if each[at]))
    for at in (1, 2)
)
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W_A-Z]+")
_BRACKETED = re.compile(r"(.*?)\s*[\[(](?![\d;]+\])([^\[(]*)[\])]")
_LONGEST = 200  # Characters of a name that are looked at.


class Rank(IntEnum):
    """Of two columns with one meaning, the lower is read."""

    ASKED = 0
    OWN = 1  # It has the name that the manual gives, to the letter.
    TIME = 2  # time, stamp or timestamp
    SYNONYM = 3
    PREFIXED = 4


class Column(NamedTuple):
    place: int
    name: str  # As in the header.
    meaning: str = ""  # A key of `MEANINGS`, or empty.
    unit: str = ""
    source: str = ""  # The topic, or what else comes before the meaning.
    rank: Rank = Rank.PREFIXED

    @property
    def is_bare(self) -> bool:
        """Whether it has the manual's name, and states no unit."""
        return self.rank == Rank.OWN and not self.unit

    def factor(self) -> float:
        """To nanoseconds, degrees of latitude and longitude, or SI. A flag has no unit."""
        units = MEANINGS[self.meaning].units
        if units and self.unit and self.unit not in units:
            known = ", ".join({factor: word for word, factor in [*units.items()][::-1]}.values())
            raise InputError(f"the unit of {self.name} is unknown: convert it to one of {known}")
        return units.get(self.unit, 1.0)


def column_of(place: int, cell: str) -> Column:
    """The longest end of the name that has a meaning. In a path, that is made of whole fields."""
    name = " ".join(cell[:_LONGEST].split()).strip("#\"'\ufeff\u200b ")
    text, unit = match.groups() if (match := _BRACKETED.fullmatch(name)) else (name, "")
    text = re.sub(r"\[(\d);(\d)\]", r"r\1c\2", text)
    found = list(_WORD.finditer(re.sub("[°º]", " deg", text)))
    words = [each[0].lower() for each in found]
    is_path = re.search(r"\w[/.]\w{2}", text) is not None
    for start, word in enumerate(found):
        before = text[: word.start()]
        if text.startswith("/") if not start else is_path and before[-1] not in "/.":
            continue
        source = before.rstrip("/._-: ") if start else ""
        for end in range(max(start + 1, len(words) - 3), len(words) + 1):  # As in v_m_per_s.
            meaning = _meaning("".join(words[start:end]), "".join(words[:start]))
            if start and is_path and _SENSORS.fullmatch(words[start - 1]):  # As in /a/b_pose/x.
                meaning = meaning or words[start] * (words[start:end] in (["x"], ["y"]))
            if not meaning:
                continue
            suffix = _unit(" ".join(words[end:]))
            if end == len(words) or suffix in MEANINGS[meaning].units:
                rank = Rank.PREFIXED if start else _rank(text)
                unit = _unit(unit) or suffix
                if meaning == "t" and words[start] in _TIME:  # As in millis_since_boot.
                    unit = unit or words[start]
                if unit in ("deg", "degrees"):
                    meaning = _IN_DEGREES.get(meaning, meaning)
                return Column(place, name, meaning, unit, source, rank)
            if not start and _SENSORS.fullmatch(words[end]):  # As in x_gps_mm.
                suffix = _unit(" ".join(words[end + 1 :]))
                if meaning in _OF_A_SENSOR and (not suffix or suffix in MEANINGS[meaning].units):
                    return Column(place, name, meaning, _unit(unit) or suffix, words[end])
    return Column(place, name, unit=_unit(unit))


def _meaning(stem: str, before: str) -> str:
    if not before and stem in _OWN:
        return _OWN[stem]
    match = _FIELDS.fullmatch(stem)
    if match is None and (not before or _SENSORS.fullmatch(before)):
        match = _WORDS.fullmatch(stem)
    return (match and match.lastgroup) or ""


def _rank(text: str) -> Rank:
    stem = re.sub("_(s|ms|us|ns|m)$", "", re.sub("[ -]", "_", text.lower().strip("%# ")))
    if stem in ("time", "stamp", "timestamp"):
        return Rank.TIME
    return Rank.OWN if stem in (*MEANINGS, "ω") else Rank.SYNONYM


def _unit(text: str) -> str:
    """A ° in an unknown code page arrives as U+FFFD."""
    spelt = re.sub("[°º\ufffd]", "deg", text.lower()).replace("¹", "1")
    return re.sub(rf"\b(in(?= \w)|per|1970|8601|wgs.?84|{_CLOCK})\b|[\W_]", "", spelt)
