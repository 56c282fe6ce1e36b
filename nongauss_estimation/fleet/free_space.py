"""What the monitor tells one robot's guard: the part of the floor that it may stop in.

In `fleet/` and `guard/` a point or vector of the plane is the complex number x + iy. Multiplying by
a unit number then turns it, `abs` is its length, and `along` is the dot product.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nongauss_estimation.linalg import Array

Points = NDArray[np.complex128]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]
Records = NDArray[Any]  # Of WALL or REPORT, whose fields NumPy's stubs cannot follow.

# Walls face one of these, so a robot has this many at most, whatever the fleet's size. Neighbours
# differ by a tenth of a radian, which is about what a heading is known to.
DIRECTIONS = np.exp(2j * np.pi * np.arange(64) / 64)


class Cause(IntEnum):
    """Why a wall is there. The numbers are sent in messages."""

    ROBOT = 0  # Another robot is beyond it.
    RIGHT_OF_WAY = 1  # Another robot is about to pass beyond it.
    LOST = 2  # A robot that is not trusted may be beyond it.
    CROWD = 3  # The robots beyond it are too many to list.
    UNTRUSTED = 4  # The monitor does not trust this robot; the name is the fault.
    STARTING = 5  # The monitor may not have found every robot yet.
    MISSING = 6  # A robot on the roster has never been located.
    OVERLAP = 7  # Another robot's region overlaps this one's. Only a guard that reports is sent it.


# Points p with normal·p ≤ offset are inside. A wall with no normal holds the robot altogether.
WALL = np.dtype([("normal", "<c16"), ("offset", "<f8"), ("cause", "u1"), ("name", "S63")])


class FreeSpace(NamedTuple):
    stamp_ns: int
    walls: Records  # Of WALL; empty for a robot that is alone.


def closed(stamp_ns: int, cause: Cause, name: str = "") -> FreeSpace:
    return FreeSpace(stamp_ns, np.array([(0j, -1.0, cause, name.encode())], WALL))


def along(vector: complex | Points, direction: complex | Points) -> Any:
    """The dot product: a number for two vectors, and otherwise an array."""
    return vector.real * direction.real + vector.imag * direction.imag


def extent(shape: Array, direction: Points) -> Array:
    """How far an ellipse reaches from its centre along a unit direction: √(uᵀS u)."""
    x, y = direction.real, direction.imag
    square = shape[..., 0, 0] * x * x + 2.0 * shape[..., 0, 1] * x * y + shape[..., 1, 1] * y * y
    return np.sqrt(np.maximum(square, 0.0))


def stopping_distance(speed: float | Array, lag: float | Array, braking: float) -> Any:
    return speed * lag + speed * speed / (2.0 * braking)
