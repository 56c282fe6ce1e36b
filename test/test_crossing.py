import pytest
from closed_loop import run_crossing


@pytest.mark.parametrize("seed", [1000, 1001])
def test_robots_that_would_collide_yield_and_still_arrive(seed):
    free, guarded = (run_crossing(seed, 4, obey) for obey in (False, True))
    assert free.collisions and min(free.collisions.values()) > 1.0
    assert not guarded.collisions and guarded.arrived == 4
