"""Two robots that would collide, and one fault: through the trackers, monitor and guards."""

import cmath
import math
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from nongauss_estimation.config.files import read_parameters
from nongauss_estimation.config.simulator import FAULT_KINDS, FaultSettings
from nongauss_estimation.graph import packaged
from nongauss_estimation.guard.limits import Command
from nongauss_estimation.simulation.base import Base
from nongauss_estimation.simulation.driven import Pilot
from nongauss_estimation.simulation.faults import Fault
from nongauss_estimation.tracking.clock import Arrival
from nongauss_estimation.tracking.measurement import Kind, Measurement
from support.closed_loop import GuardedFleet

STEP, EPOCH = 0.1, 1000.0  # s
RADIUS, BASE_TIMEOUT, SET_OFF = 0.22, 0.5, 2.5
SHARED = {"d_min": 0.2, "max_speed": 0.5, "braking": 1.0, "base_delay": 0.1, "rate": 10.0}
FLEETS = ("amcl, odometry", "amcl", "rtk, odometry", "rtk", "gnss, odometry")


class Robot:
    """A base with a command timeout, and its sensors.

    AMCL speaks when its odometry, as reported, has gone 0.25 m or 0.2 rad, and claims 0.1 m. RTK
    and GNSS speak five times a second. Wheels are up to 3% off; bases miss turns by up to 15%.
    """

    def __init__(self, fleet, place, yaw, rng):
        self.localiser, self.has_odometry = fleet.split(",")[0], "odometry" in fleet
        self.base = Base(complex(place), yaw, STEP, acceleration=rng.choice([0.4, 1.0, 2.5]))
        self._rng, self._commanded, self._steps = rng, -math.inf, 0
        self._wheel_scale, self._turn_scale = rng.uniform(0.97, 1.03), rng.uniform(0.85, 1.15)
        self._wander = rng.normal(size=3)  # Gauss-Markov, with unit variance.
        self._rolled, self._turned, self.latched = math.inf, 0.0, None

    def drive(self, time, commands):
        for each in commands:
            if math.isfinite(sum(each)):
                self.base.command = each._replace(turn=each.turn * self._turn_scale)
                self._commanded = time
        if time - self._commanded > BASE_TIMEOUT - STEP / 2:
            self.base.command = Command()
        self.base.step()

    def carry_to(self, place):
        """Its wheels feel nothing, and its localiser says so once."""
        self.base.place, self._rolled = place, math.inf

    def odometry(self, now):
        if not self.has_odometry:
            return []
        base, noise = (
            self.base,
            self._rng.normal(size=3) * bool(self.base.speed or self.base.yaw_rate),
        )
        speed = base.speed * self._wheel_scale + 0.01 * noise[0]
        wheels = [Measurement(now, "wheels", Kind.BODY_VELOCITY, (speed, 0.0))]
        return [
            [*wheels, Measurement(now, "wheels", Kind.YAW_RATE, (base.yaw_rate + 0.01 * noise[1],))]
        ]

    def fixes(self, now, odometry):
        """`odometry` is what has just been reported, which is all that AMCL knows of the motion."""
        base, rng, self._steps = self.base, self._rng, self._steps + 1
        rates = {Kind.BODY_VELOCITY: base.speed, Kind.YAW_RATE: base.yaw_rate}
        if self.has_odometry:
            rates = {each.kind: each.value[0] for m in odometry for each in m}
            rates = {kind: rate if math.isfinite(rate) else 0.0 for kind, rate in rates.items()}
        self._rolled += rates.get(Kind.BODY_VELOCITY, 0.0) * STEP
        self._turned += rates.get(Kind.YAW_RATE, 0.0) * STEP
        if self.localiser == "amcl":
            if abs(self._rolled) < 0.25 and abs(self._turned) < 0.2:
                return []
            self._rolled = self._turned = 0.0
            kept, wander, white, claim = 0.8, 0.03, 0.01, 0.1
        elif self._steps % 2:
            return []
        else:
            kept, wander, white, claim = (
                (0.99, 0.01, 0.01, 0.02) if self.localiser == "rtk" else (0.99, 0.1, 0.05, 0.15)
            )
        self._wander = kept * self._wander + math.sqrt(1 - kept**2) * rng.normal(size=3)
        x, y, yaw = (wander * self._wander + white * rng.normal(size=3)).tolist()
        name, place = "amcl" if self.localiser == "amcl" else "gnss", base.place + complex(x, y)
        message = [
            Measurement(now, name, Kind.POSITION, (place.real, place.imag), claim**2 * np.eye(2))
        ]
        if self.localiser == "amcl":
            message.append(
                Measurement(now, name, Kind.HEADING, (base.yaw + yaw,), np.array([[0.01]]))
            )
        return [message]


