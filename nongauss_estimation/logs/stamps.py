"""The time column of a table, in whatever unit or notation it was saved."""

import re
import statistics
from collections.abc import Sequence
from datetime import datetime, timezone
from itertools import pairwise

from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Doubles, Integers
from nongauss_estimation.tracking.measurement import SECOND

DAY = 86_400 * SECOND
_WEEK_ZERO = 315_964_800 * SECOND  # 1980-01-06
_ISO = re.compile(
    r"(\d{4})[-/](\d\d)[-/](\d\d)[T /_](\d\d?):(\d\d):(\d\d)"
    r"(?:[.,](\d+))? ?(Z|UTC|[+-]\d\d:?(?:\d\d)?)?"
)
_OF_DAY = re.compile(r"(\d\d?):([0-5]\d):([0-6]\d)(?:[.,](\d+))? ?(?:Z|UTC|([AP])M)?")


def iso_stamp(text: str) -> int | None:
    """Nanoseconds since 1970 for an ISO 8601 time, which is UTC unless it says otherwise."""
    match = _ISO.fullmatch(text)
    if match is None:
        return None
    year, month, day, hour, minute, second = map(int, match.groups()[:6])
    try:
        whole = int(
            datetime(year, month, day, hour, minute, second, tzinfo=timezone.utc).timestamp()
        )
    except ValueError:
        return None
    zone = (match[8] or "Z").replace(":", "")
    if zone[0] in "+-":
        whole -= int(f"{zone[0]}1") * (3600 * int(zone[1:3]) + 60 * int(zone[3:] or 0))
    return whole * SECOND + int((match[7] or "")[:9].ljust(9, "0"))


def time_of_day(text: str) -> int | None:
    """Nanoseconds since midnight for hh:mm:ss, with or without AM or PM."""
    if (match := _OF_DAY.fullmatch(text)) is None:
        return None
    hour = int(match[1]) % 12 + 12 * (match[5] == "P") if match[5] else int(match[1])
    seconds = 3600 * hour + 60 * int(match[2]) + int(match[3])
    return seconds * SECOND + int((match[4] or "")[:9].ljust(9, "0"))


def from_hhmmss(billionths: int) -> int:
    """Nanoseconds since midnight for the number hhmmss.ss, held times 10⁹."""
    minutes, rest = divmod(billionths, 100 * SECOND)
    return (minutes // 100 * 60 + minutes % 100) * 60 * SECOND + rest


def week_start(week: float) -> int:
    """When a GPS week begins, on the GPS clock."""
    if not 0 <= week < 10_000:  # Navigation messages count it in 13 bits.
        raise InputError(f"the GPS week is {week:g}: give one such as 2288")
    return _WEEK_ZERO + int(week) * 7 * DAY


def days_to(near_ns: int, stamp_ns: int) -> int:
    """The whole days, in nanoseconds, that bring a stamp nearest to another."""
    return (near_ns - stamp_ns + DAY // 2) // DAY * DAY


def on_days(times: Sequence[int], days: Sequence[int | None]) -> list[int]:
    """Stamps from times of day. One whose day is not given is the nearest to its neighbour.

    With no day at all, they count from the first one's midnight.
    """
    first = next((at for at, day in enumerate(days) if day is not None), 0)
    stamps = [time + (day or 0) for time, day in zip(times, days, strict=True)]
    for at in (*range(first - 1, -1, -1), *range(first + 1, len(stamps))):
        if days[at] is None:
            stamps[at] += days_to(stamps[at + 1 if at < first else at - 1], stamps[at])
    return stamps


def in_nanoseconds(billionths: list[int], unit_ns: int | None) -> list[int]:
    """Stamps from a column of numbers, each held times 10⁹ so that no digit is lost."""
    unit_ns = unit_ns or SECOND // _units_per_second(billionths)
    return [(2 * each * unit_ns + SECOND) // (2 * SECOND) for each in billionths]


def _units_per_second(billionths: list[int]) -> int:
    """Seconds, unless the size or the spacing of the numbers allows only one other unit."""
    distinct = sorted(set(billionths))
    middle = distinct[len(distinct) // 2] / SECOND
    steps = [later - earlier for earlier, later in pairwise(distinct)]
    step = statistics.median(steps) / SECOND if steps else 0.0
    if middle > 1e10 and 4 * len(distinct) <= len(billionths):
        raise InputError("t has lost its digits, as in a spreadsheet: export it as text")
    if middle >= 1e17 or (step >= 5e6 and middle < 1e15):
        return 10**9
    if 1e15 <= middle < 5e15 and step < 5e6:
        return 10**6
    if 1e12 <= middle < 5e12 and step < 5e3:
        return 10**3
    if middle > 1e10 or (
        step >= 10.0 and len(steps) >= 3 and not any(each % SECOND for each in steps)
    ):
        raise InputError(
            f"t rises by {step:g} per row, which may not be seconds: name its unit in the "
            "header, as 't [s]', 't [ms]', 't [us]' or 't [ns]'"
        )
    skips = any(abs(each / SECOND - 40.0 - step) < step / 2 for each in steps)
    if skips and middle < 240_000 and all(each // SECOND % 100 < 60 for each in distinct):
        raise InputError(
            "t skips from 59 to 00, as a clock does: name its unit in the header, as "
            "'t [hhmmss]' or 't [s]'"
        )
    return 1


def in_seconds(stamps: Integers) -> Doubles:
    """The nearest float to each. NumPy's own division would round twice."""
    return (stamps.astype(object) / SECOND).astype(float)


def seconds_text(stamp_ns: int) -> str:
    """The stamp in seconds, exactly."""
    seconds, rest = divmod(abs(stamp_ns), SECOND)
    return f"{'-' * (stamp_ns < 0)}{seconds}.{f'{rest:09d}'.rstrip('0') or '0'}"
