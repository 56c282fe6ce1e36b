"""Which of a header's columns to read for what, where several could serve."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from nongauss_estimation.errors import InputError
from nongauss_estimation.logs.bag_topics import (
    NOT_A_SENSOR,
    TRUTH,
    find_topic,
    in_namespace,
    namespaces_of,
)
from nongauss_estimation.logs.tables.cells import is_number
from nongauss_estimation.logs.tables.names import MEANINGS, Column, Rank, column_of
from nongauss_estimation.tracking.measurement import SECOND

Taken = dict[str, Column]  # By meaning.

POSITIONS = (("x", "y"), ("latitude", "longitude"))
_CLAIMS = ("var_x", "var_y", "cov_xy", "std_x", "std_y", "std_xy")
_OF_A_RECEIVER = ("status", "quality", "accuracy", "covariance_type", "north_south", "east_west")
_OWN = ("v", "omega", "vx", "vy", "anchor", "range")
_BESIDE = ("v", "omega", "vx", "vy", *_CLAIMS)  # What a log may hold beside its positions.
_OF_A_MESSAGE = ("stamp", "sideways", "frame_id")
# Links of TF, accelerations, and one pose of a path or an array.
_NOT_A_TRACK = re.compile(r"^/?tf|/tf|accel|\[\d+\]|\.\d+$|(poses|transforms)\d+")
_TRUE = re.compile(f"{TRUTH}|^true$", re.IGNORECASE)
_TICKS = re.compile(r"(?i)(milli|micro|nano|[mun])?sec(ond)?s?$|(?<=_)[mun]?s$")  # A name's end.
_LISTED = 8  # Names in one message.


class Wishes(NamedTuple):
    """What the user said of a file's columns. Topics are by role, as in --position-topic."""

    topics: Mapping[str, str] = {}
    columns: Mapping[str, str] = {}  # A column's name by meaning; empty to read none.
    namespace: str = ""
    configured: Mapping[str, str] = {}  # The parameters' topics, which the file need not have.


def some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _LISTED} more" * (len(names) > _LISTED)
    return ", ".join(names[:_LISTED]) + more


def columns_of(header: Sequence[str], named: Mapping[str, str] = {}) -> list[Column]:
    """`named` gives some of them a meaning, whatever they are called."""
    if unknown := sorted(set(named) - set(MEANINGS)):
        raise InputError(
            f"--columns has {unknown[0]}: choose from t, x, y, latitude, longitude, accuracy, "
            "var_x, var_y, cov_xy, v, omega, vx, vy, anchor and range"
        )
    columns = [column_of(*each) for each in enumerate(header) if not is_number(each[1])]
    ros1 = any(each.name.startswith("field.") for each in columns)
    topics = {each.source for each in columns if each.meaning == "stamp"}
    meanings = {name.strip().lower(): meaning for meaning, name in named.items() if name}
    for at, each in enumerate(columns):
        if meaning := meanings.get(each.name.lower()):
            each = each._replace(meaning=meaning, rank=Rank.ASKED)
        elif each.meaning in named:
            each = each._replace(meaning="")
        if ros1 and each.name in ("%time", "field.header.stamp"):
            each = each._replace(unit="ns")
        if each.source not in topics:  # /a/pose/pose/position/x may be of /a or of /a/pose.
            longer = topics.intersection(namespaces_of(each.name))
            each = each._replace(source=max([each.source, *longer], key=len))
        columns[at] = each
    return columns


def best(columns: Sequence[Column], meaning: str) -> Column | None:
    able = sorted((each for each in columns if each.meaning == meaning), key=lambda each: each.rank)
    tied = [each.name for each in able if each.rank == able[0].rank]
    if len(tied) > 1 and able[0].rank <= Rank.OWN:
        raise InputError(f"two columns are called {meaning}: keep one")
    if len(tied) > 1:
        raise InputError(
            f"{meaning} could be {some(tied)}: call one of them {meaning}, or in a log choose "
            f"with --columns {meaning}=NAME"
        )
    return able[0] if able else None