LINKS = (
    "readings",
    "regions to the guard",
    "odometry/filtered",
    "regions to the monitor",
    "guard_report",
    "free_space",
    "network",  # The last three at once.
    "cmd_vel",
)
NODES = ("estimator", "guard", "monitor", "computer")  # The last is the first two at once.
_COVERS = {"network": LINKS[3:6], "computer": NODES[:2]}


class Floor(GuardedFleet):
    """Robots on the shipped parameter files, with `fault` in the one that it names, from 1."""

    def __init__(self, fleet, starts, fault=None, unguarded=(), seed=0, **parameters):
        self.rng, fault = np.random.default_rng(seed), fault or FaultSettings()
        self.robots = {name: Robot(fleet, *starts[name], self.rng) for name in starts}
        file = "amcl_odometry.yaml" if fleet.startswith("amcl") else "gnss_wheels.yaml"
        sizes = {f"robots.{name}.radius": RADIUS for name in starts}
        values = {**read_parameters(packaged(file)), **SHARED, **sizes, **parameters}
        if "odometry" not in fleet:
            values = {k: v for k, v in values.items() if "wheels" not in k and k != "model"}
        super().__init__(starts, values, unguarded)
        self._inputs = _COVERS.get(fault.input, (fault.input,))
        self._faults = {each: Fault(fault, self.rng) for each in self._inputs}
        self.fault, self.faulty = self._faults[self._inputs[0]], list(starts)[fault.robot - 1]
        self.time, self.closest, self._last, self._killed = 0.0, math.inf, {}, set()

    def carry(self, link, name, messages):
        if name != self.faulty or link not in self._inputs:
            return messages
        fault = self._faults[link]
        if not fault.is_active(self.time):
            self._last[link] = messages or self._last.get(link, [])
        elif fault.settings.kind == "frozen":
            return self._last.get(link, [])
        elif fault.settings.kind == "nan":
            return [_spoilt(each) for each in messages]
        return fault.carried(self.time, messages)

    def is_up(self, node, name=""):
        if node not in self._inputs or name not in ("", self.faulty):
            return True
        if self.fault.is_active(self.time):
            if self.fault.settings.kind == "killed":
                self._killed.add(node)
            return False
        if node in self._killed:
            self._killed.remove(node)
            self.start(node, name)
            if node == "estimator" and (pose := self.robots[name].latched):
                latched = Arrival(pose[0].sensor, pose[0].stamp_ns, self.now, pose)
                self.estimators[name].live.offer_latched(latched)
        return True

    @property
    def now(self):
        return round((EPOCH + self.time) * 1e9)

    def sensed(self, name, robot):
        def spoilt(messages, inputs):
            is_hit = name == self.faulty and self._inputs[0] in inputs
            return self.fault.sensed(self.time, messages) if is_hit else messages

        odometry = spoilt(robot.odometry(self.now), ("wheels", "gyro"))
        fixes = spoilt(robot.fixes(self.now, odometry), ("localiser", "heading"))
        if fixes and robot.localiser == "amcl":
            robot.latched = fixes[-1]
        return [*odometry, *fixes]

    def commands(self, name, source, commands):
        if (name, source) != (self.faulty, self._inputs[0]):
            return commands
        return [each for command in commands for each in self.fault.commanded(self.time, command)]

    def drive(self, wanted):
        """One step. `wanted` has a Command for each robot, and the verdicts are returned."""
        self.time = round(self.time + STEP, 6)
        robots = self.robots.items()
        readings = [(name, each) for name, robot in robots for each in self.sensed(name, robot)]
        asked = {name: self.commands(name, "commands", [each]) for name, each in wanted.items()}
        verdicts = self.step(self.now, readings, asked)
        for name, robot in robots:
            sent = [verdicts[name].command] if name in verdicts else []
            sent = self.carry("cmd_vel", name, sent) if name in self.guards else [wanted[name]]
            robot.drive(self.time, self.commands(name, "base", sent))
        places = [robot.base.place for _, robot in robots]
        apart = [abs(a - b) for index, a in enumerate(places) for b in places[:index]]
        self.closest = min([self.closest, *apart])
        return verdicts


