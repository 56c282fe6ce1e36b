"""How long naming each fault takes, and how often sound sensors are accused"""

import cmath
import math
from dataclasses import replace

import numpy as np
from support.faulty_robot import Lie, Robot, scored
from support.harsh import diagnosed, harsh, late, surging, wandering
from support.tracking import learner

from benchmarks.timing import heading, row
from nongauss_estimation.tracking.measurement import Kind

SEEDS, STUCK_RUNS, HARSH_RUNS, ONSET = 3, 100, 300, 15.0
SPEED, TURN, YAW, FIX = Kind.BODY_VELOCITY, Kind.YAW_RATE, Kind.HEADING, Kind.POSITION
FIXES = {"5 cm at 5 Hz": (0.05, 4), "30 cm at 1 Hz": (0.3, 20)}
LIES = {
    "A speed in km/h": Lie("wheels", SPEED, lambda value, _: 3.6 * value),
    "Swapped axes": Lie("wheels", SPEED, lambda value, _: 1j * value),
    "A world twist": Lie("wheels", SPEED, lambda value, yaw: value * cmath.rect(1.0, yaw)),
    "A gyro in degrees": Lie("imu", TURN, lambda value, _: 57.3 * value),
    "A gyro's sign": Lie("imu", TURN, lambda value, _: -value),
    "A gyro's bias": Lie("imu", TURN, lambda value, _: value - 0.5),
    "A gyro's axis": Lie("imu", TURN, lambda value, _: 1e-3 * value),
    "A compass (NED)": Lie("compass", YAW, lambda value, _: math.pi / 2 - value),
    "A twist of zero": Lie("wheels", SPEED, lambda *_: 0.0),
    "Slip": Lie("wheels", SPEED, lambda value, _: 2.5 * value, ONSET),
    "A frozen localiser": Lie("tag", FIX, None, ONSET),
    "A step of 5 m": Lie("tag", FIX, lambda value, _: value + 5j, ONSET),
}


def naming_time(name, robot):
    """From the fault's onset."""
    if name in LIES:
        lie = LIES[name]
        compass = ("compass",) * (lie.kind == YAW or name == "Swapped axes")
        robot = replace(robot, sensors=("wheels", "imu", *compass), seconds=lie.start + 20.0)
        sensor, start, steps = lie.sensor, lie.start, lie.told(robot.run())
    else:
        robot, sensor, start = replace(robot, drive=surging, seconds=120.0), "tag", 0.0
        steps = (
            late(robot.run(), 0.5)
            if "late" in name
            else wandering(robot.run(), robot.seed, 10 * robot.noise)
        )
    said = diagnosed(learner(robot.parameters()), steps)
    return (
        min((when for (who, _), (when, _) in said.items() if who == sensor), default=math.inf)
        - start
    )


def main():
    heading("Fault: the median seconds to name it", *FIXES)
    for name in (*LIES, "Stamps 0.5 s late", "Fixes that wander by ten times their claim"):
        robots = [
            [Robot((), *each, True, seed=seed) for seed in range(SEEDS)] for each in FIXES.values()
        ]
        times = [
            [naming_time(name, replace(e, sensors=("wheels",))) for e in each] for each in robots
        ]
        row(name, *(f"{np.median(each):.1f}" for each in times))
    stuck = Robot(noise=0.4, every=10, claims=True, seconds=50.0, stuck=(20.0, 35.0, 0.0))
    stuck = replace(stuck, drive=lambda t: (0.8, 0.5 * math.sin(0.3 * t)))
    values = stuck.parameters() | {"sensors.tag.kind": "gnss"}
    runs = (replace(stuck, seed=seed).run() for seed in range(STUCK_RUNS))
    errors = np.array([scored(learner(values), each, 2).rmse() for each in runs])
    print(
        f"\nStuck for 15 s of 50: the RMSE is under 0.6 m in {(errors < 0.6).sum()} of "
        f"{STUCK_RUNS} runs, and at worst {errors.max():.2f} m."
    )
    false_alarms()


def false_alarms():
    runs = map(harsh, range(6000, 6000 + HARSH_RUNS))
    accused = [
        said for robot, steps in runs if (said := diagnosed(learner(robot.parameters()), steps))
    ]
    print(f"Harsh but sound robots accused: {len(accused)} of {HARSH_RUNS}", *accused, sep="\n")
