"""What the monitor does for a whole fleet at once equals the same done robot by robot."""

from dataclasses import replace

import numpy as np
import pytest

from nongauss_estimation import Forecast, InputError
from nongauss_estimation.config.monitor import MonitorSettings
from nongauss_estimation.fleet.claims import Claims
from nongauss_estimation.fleet.free_space import DIRECTIONS
from nongauss_estimation.fleet.monitor import Delivery, FleetMonitor
from nongauss_estimation.fleet.sharing import _tightest
from nongauss_estimation.fleet.validity import MAX_POINTS, judge, judge_all
from nongauss_estimation.fleet.walls import Walls, dividing

NOW = 10**12
ODD = [np.nan, np.inf, -np.inf, -1e200, 1e200, 1e12, -1.0, 0.0, 3.0]


def sound(rng, stamp_ns=NOW, side=20.0):
    count = rng.integers(1, 6)
    times = np.append(0.0, np.cumsum(rng.uniform(0.1, 0.3, count - 1)))
    roots = rng.normal(0, 0.1, (count, 2, 2))
    centres = rng.uniform(0, side, 2) + times[:, None] * rng.normal(0, 0.5, (count, 2))
    return Forecast(stamp_ns, times, centres, roots @ roots.transpose(0, 2, 1), 0.95)


def damaged(rng, forecast):
    """One number is replaced, which mostly spoils it."""
    part = rng.choice(["times", "centres", "shapes", "confidence"])
    if part == "confidence":
        return replace(forecast, confidence=rng.choice(ODD))
    numbers = getattr(forecast, part).copy()
    numbers.flat[rng.integers(numbers.size)] = rng.choice(ODD)
    return replace(forecast, **{part: numbers})


def test_a_batch_is_judged_as_each_would_be_alone():
    rng = np.random.default_rng(0)
    forecasts = [damaged(rng, sound(rng)) if index % 3 else sound(rng) for index in range(1500)]
    for count in (0, MAX_POINTS, MAX_POINTS + 1):
        blank = np.zeros((count, 2)), np.zeros((count, 2, 2))
        forecasts.insert(7, Forecast(NOW, np.arange(float(count)), *blank, 0.9))
    alone = [judge(each) for each in forecasts]
    assert judge_all(forecasts) == alone and judge_all([]) == []
    assert alone.count(None) > 500 and len(set(alone)) > 10


def test_messages_that_waited_for_the_cycle_count_as_if_read_on_arrival():
    rng, settings = np.random.default_rng(1), MonitorSettings(settle_time=0.0, hold_time=0.3)
    at_once, batched, causes = FleetMonitor(settings), FleetMonitor(settings), set()
    for monitor in (at_once, batched):
        monitor.check(NOW)
    for now in NOW + 400_000_000 * np.arange(1, 40):  # Each waits longer than max_skew.
        deliveries = []
        for arrived in np.sort(now - rng.integers(0, 3e8, 12)).tolist():
            skew = rng.choice([0.0, 0.3, -0.9, -1.1], p=[0.7, 0.1, 0.1, 0.1])
            forecast = sound(rng, arrived + round(skew * 1e9), side=8.0)
            forecast = damaged(rng, forecast) if rng.random() < 0.1 else forecast
            name, frame = f"r{rng.integers(8)}", "odom" if rng.random() < 0.05 else "map"
            at_once.receive(name, forecast, frame, arrived)
            deliveries.append(Delivery(name, arrived, (forecast, frame)))
        batched.receive_all(deliveries, int(now))
        report = batched.check(int(now))
        assert report == at_once.check(int(now))
        causes |= {cause for cause, _ in report.faults.values()}
    assert causes >= {"clock_skew", "malformed", "wrong_frame", "silent"}


def test_an_unreadable_message_warns_even_if_a_good_one_follows_it_in_the_batch():
    rng, monitor = np.random.default_rng(0), FleetMonitor(MonitorSettings(settle_time=0.0))
    torn, good = InputError("torn"), lambda: (sound(rng, side=1e4), "map")
    readings = [("a", torn), ("a", good()), ("b", good()), ("c", good()), ("c", torn)]
    monitor.receive_all([Delivery(name, NOW, each) for name, each in readings], NOW)
    report = monitor.check(NOW)
    assert report.warnings == {"a": True, "b": False, "c": True}
    assert report.faults == {"c": ("malformed", "torn")}


def test_claims_and_dividing_walls_equal_a_reckoning_for_each_pair():
    rng, settings = np.random.default_rng(2), MonitorSettings()
    fleet = [sound(rng, NOW - int(rng.integers(1e8))) for _ in range(30)]
    claims = Claims({str(i): each for i, each in enumerate(fleet)}, {"3"}, NOW, settings)
    units, reaches = np.column_stack([DIRECTIONS.real, DIRECTIONS.imag]), []
    for index, each in enumerate(fleet):
        lag = (NOW - each.stamp_ns) * 1e-9 + settings.base_delay
        reach = units @ each.centres[0] + np.sqrt(np.diag(units @ each.shapes[0] @ units.T))
        if index == 3 or len(each.times) == 1:
            reach += settings.max_speed * (lag + settings.max_speed / 2 / settings.braking)
        else:
            velocity = (each.centres[1] - each.centres[0]) / each.times[1]
            run = velocity * (lag + np.hypot(*velocity) / 2 / settings.braking)
            reach += np.maximum(units @ run, 0.0)
        reaches.append(reach)
    assert claims.swept == pytest.approx(np.array(reaches))

    a, b = np.triu_indices(len(fleet), 1)
    walls, apart = dividing(claims, a, b, 0.2)[0], 0
    for i, direction, offset, _, j in zip(*walls, strict=True):
        gaps = -np.roll(reaches[j], 32) - reaches[i] - 0.2
        if gaps.max() >= 0.0:
            apart += 1
            assert direction == gaps.argmax()
            assert offset == pytest.approx(reaches[i][direction] + gaps.max() / 2)
    assert apart > 400


def test_only_the_nearest_wall_in_each_direction_is_kept_and_the_first_of_equals():
    rng, count = np.random.default_rng(3), 600
    walls = Walls(*(rng.integers(0, top, count) for top in (5, 64, 3, 4)), np.arange(count))
    nearest = {}
    for wall in zip(*walls, strict=True):
        if wall[:2] not in nearest or wall[2] < nearest[wall[:2]][2]:
            nearest[wall[:2]] = wall
    assert list(zip(*_tightest(walls), strict=True)) == sorted(nearest.values())
