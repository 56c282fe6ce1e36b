"""The bounds that the guard and the monitor rest on, against sampling."""

import numpy as np
import pytest

from nongauss_estimation.config import parse
from nongauss_estimation.config.guard import GuardSettings
from nongauss_estimation.config.monitor import MonitorSettings
from nongauss_estimation.fleet.claims import Claims
from nongauss_estimation.fleet.free_space import DIRECTIONS, along
from nongauss_estimation.fleet.guard_report import REPORT, GuardReport, enclosing, overdue_reach
from nongauss_estimation.fleet.monitor import FleetMonitor
from nongauss_estimation.fleet.neighbours import Neighbours
from nongauss_estimation.fleet.walls import dividing
from nongauss_estimation.guard.limits import Command
from nongauss_estimation.guard.passed import Passed
from nongauss_estimation.regions.forecast import Forecast
from nongauss_estimation.simulation.base import Base

SECOND = 10**9
NOW, CIRCLE = 100 * SECOND, np.exp(2j * np.pi * np.arange(90) / 90)


def points(rng, size, spread=1.0):
    return spread * rng.normal(size=(size, 2)) @ [1, 1j]


def report(places, spreads=0.0, radius=0.0):
    record = np.zeros(1, REPORT)
    record["places"], record["spreads"], record["shape"] = places, spreads, radius**2 * np.eye(2)
    record["stop"], record["disputed"], record["input_timeout"] = record["places"][0, 0], 1.0, 0.3
    return GuardReport(NOW, record.view("<f8"))


def standing(stamp_ns=NOW):
    return Forecast(stamp_ns, np.zeros(1), np.zeros((1, 2)), np.zeros((1, 2, 2)), 0.95)


@pytest.mark.parametrize("seed", range(20))
def test_every_base_within_the_settings_stays_between_the_front_and_the_rear(seed):
    rng, passed, step = np.random.default_rng(seed), Passed(GuardSettings()), 0.02
    traits = {"acceleration": rng.choice([0.2, 1, 50]), "braking": rng.choice([0.5, 2, 50])}
    base = Base(0j, 0.0, step, delay=rng.choice([0.0, 0.1, 0.2]), **traits)
    passed.advance(NOW)
    for index in range(1, 600):
        if rng.random() < 0.03:
            base.command = Command(rng.choice([0.0, 0.3, 1.0]) * (1 if seed % 2 else -1))
        passed.note(base.command)
        base.step()
        passed.advance(NOW + round(index * step * SECOND))
        assert passed.rear.real - 0.02 <= base.place.real <= passed.front.real + 0.02
        assert abs(base.speed) <= passed.speed + 1e-9
    assert abs(base.place) > 0.1


@pytest.mark.parametrize("seed", range(20))
def test_the_enclosing_ellipse_holds_every_place_and_is_not_much_larger(seed):
    rng = np.random.default_rng(seed)
    places, spreads, radius = points(rng, 5), rng.uniform(0, 0.3, 5), rng.uniform(0.01, 0.5)
    whole = enclosing({"a": report(places, spreads, radius)}, (), NOW, MonitorSettings())["a"]
    edges = (places[:, None] + (spreads[:, None] + radius) * CIRCLE).ravel()
    offsets = np.column_stack([edges.real, edges.imag]) - whole.centres[0]
    squares = np.sum(offsets @ np.linalg.inv(whole.shapes[0]) * offsets, axis=1)
    assert 0.4 < squares.max() <= 1.0


def test_a_guard_that_falls_silent_leaves_its_robot_a_bounded_way():
    values = {"max_speed": 0.5, "braking": 1.0, "base_delay": 0.1, "base_timeout": 2.0}
    record = report(0j).numbers.view(REPORT)
    reach = overdue_reach(record, np.array([0.2, 1.0, 2.0, 3600.0]), parse(MonitorSettings, values))
    assert reach == pytest.approx([0.0, 0.55 + 0.125, 1.05 + 0.125, 1.05 + 0.125])


def test_inside_anothers_region_no_way_that_is_left_open_closes_on_any_of_its_places():
    rng, settings, open_ways = np.random.default_rng(0), MonitorSettings(), 0
    for _ in range(200):
        own, other = points(rng, 5, 0.05), points(rng, 1) + points(rng, 5, 0.3)
        reports = {"a": report(own, radius=3.0), "b": report(other, radius=3.0)}
        claims = Claims(dict.fromkeys(reports, standing()), (), NOW, settings, reports)
        walls = dividing(claims, np.array([0]), np.array([1]), settings.d_min)[-1]
        normals = DIRECTIONS[walls.direction[walls.robot == 0]]
        ways = CIRCLE[(along(CIRCLE[:, None], normals) <= 0.0).all(axis=1)]
        lines = (other[:, None] - own).ravel()
        # The walls' directions are rounded by up to half of a step.
        assert (along(ways[:, None], lines / np.abs(lines)) < np.pi / len(DIRECTIONS)).all()
        open_ways += bool(len(ways))
    assert 100 < open_ways < 200


def test_a_disc_holds_both_regions():
    reports, settings = {"a": report(0j, radius=0.3), "b": report(4, radius=0.4)}, MonitorSettings()
    reports["a"].numbers.view(REPORT)["idle"] = 60.0
    claims = Claims(dict.fromkeys(reports, standing()), (), NOW, settings, reports)
    [points] = Neighbours(claims, settings.d_min).points([1])
    outline = points[np.abs(points - 4) < 7.0]
    assert np.abs(outline) == pytest.approx(0.3 + 0.4 + 0.2 + 0.3)
    assert np.abs(np.diff(outline)).max() <= 0.05
    gate = outline[[0, -1]]  # It faces the robot, and is a lane wider than one of no size.
    assert gate == pytest.approx([1.18 + 0.22j, 1.18 - 0.22j], abs=0.025)


@pytest.mark.parametrize("required", [True, False])
def test_forget_after_spares_a_robot_that_the_roster_requires(required):
    values = {"roster": ["a", "b"], "require_roster": required, "forget_after": 5.0}
    monitor = FleetMonitor(parse(MonitorSettings, values))
    for now in range(NOW, NOW + 10 * SECOND, SECOND // 2):
        monitor.receive("a", standing(now), "map", now)
        warnings = monitor.check(now).warnings
    assert warnings["a"] == required == ("b" in monitor.members)


@pytest.mark.parametrize(
    ("values", "unsized"), [({}, ["a"]), ({"d_min": 0.6}, []), ({"robots.a.radius": 0.2}, [])]
)
def test_a_robot_has_a_size_from_its_radius_or_from_d_min(values, unsized):
    monitor = FleetMonitor(parse(MonitorSettings, values))
    monitor.receive("a", standing(), "map", NOW)
    assert monitor.unsized() == unsized
