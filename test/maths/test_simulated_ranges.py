"""The simulated tag against the laws that its parameters state."""

import numpy as np
import pytest

from nongauss_estimation.config.anchors import AnchorSettings, SimulatedRangeSettings
from nongauss_estimation.errors import InputError
from nongauss_estimation.simulation.ranging import Tag

ROUNDS = 4000


def test_each_wall_in_the_way_lengthens_and_loses_ranges():
    # Two walls lie to the east. The northern anchor is nearer than its wall, and beside another.
    walls = (1, -1, 1, 1), (3, -1, 3, 1), (-1, 5, 1, 5), (1, 2, 2, 2)
    places = {"north": (0, 4, 3), "near": (2, 0), "far": (4, 0)}
    settings = SimulatedRangeSettings(0.01, 1.1, 0.2, 0.1, sum(walls, ()), 0.5, 0.3)
    anchors = {name: AnchorSettings(place) for name, place in places.items()}
    tag = Tag(anchors, settings, np.random.default_rng(0))
    sent = [each for _ in range(ROUNDS) for each in tag.round(0, 0j)]
    for crossed, (name, distance) in enumerate({"north": 5, "near": 2, "far": 4}.items()):
        errors = np.array([each.value[0] for each in sent if each.anchor == name])
        errors -= 1.1 * distance + 0.2
        spread = np.sqrt(0.01**2 + crossed * 0.5**2)
        assert len(errors) / ROUNDS == pytest.approx(0.9 * 0.7**crossed, abs=2 / ROUNDS**0.5)
        assert errors.mean() == pytest.approx(0.5 * crossed, abs=4 * spread / len(errors) ** 0.5)
        assert errors.min() > -5 * 0.01


def test_half_a_wall_is_refused():
    with pytest.raises(InputError, match="four numbers a wall"):
        SimulatedRangeSettings(walls=(0, 0))
