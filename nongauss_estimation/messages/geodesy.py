"""Latitude and longitude to metres east and north of a datum."""

import math

import numpy as np

from nongauss_estimation.linalg import Array

_EQUATOR, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.694_379_990_14e-3  # WGS 84
_FAR, _CONFIRMING = 1e5, 5  # Metres, and fixes.


def _earth_centred(latitude: float, longitude: float, altitude: float) -> Array:
    sin, cos = math.sin(latitude), math.cos(latitude)
    radius = _EQUATOR / math.sqrt(1.0 - _ECCENTRICITY_SQUARED * sin * sin)
    ring = (radius + altitude) * cos
    height = (radius * (1.0 - _ECCENTRICITY_SQUARED) + altitude) * sin
    return np.array([ring * math.cos(longitude), ring * math.sin(longitude), height])


class LocalFrame:
    """The plane that touches the ellipsoid at the datum. Fixes count as at the datum's altitude.

    With no datum given, the first fix is it, unless the next few all lie over 100 km away.
    """

    def __init__(self, datum: tuple[float, ...]) -> None:
        self.datum = datum
        self._votes = _CONFIRMING if datum else 0

    def east_north(self, latitude: float, longitude: float) -> tuple[float, float]:
        if not self.datum or self._votes <= -_CONFIRMING:
            self.datum, self._votes = (latitude, longitude), 0
        phi, lam, altitude = *map(math.radians, self.datum[:2]), sum(self.datum[2:])
        here = _earth_centred(math.radians(latitude), math.radians(longitude), altitude)
        x, y, z = (here - _earth_centred(phi, lam, altitude)).tolist()
        if self._votes < _CONFIRMING:
            self._votes += 1 if math.hypot(x, y, z) < _FAR else -1
        outward = math.cos(lam) * x + math.sin(lam) * y
        return math.cos(lam) * y - math.sin(lam) * x, math.cos(phi) * z - math.sin(phi) * outward