def _spoilt(message):
    """With NaN where it matters."""
    if hasattr(message, "centres"):
        return replace(message, centres=message.centres * math.nan)
    if hasattr(message, "walls"):
        walls = message.walls.copy()
        walls["offset"] = math.nan
        return message._replace(walls=walls)
    field = next(each for each in ("fix", "numbers", "pose", "forward") if hasattr(message, each))
    return message._replace(**{field: np.asarray(getattr(message, field)) * math.nan})


class Case(NamedTuple):
    fleet: str
    scene: str
    neighbour: str  # "guarded" or "unguarded".
    fault: FaultSettings
    seed: int


class Result(NamedTuple):
    closest: float
    goals: int  # Reached, of the robots' two.
    struck: bool  # At the closest, the guarded robot stood and an unguarded one drove.
    early: bool  # The fault began before its robot had gone a metre.
    unnamed: bool  # A robot was held as unconfirmed with no witness named.


# For each scene: where B starts and its goal, and its speed over A's. A goes from 0 to 7.
SCENES = {
    "parked": (4.5, 4.5, 0.0),
    "crossing": (4 - 4j, 4 + 3j, 1.0),
    "head-on": (7, 0, 1.0),
    "following": (2.5, 9.5, 0.5),
}
_DISOBEYING = {*product(["base"], ("frozen", "sign", "scale")), ("cmd_vel", "frozen")}
_SLOWEST = 0.4  # m/s, of robot A.
_LATEST, _TIME_LIMIT = 12.0, 50.0  # s. The robots meet about 11 s into a run.


def _size(rng, source, kind):
    """Drawn from a range of what is seen in the field."""
    either = rng.choice([-1.0, 1.0])
    if kind == "scale":
        return rng.choice([0.01, 0.3, 0.5, 2.0, 3.6, 57.3])
    if kind == "clock":
        return rng.choice([-3600.0, -30.0, -1.0, 0.5, 30.0, 3600.0])
    if kind in ("late", "lagging"):
        return rng.uniform(0.2, 1.5)
    if source == "localiser" and kind in ("offset", "drift"):
        return rng.uniform(0.5, 6.0) if kind == "offset" else rng.uniform(0.05, 0.8)
    return FAULT_KINDS.get(kind, 0.0) * rng.uniform(0.2, 1.5) * (either if kind == "offset" else 1)


def faults():
    """Every input, with every way in which it can go wrong."""
    return [
        *product(("localiser", "heading", "wheels", "gyro"), FAULT_KINDS),
        *(("commands", kind) for kind in FAULT_KINDS if kind != "clock"),
        *product(["base"], ("zero", "frozen", "sign", "scale")),
        *product(LINKS, ("silent", "lossy", "late", "frozen", "nan")),
        *product(NODES, ("killed", "frozen")),
    ]


