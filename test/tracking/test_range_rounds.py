"""When a stream of ranges is answered, and which of its stamps are believed."""

import numpy as np
import pytest

from nongauss_estimation.tracking.clock import Arrival, StampGuard
from nongauss_estimation.tracking.health import Health
from nongauss_estimation.tracking.measurement import Kind, Measurement
from nongauss_estimation.tracking.rounds import Rounds

MS, RATE = 10**6, 20.0


def ranged(milliseconds, anchor):
    value = 1.0, 0.0, 0.0, 0.0
    return [Measurement(milliseconds * MS, "ranges", Kind.RANGE, value, anchor=str(anchor))]


def answered(stream):
    rounds = Rounds()
    return [each for each in stream if rounds.add(ranged(*each), RATE) and rounds.may_answer(RATE)]


@pytest.mark.parametrize("spacing", [0, 1, 12])
def test_each_round_is_answered_at_its_last_range(spacing):
    stream = [(100 * turn + spacing * each, each) for turn in range(20) for each in range(8)]
    assert answered(stream) == stream[15::8]


def test_a_lost_range_does_not_shift_the_rounds_and_a_dead_anchor_is_given_up():
    stream = [(100 * turn, each) for turn in range(30) for each in range(4)]
    stream = [each for each in stream if each != (300, 0) and not (each[0] > 900 and each[1] == 3)]
    times, anchors = np.transpose(answered(stream))
    assert set(anchors[times <= 900]) == {3} and set(anchors[times > 900]) == {2}
    assert times.tolist() == [100, 200, *range(400, 1000, 100), *range(1500, 3000, 100)]


def test_slow_ranges_are_each_answered_and_fast_rounds_at_twice_the_rate_at_most():
    slow = [(500 * turn, turn % 4) for turn in range(20)]
    assert answered(slow) == slow[2:]
    fast = answered([(5 * turn, each) for turn in range(200) for each in range(4)])
    assert {anchor for _, anchor in fast} == {3} and len(fast) == 2 * RATE


@pytest.mark.parametrize(("step", "kept"), [(100, 40), (0, 0)])
def test_rounds_on_another_clock_are_followed_whole_unless_the_stamp_is_stuck(step, kept):
    guard, admitted = StampGuard(Health(["ranges"]), 2.0), []
    for turn in range(10):
        for anchor in range(4):
            now, stamp = (10**6 + 100 * turn) * MS, step * turn
            admitted += guard.admit(Arrival("ranges", stamp * MS, now, ranged(stamp, anchor)))[0]
    assert sum(len(each.measurements) for each in admitted) == kept
