"""Latitude and longitude to metres east and north of a datum, and back.

The tests hold this to pymap3d. The nodes do not depend on that, since rosdep has no rule for it on
Fedora or RHEL.
"""

import math

import numpy as np

from nongauss_estimation.linalg import Array

_EQUATOR, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.694_379_990_14e-3  # WGS 84
_FAR, _CONFIRMING = 1e5, 5  # Metres, and fixes.
_ROUNDS = 4  # Of an iteration that gains two digits or more in each.


def _earth_centred(latitude: float, longitude: float, altitude: float) -> Array:
    sin, cos = math.sin(latitude), math.cos(latitude)
    radius = _EQUATOR / math.sqrt(1.0 - _ECCENTRICITY_SQUARED * sin * sin)
    ring = (radius + altitude) * cos
    height = (radius * (1.0 - _ECCENTRICITY_SQUARED) + altitude) * sin
    return np.array([ring * math.cos(longitude), ring * math.sin(longitude), height])


def geodetic(points: Array) -> tuple[Array, Array, Array]:
    """Latitude and longitude in degrees, and height, of earth-centred points of shape (…, 3)."""
    x, y, z = points.T
    ring = np.hypot(x, y)
    latitude = np.arctan2(z, ring * (1.0 - _ECCENTRICITY_SQUARED))  # Exact on the ellipsoid.
    for _ in range(_ROUNDS):
        sin = np.sin(latitude)
        radius = _EQUATOR / np.sqrt(1.0 - _ECCENTRICITY_SQUARED * sin * sin)
        latitude = np.arctan2(z + _ECCENTRICITY_SQUARED * radius * sin, ring)
    height = ring * np.cos(latitude) + z * np.sin(latitude) - _EQUATOR**2 / radius
    return np.degrees(latitude), np.degrees(np.arctan2(y, x)), height


def east_north_up(latitude: float, longitude: float) -> Array:
    """As rows, those directions in earth-centred axes at a place in degrees."""
    phi, lam = math.radians(latitude), math.radians(longitude)
    east = [-math.sin(lam), math.cos(lam), 0.0]
    north = [-math.sin(phi) * math.cos(lam), -math.sin(phi) * math.sin(lam), math.cos(phi)]
    up = [math.cos(phi) * math.cos(lam), math.cos(phi) * math.sin(lam), math.sin(phi)]
    return np.array([east, north, up])


def latitude_longitude(datum: tuple[float, ...], points: Array) -> Array:
    """The inverse of `LocalFrame.east_north`, for points of shape (n, 2)."""
    axes, altitude = east_north_up(*datum[:2]), sum(datum[2:])
    places = _earth_centred(math.radians(datum[0]), math.radians(datum[1]), altitude)
    places = places + points @ axes[:2]
    for _ in range(_ROUNDS):  # Down from the plane, to the datum's altitude.
        places -= np.outer(geodetic(places)[2] - altitude, axes[2])
    return np.column_stack(geodetic(places)[:2])


def datum_of(point: Array, degrees: Array) -> tuple[float, ...]:
    """The datum, at altitude zero, about which that latitude and longitude is that point."""
    datum = tuple(degrees.tolist())
    for _ in range(_ROUNDS * 2):  # Each gains less: the ratio of the earth's radius to the point's.
        miss = LocalFrame(datum).east_north(*degrees) - point
        datum = tuple(latitude_longitude(datum, miss[None])[0].tolist())
    return datum


def first_datum(fixes: Array) -> tuple[float, ...]:
    """The datum that a `LocalFrame` settles on, from latitudes and longitudes of shape (n, 2)."""
    local = LocalFrame(())
    for fix in fixes[: 4 * _CONFIRMING].tolist():
        local.east_north(*fix)
    return local.datum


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