def time_columns(columns: Sequence[Column], meaning: str = "t") -> Taken:
    """The time, with the column of its fraction, its GPS week or its date if it has one."""
    counted = [each for each in columns if each.meaning == meaning and _TICKS.search(each.name)]
    wholes = {_TICKS.sub("", each.name): each for each in counted if each.factor() == SECOND}
    fractions = {
        whole.name: each
        for each in counted
        if (whole := wholes.get(_TICKS.sub("", each.name))) and each.factor() < SECOND
    }
    rest = [each for each in columns if each not in fractions.values()]
    date = next((each for each in columns if each.meaning == "date"), None)
    if (time := best(rest, meaning)) is None:
        return {"t": date._replace(meaning="t")} if date else {}
    if time.name in fractions:
        return {"t": time, "nanosec": fractions[time.name]}
    week = next((each for each in columns if each.meaning == "week"), None)
    if week and re.search("(?i)[ts]ow|of.?week", time.name):
        return {"t": time, "week": week}
    return {"t": time, "date": date} if date else {"t": time}


class Chooser:
    """Chooses as for a bag's topics. `notes` name what else could have served.

    A file with the manual's `t,x,y` or `t,anchor,range` is in the manual's format: there a column
    with another name is its author's own, and is read only on request.
    """

    def __init__(self, columns: Sequence[Column], wishes: Wishes, role: str) -> None:
        self._columns, self._wishes = [each for each in columns if each.meaning], wishes
        self._minutes = any(re.fullmatch("(?i)min(ute)?s?", each.name) for each in columns)
        self.notes: list[str] = []
        own = {each.meaning for each in columns if Rank.OWN <= each.rank <= Rank.TIME}
        ranged = role == "position" and own >= {"t", "anchor", "range"}
        self._plain = (own >= {"t", "x", "y"} or ranged) and not wishes.topics
        if self._plain:
            self._leave_synonyms(tell=role == "position")
        self.by_source: dict[str, list[Column]] = {}
        for each in self._columns:
            self.by_source.setdefault(each.source, []).append(each)
        if wishes.topics and not any(self.by_source) and "truth" not in wishes.topics:
            raise InputError("is a CSV file, which has no topics to choose")

    def _leave_synonyms(self, *, tell: bool) -> None:
        left = {each for each in self._columns if each.meaning in _BESIDE and each.rank > Rank.OWN}
        unread = {each.meaning: each.name for each in sorted(left, reverse=True)}
        self._columns = [
            each for each in self._columns if each not in left and each.meaning not in _OF_A_MESSAGE
        ]
        for each in self._columns:
            unread.pop(each.meaning, None)
        if tell and len(unread) > 1:  # None is of use without a second.
            pairs = ",".join(f"{each}={unread[each]}" for each in _BESIDE if each in unread)
            self.notes.append(f"More could be read, with --columns '{pairs}'")

    def time(self) -> Taken:
        taken = time_columns(self._columns)
        if self._minutes and taken and re.fullmatch("(?i)sec(ond)?s?", taken["t"].name):
            raise InputError("the time is in several columns: join them in one, as hh:mm:ss")
        others = [
            each.name
            for each in self._columns
            if each.meaning == "t" and each not in taken.values() and "/" not in each.name
        ]
        if others and "nanosec" not in taken and taken["t"].rank > Rank.OWN:
            self.notes.append(f"t could also be {some(others)}: choose with --columns t=NAME")
        return taken

    def position(self, role: str) -> Taken:
        """With what the same source says of its accuracy. `role` is `position` or `truth`."""
        taken = self._choose(role, POSITIONS)
        if not taken:
            return {}
        source = next(iter(taken.values())).source
        beside = [
            each for each in self._columns if each.source == source or each.rank == Rank.ASKED
        ]
        if len(self._candidates(POSITIONS)) == 1:
            beside += self.by_source.get("", [])
        wanted = set(_CLAIMS) if role == "position" else set()
        if "latitude" in taken:
            wanted |= set(_OF_A_RECEIVER)
            if "e7" in taken["latitude"].unit:  # Beside these, u-blox has mm and PX4 has m.
                beside = [each for each in beside if each.meaning != "accuracy" or each.unit]
        for each in sorted(beside, key=lambda each: each.rank):
            first = taken.setdefault(each.meaning, each) if each.meaning in wanted else each
            if first != each and first.rank > Rank.OWN:
                option = f"choose with --columns {each.meaning}=NAME"
                self.notes.append(f"{each.meaning} could also be {each.name}: {option}")
        for claim in (_CLAIMS[:3], _CLAIMS[3:]):
            if not set(claim[:2]) <= set(taken):  # Half a claim is passed over.
                taken = {name: each for name, each in taken.items() if name not in claim}
        return taken

    def motion(self) -> Taken:
        """A speed is of use only with a yaw rate: its own source's, unless an Imu is asked for."""
        if not self._candidates([("omega",)]) and "velocity" not in self._wishes.topics:
            return {}
        speed, imu = self._choose("velocity", [("v",)]), self._asked("imu", [("omega",)])
        if not speed:
            if imu and "imu" in self._wishes.topics:
                raise InputError("an Imu helps only beside a velocity: give --velocity-topic too")
            return {}
        beside = self.by_source[speed["v"].source]
        for name in ("omega", "sideways"):
            speed |= {name: found} if (found := best(beside, name)) else {}
        if imu or "omega" not in speed:
            speed |= imu or self._choose("imu", [("omega",)])
        return speed if "omega" in speed or "velocity" in self._wishes.topics else {}

    def own(self) -> Taken:
        """The velocities and ranges that have the manual's names, or were given them."""
        named = [each for each in self._columns if each.rank <= Rank.OWN]
        return {name: found for name in _OWN if (found := best(named, name))}

    def _candidates(self, sets: Sequence[Sequence[str]]) -> list[list[Column]]:
        """For each source and each set of meanings that it has whole, the first column of each."""
        asked = [each for each in self._columns if each.rank == Rank.ASKED]
        spaced = in_namespace(dict.fromkeys(self.by_source, ""), self._wishes.namespace)
        found = {}
        for source in spaced:
            ranked = sorted([*asked, *self.by_source[source]], key=lambda each: each.rank)
            first = {each.meaning: each for each in reversed(ranked)}
            for names in sets:
                pair = [first[name] for name in names if name in first]
                if len(pair) == len(names):
                    found[tuple(pair)] = pair
        return list(found.values())

    def _asked(self, role: str, sets: Sequence[Sequence[str]]) -> Taken:
        able = self._candidates(sets)
        if not (name := self._wishes.topics.get(role) or self._wishes.configured.get(role)):
            return {}
        topic = find_topic(name, {each[0].source: "" for each in able})
        found = [each for each in able if each[0].source == topic] or [
            each for each in able if f"{each[0].name}/".startswith(f"{name}/")
        ]
        if not found and role in self._wishes.topics:
            raise InputError(f"--{role}-topic {name} is no such topic; there are: {_listed(able)}")
        return self._taken(found[0]) if found else {}

    def _choose(self, role: str, sets: Sequence[Sequence[str]]) -> Taken:
        able = self._candidates(sets)
        named = [each for each in able if _rank(each) == Rank.ASKED]
        if taken := self._taken(named[0]) if named else self._asked(role, sets):
            return taken
        likely = self._likely(role, able)
        topics = role == "truth" or all(each[0].source for each in able)
        option = f"--{role}-topic" if topics else "--columns"
        needed = role in ("position", "truth") and not self._plain
        if len(likely) > 1 or (able and not likely and needed):
            raise InputError(
                f"choose the {role} with {option}; the candidates are: {_listed(able)}"
            )
        if likely and (others := [each for each in able if each != likely[0]]) and role != "imu":
            self.notes.append(f"The {role} could also be {_listed(others)}: choose with {option}")
        return self._taken(likely[0]) if likely else {}

    def _likely(self, role: str, able: list[list[Column]]) -> list[list[Column]]:
        own = [each for each in able if _rank(each) == Rank.OWN]
        if own or self._plain:
            return [each for each in own if each[0].meaning != "latitude" or not self._plain][:1]
        able = [each for each in able if not _NOT_A_TRACK.search(each[0].source)]
        if role == "truth":
            return [each for each in able if _TRUE.search(each[0].source)] or able
        for unlikely in (_TRUE, NOT_A_SENSOR):
            able = [each for each in able if not unlikely.search(each[0].source)]
        if role == "position":  # Odometry drifts, so it is the position only when nothing else is.
            able = [each for each in able if "odom" not in each[0].source] or able
        return [each for each in able if not each[0].source] or able

    def _taken(self, candidate: list[Column]) -> Taken:
        """A tie within its source is refused."""
        for each in candidate:
            best(self.by_source[each.source], each.meaning)
        return {each.meaning: each for each in candidate}


def _rank(candidate: Sequence[Column]) -> Rank:
    ranks = [each.rank for each in candidate]
    return Rank.ASKED if Rank.ASKED in ranks else max(ranks)


def _listed(candidates: Sequence[Sequence[Column]]) -> str:
    names = [each[0].source or " and ".join(part.name for part in each) for each in candidates]
    return some(names) or "none"
