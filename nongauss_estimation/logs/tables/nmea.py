"""NMEA 0183 sentences, gathered into a row for each epoch. pynmea2 checks and parses them."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nongauss_estimation.errors import InputError
from nongauss_estimation.logs.tables.sheet import Rows, Sheet, head_of

# The sentences that are read, and how many fields show that one with no checksum is whole. Of those
# that give an epoch's position, the earliest here is taken.
_FIELDS = {"GGA": 14, "GNS": 12, "RMC": 11, "GLL": 6, "GST": 8, "ZDA": 6}
# Anywhere in a line, since loggers add their own time, and receivers their binary messages. The
# standard allows 82 characters, and receivers with more digits take some more.
_SENTENCE = re.compile(
    rf"\$[A-OQ-Z][A-Z](?:{'|'.join(_FIELDS)}),[\w.,+ -]{{0,200}}(?:\*[0-9A-Fa-f]{{2}})?", re.ASCII
)
SENTENCE_START = re.compile(r"\$[A-Z]{5},")
_TIME = re.compile(r"([01]\d|2[0-3])[0-5]\d([0-5]\d|60)(\.\d*)?")
_OPEN_EPOCHS = 20  # A sentence may trail its epoch by a second, at 20 Hz.
_HEADER = ["date", "t [hhmmss]", "latitude", "longitude", "var_x", "var_y", "cov_xy"]


@dataclass
class _Epoch:
    line: int
    date: str = ""
    places: dict[str, tuple[float, float] | None] = field(default_factory=dict)  # By sentence.
    claim: tuple[float, ...] = ()


def _lines(path: Path) -> Iterator[str]:
    """Binary messages would mislead a guess at the encoding. Without zeros, any is ASCII."""
    with path.open(encoding="latin-1") as file:
        yield from (line.replace("\0", "") for line in file)


def nmea_sheet(path: Path) -> Sheet | None:
    if not any(map(SENTENCE_START.search, head_of(_lines(path)))):
        return None

    def rows(lost: Counter[str]) -> Rows:
        date, dated_at = "", 0.0  # From a ZDA that has a time of its own, for the next fix.
        found = False
        for time, epoch in _epochs(path, lost):
            if not epoch.places:
                date, dated_at = (epoch.date, time) if epoch.date else (date, dated_at)
            elif place := next(epoch.places[each] for each in _FIELDS if each in epoch.places):
                day, date = epoch.date or date * (dated_at <= time), ""
                found = True
                yield epoch.line, [day, *map(repr, (time, *place, *epoch.claim))]
            else:
                lost["no_fix"] += 1
        if not found and not lost:
            raise InputError("is NMEA with no position: have the receiver send GGA or RMC")

    return Sheet(
        _HEADER,
        rows,
        layout="NMEA: fixes from GGA, GNS, RMC or GLL, and their accuracy from GST if it has any",
    )


def _epochs(path: Path, lost: Counter[str]) -> Iterator[tuple[float, _Epoch]]:
    """By their time of day, as the number hhmmss.ss."""
    import pynmea2

    epochs: dict[float, _Epoch] = {}
    checked = set()  # Old receivers give a checksum to only some kinds.
    for number, line in enumerate(_lines(path), start=1):
        for text in _SENTENCE.findall(line):
            kind = text[3:6]
            if "*" in text:
                checked.add(text[:6])
            elif text.count(",") < _FIELDS[kind] or (text[:6] in checked and line[-1] == "\n"):
                lost["cut_off"] += 1
                continue
            try:
                sentence = pynmea2.parse(text)
                # Its own time rounds the fraction down, so that 0.29 s is a microsecond early.
                time = sentence.data[sentence.name_to_idx["timestamp"]]
                if time and not _TIME.fullmatch(time):
                    raise ValueError(time)
                if time:
                    epoch = epochs.setdefault(float(time), _Epoch(number))
                    if first := kind == "GGA" and epoch.places.get(kind):
                        lost["same_time"] += first != (sentence.latitude, sentence.longitude)
                    _add(epoch, kind, sentence)
                elif kind == "GGA":
                    lost["no_fix"] += 1
            except pynmea2.ChecksumError:
                lost["bad_checksum"] += 1
            except (ValueError, TypeError, IndexError, AttributeError, OverflowError):
                lost["garbled"] += 1  # pynmea2 gives a field that it cannot convert as text.
            if len(epochs) > _OPEN_EPOCHS:
                yield (oldest := next(iter(epochs))), epochs.pop(oldest)
    yield from epochs.items()


def _add(epoch: _Epoch, kind: str, sentence: Any) -> None:
    """The first of a kind is kept: GNGNS is followed by an empty GNS for each constellation."""
    if kind == "GST":
        epoch.claim = epoch.claim or _claim(sentence)
    elif kind != "ZDA" and not epoch.places.get(kind):
        sides = sentence.lat_dir in ("N", "S") and sentence.lon_dir in ("E", "W")
        fixed = sides and sentence.lat and sentence.lon and _is_measured(kind, sentence)
        epoch.places[kind] = (sentence.latitude, sentence.longitude) if fixed else None
    if (kind == "ZDA" and sentence.year) or (kind == "RMC" and epoch.places[kind]):
        epoch.date = sentence.datestamp.isoformat() if sentence.datestamp else ""


def _is_measured(kind: str, sentence: Any) -> bool:
    """Not void, and not the receiver's own dead reckoning or a position that was typed in."""
    if kind == "GGA":
        return sentence.gps_qual not in (None, 0, 6, 7)
    if kind == "GNS":
        return bool(sentence.mode_indicator.strip("NEM"))
    mode = sentence.data[_FIELDS[kind] :][:1]  # Since version 2.3 of the standard.
    return sentence.status == "A" and mode not in (["N"], ["E"], ["M"])


def _claim(gst: Any) -> tuple[float, ...]:
    """The variances east and north, and their covariance. The ellipse gives their correlation."""
    east, north, correlation = gst.std_dev_longitude, gst.std_dev_latitude, 0.0
    if gst.std_dev_major and gst.std_dev_minor and gst.orientation is not None:
        major, minor, bearing = gst.std_dev_major, gst.std_dev_minor, math.radians(gst.orientation)
        sin, cos = math.sin(bearing), math.cos(bearing)
        across, along = math.hypot(major * sin, minor * cos), math.hypot(major * cos, minor * sin)
        correlation = (major**2 - minor**2) * sin * cos / across / along
        east, north = east or across, north or along
    return (east**2, north**2, correlation * east * north) if east and north else ()
