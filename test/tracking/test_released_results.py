"""Stated noise and stored calibrations give the results that they gave when released."""

import json

import numpy as np
import pytest
from support.released import EXACT, HEAD_STARTS, STORED, numbers, scores

RESULTS = json.loads((STORED / "results_1.json").read_text())


@pytest.mark.parametrize("name", EXACT)
def test_stated_noise_gives_the_same_numbers(name):
    np.testing.assert_allclose(numbers(name), RESULTS[name], rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("name", HEAD_STARTS)
def test_a_learned_calibration_gives_the_same_error_and_regions_of_the_same_size(name):
    """The learner goes on from such a file, so single estimates may change with it."""
    (rmse, coverage, *radii), (old_rmse, old_coverage, *old_radii) = scores(name), RESULTS[name]
    assert rmse < 1.02 * old_rmse and coverage > old_coverage - 0.01
    assert radii == pytest.approx(old_radii, rel=0.05)