def case(seed, source, kind):
    """The rest is drawn by the seed. A fault lasts for up to 4 s, or for good."""
    rng = np.random.default_rng([seed, 0])
    needs = {"heading": "amcl", "wheels": "odometry", "gyro": "odometry"}.get(source, "")
    fleet, scene = rng.choice([each for each in FLEETS if needs in each]), rng.choice(list(SCENES))
    # Nothing can keep an unguarded robot from driving head on into one that has stopped.
    is_guarded = scene == "head-on" or rng.random() < 0.7
    robot = 1 + (is_guarded and rng.random() < 0.3)
    duration = rng.uniform(0.2, 4) * int(rng.integers(2))
    fault = FaultSettings(
        source, kind, float(_size(rng, source, kind)), robot, rng.uniform(1.0, _LATEST), duration
    )
    return Case(str(fleet), str(scene), "guarded" if is_guarded else "unguarded", fault, seed)


def run(case, watch=None, time_limit=_TIME_LIMIT):
    """Pilots steer by the truth. Each pushes on for up to 12 s before it tries a way round."""
    rng, (start, goal, share) = np.random.default_rng([case.seed, 1]), SCENES[case.scene]
    turn, speed = cmath.rect(1.0, rng.uniform(-math.pi, math.pi)), rng.uniform(_SLOWEST, 0.475)
    aside = 1j * rng.uniform(-0.15, 0.15)
    routes = {
        "a": (0j, 7.0 * turn, speed),
        "b": ((start + aside) * turn, (goal + aside) * turn, share * speed),
    }
    starts = {
        name: (begin, cmath.phase(end - begin) + rng.choice([0.0, 1.0]) * rng.uniform(-1.5, 1.5))
        for name, (begin, end, _) in routes.items()
    }
    unguarded = ["b"] if case.neighbour == "unguarded" else []
    values = {"roster": ["a", "b"], "require_roster": True, "turn_when_held": rng.random() < 0.5}
    floor = Floor(case.fleet, starts, case.fault, unguarded, case.seed, **values)
    pilots = {name: Pilot(rng, floor.robots[name].base, *routes[name][1:]) for name in routes}
    stubborn, struck, early, unnamed = rng.uniform(0.0, 12.0), False, True, False
    while floor.time < time_limit and not all(each.arrived for each in pilots.values()):
        for pilot in pilots.values() if floor.time >= SET_OFF else ():
            pilot.step(may_detour=floor.time > _LATEST + stubborn)
        before, verdicts = floor.closest, floor.drive({n: p.wanted for n, p in pilots.items()})
        if floor.closest < 2 * RADIUS <= before:
            struck = bool(unguarded) and not floor.robots["a"].base.speed
        if floor.time < case.fault.start:
            early = abs(floor.robots[floor.faulty].base.place - starts[floor.faulty][0]) < 1.0
        unnamed |= any(v.cause == "unconfirmed" and not v.disagreement for v in verdicts.values())
        if watch is not None:
            watch(floor, verdicts)
    goals = sum(each.arrived for each in pilots.values())
    return Result(floor.closest, goals, struck, early, unnamed)


def is_beyond_the_guard(case, result):
    """Which of the limits in docs/guard.md this run is past, if any. Its outcome plays no part,
    but for who struck whom.
    """
    fault = case.fault
    if result.struck:
        return "an unguarded robot drove into one that stood"
    if (fault.input, fault.kind) in _DISOBEYING:
        return "the base disobeyed"
    if fault.input == "localiser" and not fault.duration:
        if result.early and fault.kind in ("sign", "scale", "drift", "lagging"):
            return "a localiser misreported motion from the first metre on"
        if fault.kind == "drift" and fault.size < _SLOWEST:
            return "a localiser drifted for good, more slowly than a robot drives"
    return ""
