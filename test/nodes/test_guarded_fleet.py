"""What stalls a healthy AMCL fleet, and what a wrong localiser does to it, with real nodes."""

import math

from support.campaign import RADIUS
from support.live_floor import LiveFloor

TOUCH, EAST, NORTH = 2 * RADIUS, 0.0, math.pi / 2
RVIZ, ROUNDING = (0.25, 0.25, 0.0685), (-1e-13, 2e-14, -4e-16)  # First covariances of AMCL's.


def test_robots_leave_their_chargers_and_drive_on_after_the_clock_is_stepped(ros):
    rows = {"sound": 0, "rviz": 30j}
    starts = {f"{row}{k}": (y + 1j * k, EAST) for row, y in rows.items() for k in range(3)}
    floor = LiveFloor(ros, {**starts, "rounded": (60j, EAST)})
    for name, robot in floor.robots.items():
        robot.claim = {"rviz": RVIZ, "roun": ROUNDING}.get(name[:4])
    leaving = {"sound1": 0.2, "rviz1": 0.2, "rounded": 0.2}
    floor.drive(3.0)
    floor.drive(22.0, **leaving)
    assert min(floor.place(name).real for name in leaving) > 2.0
    for step in (3600.0, -30.0):
        floor.drive(2.0)
        stood = {name: floor.place(name) for name in leaving}
        floor.clock += step
        floor.drive(10.0, **leaving)
        assert min((floor.place(name) - stood[name]).real for name in leaving) > 0.3, step
    assert floor.closest > 0.95


def test_a_restarted_base_or_a_dead_robot_stops_only_those_that_must(ros):
    starts = {
        "restarts": (0, EAST),
        "passes": (-3 + 2.5j, EAST),
        "dies": (30j, EAST),
        "far": (-2 + 38j, EAST),
        "near": (-6 + 30j, EAST),
    }
    floor = LiveFloor(ros, starts, apart=["dies"])
    floor.drive(4.0)
    floor.switch_off("dies")
    floor.robots["restarts"].is_base_up = False
    floor.drive(10.0)
    floor.robots["restarts"].is_base_up = True
    floor.drive(16.0, passes=0.45, far=0.45, near=0.45)
    assert floor.place("passes").real > 3.0 and floor.place("far").real > 4.0
    assert TOUCH < abs(floor.place("near") - floor.place("dies")) < 4.0
    floor.drive(5.0, restarts=0.3)
    assert floor.place("restarts").real > 1.0
    floor.drive(5.0, every=10, far=0.3)
    said = {each.message for m in ros.diagnostics for each in m.status if "far/guard" in each.name}
    assert any("command_timeout" in each for each in said), said


def test_a_localiser_that_steps_rightly_or_wrongly_causes_no_collision(ros):
    starts = {
        "moved": (6j - 2, EAST),
        "comer": (-4, EAST),
        "steps": (30j, EAST),
        "parked": (5 + 30j, NORTH),
    }
    floor = LiveFloor(ros, starts)
    floor.drive(3.0)
    floor.drive(4.0, moved=0.4, steps=0.45)
    floor.robots["steps"].offset = -2.0  # It is nearer than it is said to be.
    floor.drive(3.0, steps=0.45)
    floor.robots["moved"].carry_to(0j)
    floor.drive(2.0, steps=0.45)
    floor.drive(10.0, comer=0.45, steps=0.45)
    floor.robots["steps"].offset = 0j
    floor.drive(6.0, comer=0.45, steps=0.45)
    assert floor.closest > TOUCH
    assert floor.place("comer").real > -3.0 and floor.place("steps").real > 2.0
