"""Robots whose sensors are poor in every ordinary way and yet sound, and fixes that are not."""

import cmath
import math
from collections import deque
from dataclasses import replace

import numpy as np

from nongauss_estimation.tracking.engine import FUSED
from nongauss_estimation.tracking.measurement import SECOND, Kind
from support.faulty_robot import STEP, Robot, pivoting, winding


def stopping(t):
    return 1.2 * max(0.0, min(1.0, 2.0 * math.sin(0.35 * t) + 0.8)), 0.3 * math.sin(0.13 * t)


def reversing(t):
    return 0.8 * math.sin(0.3 * t), 0.2


def circling(t):
    return 0.5, 0.9


def surging(t):
    return 1.0 + 0.5 * math.sin(0.4 * t), 0.3 * math.sin(0.17 * t)


def parked(t):
    return (0.5, 0.1) if t < 12 else (0.0, 0.0)


DRIVES = winding, pivoting, stopping, reversing, circling, parked
_KITS = ("wheels",), ("wheels", "imu"), ("wheels", "compass"), ("speedometer", "imu"), ("doppler",)


def harsh(seed):
    """A robot and its steps. Skid, worn tyres, bias, an unstated antenna, drift, spikes, gaps."""
    rng = np.random.default_rng([seed, 7])
    noise, every = ((0.01, 2), (0.03, 4), (0.1, 4), (0.3, 20), (0.05, 10))[rng.integers(5)]
    kit, drive = _KITS[rng.integers(len(_KITS))], DRIVES[rng.integers(len(DRIVES))]
    robot = Robot(kit, noise, every, bool(rng.integers(2)), drive, 90.0, seed=seed)
    skid, tyres, bias = rng.uniform(1.0, 2.2), rng.uniform(0.88, 1.15), rng.uniform(-0.02, 0.02)
    antenna, wander = complex(*rng.uniform(-0.3, 0.3, 2)), noise * rng.uniform(0.0, 3.0)
    gap, crab, kept = rng.uniform(10, 80), rng.uniform(-0.1, 0.1), math.exp(-every * 0.05 / 20.0)

    def steps():
        drift, grip = wander * complex(*rng.normal(size=2)), 0.0
        for sent, place, yaw in robot.run():
            found, grip = [], 0.95 * grip + 0.05 * math.sqrt(1 - 0.95**2) * rng.normal()
            for each in sent:
                value, claim = complex(*each.value), each.covariance
                if each.kind == Kind.POSITION:
                    drift = kept * drift + wander * math.sqrt(1 - kept**2) * complex(
                        *rng.normal(size=2)
                    )
                    spike = (rng.random() < 0.02) * 20 * noise * complex(*rng.normal(size=2))
                    value += drift + spike + antenna * cmath.rect(1.0, yaw)
                    claim = None if claim is None else claim + wander**2 * np.eye(2)
                    if gap < each.stamp_ns / SECOND < gap + 5.0:
                        continue
                elif each.kind == Kind.BODY_VELOCITY:
                    value *= tyres * (1.0 + grip)
                elif each.kind == Kind.YAW_RATE:
                    value = value * skid if each.sensor == "wheels" else value + bias
                elif each.kind == Kind.HEADING:
                    value += crab
                numbers = (value.real, value.imag)[: len(each.value)]
                found.append(replace(each, value=numbers, covariance=claim))
            yield found, place, yaw

    return robot, steps()


def late(steps, delay):
    """With fixes that are stamped, and come, this much later."""
    waiting = deque([[]] * round(delay / STEP))
    for index, (sent, place, yaw) in enumerate(steps):
        waiting.append([each for each in sent if each.kind == Kind.POSITION])
        fixes = [replace(e, stamp_ns=round(index * STEP * SECOND)) for e in waiting.popleft()]
        yield [each for each in sent if each.kind != Kind.POSITION] + fixes, place, yaw


def wandering(steps, seed, size, claim=None):
    """With fixes that drift by `size` per axis, for 20 s at a time."""
    rng, drift, kept = np.random.default_rng(seed), 0j, math.exp(-STEP / 20.0)
    for sent, place, yaw in steps:
        drift = kept * drift + size * math.sqrt(1.0 - kept**2) * complex(*rng.normal(size=2))
        if sent and (fix := sent[-1]).kind == Kind.POSITION:
            spread, value = (
                claim**2 * np.eye(2) if claim else fix.covariance,
                complex(*fix.value) + drift,
            )
            sent[-1] = replace(fix, value=(value.real, value.imag), covariance=spread)
        yield sent, place, yaw


def diagnosed(tracker, steps):
    """Every line that the diagnosis gives on the way. It needs no filter, so none is run."""
    tracker._engine.update, said = lambda belief, _: (belief, FUSED), {}
    for index, (sent, *_) in enumerate(steps):
        for each in sent:
            tracker.add(each)
        for each in tracker.diagnosis() if not index % 5 else ():
            said.setdefault((each.key[1], each.test), (index * STEP, each.line()))
    return said
