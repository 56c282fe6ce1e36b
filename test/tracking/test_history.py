"""The history, with a step whose result shows every measurement and their order."""

import numpy as np
import pytest
from support.tracking import measure

from nongauss_estimation.tracking.engine import FUSED
from nongauss_estimation.tracking.history import History
from nongauss_estimation.tracking.measurement import SECOND, Kind


@pytest.mark.parametrize("seed", range(5))
def test_late_data_thinning_and_rewinds_give_the_result_of_the_data_in_order(seed):
    rng, left_out = np.random.default_rng(seed), set()
    history = History(lambda old, new: ((*old, *set(new.value) - left_out), FUSED), ())
    times = np.arange(400) / 10
    for t in sorted(times.tolist(), key=lambda t: t + rng.uniform(0, 1)):
        history.add(measure(Kind.HEADING, t, t))
        if t % 2 == 0:
            history.insert(measure(Kind.TICK, t))
            history.forget(round((t - 10) * SECOND), round((t - 2) * SECOND))
        if t > 8 and rng.random() < 0.05:
            left_out.add(dropped := round(t - 7, 1))
            history.rewind(round(dropped * SECOND))
    assert left_out and history.present() == tuple(t for t in times if t not in left_out)
    assert len(history._keys) < 160 and sum(each is not None for each in history._states) < 110
