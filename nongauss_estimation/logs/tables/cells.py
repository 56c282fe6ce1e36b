"""The text of a cell as a number, an angle, a flag or a time."""

import math
import re
from decimal import Decimal

from nongauss_estimation.errors import InputError
from nongauss_estimation.logs.stamps import iso_stamp, time_of_day

EMPTY = {"", "-", "na", "n/a", "#n/a", "null", "none", "nan", "-nan"}
_NUMBER = re.compile(
    r"[+-]?(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d{1,3})?|inf|infinity)", re.ASCII
)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
# Other dates that have one reading, and how to write each in ISO 8601. 01/02/2024 has two.
_DATES = (
    (re.compile(r"(\d\d)\.(\d\d)\.(\d{4}),? "), r"\3-\2-\1 "),
    (re.compile(r"(\d{4})[.:](\d\d)[.:](\d\d) "), r"\1-\2-\3 "),
    (re.compile(r"(\d{4})(\d\d)(\d\d)[T_ ](\d\d):?(\d\d):?"), r"\1-\2-\3 \4:\5:"),
)
_NO_FIX = r"no|none|no.?fix|v|void|invalid|false"
# For each column that is a flag, the cells that raise it. NavSatStatus has 0 for a fix, and NMEA 1.
FLAGS = {
    "status": re.compile(rf"-1([.,]0*)?|{_NO_FIX}"),
    "quality": re.compile(rf"0([.,]0*)?|{_NO_FIX}"),
    "covariance_type": re.compile(r"0([.,]0*)?"),
    "north_south": re.compile("s|south"),
    "east_west": re.compile("w|west"),
}


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text.lower()) is not None


def dated_stamp(text: str) -> int | None:
    for pattern, iso in _DATES:
        if match := pattern.match(text):
            return iso_stamp(match.expand(iso) + text[match.end() :])
    return iso_stamp(text)


class Cells:
    """Reads numbers, and makes sure that one file uses one notation."""

    def __init__(self, delimiter: str) -> None:
        self._delimiter = delimiter
        self._examples: dict[str, str] = {}  # The first cell seen in each notation.
        self.time_notation = ""  # "number", "date" or "time of day"

    def stamp(self, text: str, name: str) -> int:
        """In nanoseconds; or for a plain number, whose unit is not known yet, in billionths."""
        notation, stamp = "date", dated_stamp(text)
        if stamp is None:
            notation, stamp = "time of day", time_of_day(text)
        if stamp is None:
            value = Decimal(self._plain(text, name, "seconds, or an ISO 8601 time"))
            if not abs(value) < 1e30:
                raise InputError(f"{name} is {text[:40]!r}: give a finite time")
            notation, stamp = "number", round(value.scaleb(9))
        if self.time_notation not in ("", notation):
            raise InputError(
                f"{name} is {text!r}: give all stamps as numbers, or all as ISO 8601 times"
            )
        self.time_notation = notation
        return stamp

    def number(self, text: str, name: str) -> float:
        if text.lower() in EMPTY:
            return math.nan
        return float(self._plain(text, name, "a plain number, or leave it empty"))

    def degrees(self, text: str, name: str) -> float:
        """Such as -11.5, 11.5 W, W11.5° or 11°30'00"W."""
        if is_number(text) and text.strip("0.,") and "dms" in name.lower():
            raise InputError(f"{name} is {text[:40]!r}: give 11°30'00\", or call it degrees")
        if text.lower() in EMPTY or is_number(text):
            return self.number(text, name)
        bare = text.upper().strip("NSEW' ")
        parts = re.split("[°º\ufffd'′\"″: ]+", bare.rstrip('°º\ufffd′"″'), maxsplit=2)
        values = [float(self._plain(each, name, "degrees, such as -11.5")) for each in parts]
        negative = bare[0] in "-−" or re.search("[SW]", text.upper())
        size = sum(abs(each) / 60**at for at, each in enumerate(values))
        return -size if negative else size

    def _plain(self, text: str, name: str, mend: str) -> str:
        plain = text.lower().replace("−", "-").lstrip("'")
        if _NUMBER.fullmatch(plain) is None:
            raise InputError(f"{name} is {text[:40]!r}: give {mend}")
        if "," in plain:
            self._examples.setdefault("comma", text)
            if _THOUSANDS.fullmatch(plain) is None:
                self._examples.setdefault("decimal comma", text)
        elif "." in plain:
            self._examples.setdefault("point", text)
        if "comma" in self._examples and "point" in self._examples:
            both = f"{self._examples['comma']!r} and {self._examples['point']!r}"
            raise InputError(f"both {both} occur: use one decimal mark and no thousands separator")
        return plain.replace(",", ".")

    def check_marks(self) -> None:
        if (
            self._delimiter != ";"
            and "comma" in self._examples
            and "decimal comma" not in self._examples
        ):
            raise InputError(
                f"the comma in {self._examples['comma']!r} is ambiguous: use decimal points"
            )
