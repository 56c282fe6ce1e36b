"""One drive, written as each tool writes it. pymap3d gives its degrees."""

from datetime import datetime, timezone
from functools import reduce
from operator import xor

import numpy as np
import pymap3d

DATUM = (-33.9, -70.7)
START = 1_700_006_395  # Five seconds before midnight, UTC, on 2023-11-14.
CLAIM = np.array([[0.04, -0.01], [-0.01, 0.09]])
STEPS = np.arange(50)
SECONDS, NANOS = START + STEPS // 5, STEPS % 5 * 200_000_000
TIMES = [f"{whole}.{part:09}" for whole, part in zip(SECONDS, NANOS, strict=True)]
TRUE = 8 * np.column_stack([np.sin(STEPS / 40), 1 - np.cos(STEPS / 40)])  # 1 m/s, and 0.125 rad/s.
XY = TRUE + np.random.default_rng(0).normal(0, 0.1, TRUE.shape) * (STEPS > 0)[:, None]


def degrees_of(points):
    return np.column_stack(pymap3d.enu2geodetic(*points.T, 0.0, *DATUM, 0.0)[:2])


DEGREES = degrees_of(XY)


def table(header, *columns, gap=","):
    """A column that is one value has it in every row."""
    full = [each if np.ndim(each) else [each] * len(STEPS) for each in columns]
    rows = [gap.join(map(str, row)) for row in zip(*full, strict=True)]
    return "\n".join([header] * bool(header) + rows) + "\n"


def clock(pattern, ahead=0):
    return [
        datetime.fromtimestamp(float(each) + ahead, timezone.utc).strftime(pattern)
        for each in TIMES
    ]


def covariance(size):
    flat = np.zeros((size, size))
    flat[:2, :2] = CLAIM
    return flat.ravel().tolist()


def minutes(angle, digits):
    whole, rest = divmod(abs(angle) * 60, 60)
    return f"{int(whole):0{digits}}{rest:011.8f}"


def sexagesimal(angle, pattern):
    whole, rest = divmod(abs(angle) * 3600, 3600)
    return pattern.format(int(whole), int(rest // 60), rest % 60)


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}"


def nmea(*kinds):
    """A list of sentences. GST has only its ellipse, from the claim's eigenvectors."""
    (minor, major), axes = np.linalg.eigh(CLAIM)
    ellipse = f"{major**0.5:.6f},{minor**0.5:.6f},{np.degrees(np.arctan2(*axes[:, 1])) % 180:.4f}"
    lines = []
    for time, day, (north, east) in zip(clock("%H%M%S.%f"), clock("%d%m%Y"), DEGREES, strict=True):
        time, place = time[:9], f"{minutes(north, 2)},S,{minutes(east, 3)},W"
        bodies = {
            "GGA": f"{time},{place},4,12,0.8,520.0,M,47.0,M,1.0,0000",
            "GNS": f"{time},{place},RRN,12,0.8,520.0,47.0,,",
            "RMC": f"{time},A,{place},1.9,80.0,{day[:4]}{day[6:]},,,D",
            "GLL": f"{place},{time},A,D",
            "GST": f"{time},1.0,{ellipse},,,0.5",
            "ZDA": f"{time},{day[:2]},{day[2:4]},{day[4:]},00,00",
            "GSV": "1,1,01,07,79,048,42",
        }
        lines += [sentence(f"GN{kind},{bodies[kind]}") for kind in kinds]
    return lines
