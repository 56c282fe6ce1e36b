"""Stated noise and stored calibrations give the results that they gave when released."""

import json

import numpy as np
import pytest
from support.released import EXACT, HEAD_STARTS, STORED, numbers, scores

RESULTS = json.loads((STORED / "results_1.json").read_text())
# The first sample has mean radii, of which one first prediction of 1.5 km was three quarters.
RESULTS |= json.loads((STORED / "results_2.json").read_text())
SAMPLED = json.loads((STORED / "results_3.json").read_text())


@pytest.mark.parametrize("name", EXACT)
def test_stated_noise_gives_the_same_numbers(name):
    """The release's samples differed between processors. A radius is the 95% quantile of 16,384,
    with a standard error of about 1%, so two such differ by 1.4%. The entropy's ensemble of 128
    moves an estimate by about 0.01, and with it the fixes at which the plan check stretches."""
    found, stored = np.array(numbers(name)), np.array(RESULTS[name])
    means, shapes = (0.05 if "entropy" in name else 1e-8), (0.05 if "skewed" in name else 1e-6)
    np.testing.assert_allclose(found[:, :10], stored[:, :10], rtol=1e-6, atol=means)
    if "entropy" not in name:
        np.testing.assert_allclose(found[:, 10:], stored[:, 10:], rtol=shapes, atol=1e-8)


@pytest.mark.parametrize("name", SAMPLED)
def test_sampled_results_are_the_same_on_every_processor(name):
    """To the single precision of a radius's samples."""
    np.testing.assert_allclose(numbers(name), SAMPLED[name], rtol=1e-5, atol=1e-8)


@pytest.mark.parametrize("name", HEAD_STARTS)
def test_a_learned_calibration_gives_the_same_error_and_regions_of_the_same_size(name):
    """The learner goes on from such a file, so single estimates may change with it."""
    (rmse, coverage, *radii), (old_rmse, old_coverage, *old_radii) = scores(name), RESULTS[name]
    assert rmse < 1.02 * old_rmse and coverage > old_coverage - 0.01
    assert radii == pytest.approx(old_radii, rel=0.03)
