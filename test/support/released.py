"""Runs whose results a release has fixed. `test/stored/results_*.json` hold what they gave."""

from pathlib import Path

import numpy as np

from nongauss_estimation.config.estimator import FILTERS
from nongauss_estimation.config.files import read_parameters
from nongauss_estimation.graph import packaged
from nongauss_estimation.tracking.measurement import Kind
from support.synthetic import one_sided, one_sided_law, wander, wheeled
from support.tracking import STABLE, fix, learner, measure

STORED = Path(__file__).parents[1] / "stored"
_NOISE = "sensors.position.position_noise"
_SHOWN = 10  # Estimates that are kept of a run.


def _coasting(count=60, errors=one_sided):
    """Measurements, and the true position at each fix."""
    rng = np.random.default_rng(0)
    times, places, _ = wander(rng, count, acceleration=0.2)
    return list(map(fix, times, *(places + errors(rng, count)).T)), places


def _as_recorded():
    """Like the recording that the learned calibrations were made from."""
    return _coasting(600, lambda rng, count: rng.normal(0, 0.5, (count, 2)))


def _driving(count=200):
    """With a wild fix, and a stop."""
    rng, sent = np.random.default_rng(1), []
    times, places, speeds, turns = wheeled(rng, count)
    places[-30:], speeds[-30:], turns[-30:] = places[-30], 0.0, 0.0
    for i, t in enumerate(times):
        speed, turn = rng.normal([speeds[i], turns[i]], 0.02 * bool(speeds[i]))
        sent += [measure(Kind.BODY_VELOCITY, t, speed, 0), measure(Kind.YAW_RATE, t, turn)]
        if not i % 2:
            sent.append(fix(t, *rng.normal(places[i] + 500.0 * (i == 100), 0.1)))
    return sent, places[::2]


def _file(name):
    return read_parameters(STORED / name)


EXACT = {
    "calibration_1": (_driving, _file("calibration_1.yaml")),
    "calibration_wheels_1": (_driving, _file("calibration_wheels_1.yaml")),
    **{
        f"skewed noise, {name}": (_coasting, {**STABLE, **one_sided_law(_NOISE), "filter": name})
        for name in FILTERS
    },
    **{
        f"wheels, {name}": (_driving, {f"{_NOISE}.std": 0.1, "filter": name})
        for name in ("kalman", "errors_in_variables", "robust")
    },
    "a bias": (_coasting, {f"{_NOISE}.std": 0.1, "sensors.position.bias.std": 0.2}),
    "learning off": (_driving, {"sensors.position.learn": False}),
    "a plan": (_coasting, read_parameters(packaged("return_to_base_a.yaml"))),
}
HEAD_STARTS = {
    name: (_as_recorded, _file(f"{name}.yaml"))
    for name in ("calibration_learned_1", "calibration_learned_2")
}


def _estimates(make, values):
    (sent, truth), tracker, found = make(), learner(values), []
    for each in sent:
        tracker.add(each)
        if each.kind == Kind.POSITION:
            found.append(tracker.estimate())
    return found, truth


def numbers(name):
    """For some estimates of an exact run: position, velocity, yaw, and first and last region."""
    found, rows = _estimates(*EXACT[name])[0], []
    for each in found[:: -len(found) // _SHOWN]:
        forecast, motion = each.forecast(), each.motion()
        parts = each.position, each.velocity, motion.pose[2], motion.pose_covariance[2, 2]
        regions = forecast.centres[[0, -1]], forecast.shapes[[0, -1]]
        rows.append(np.concatenate([np.ravel(part) for part in (*parts, *regions)]).tolist())
    return rows


def scores(name):
    """For a run that goes on learning: RMSE, coverage, and the median radius now and ahead."""
    found, truth = _estimates(*HEAD_STARTS[name])
    outlooks = [each.outlook()[1] for each in found]
    misses = np.array([each.position for each in found]) - truth
    held = [each.region(0).contains(place) for each, place in zip(outlooks, truth, strict=True)]
    radii = np.median([[each.region(i).radius for i in (0, -1)] for each in outlooks], axis=0)
    return [float(np.sqrt((misses**2).sum(axis=1).mean())), float(np.mean(held)), *radii.tolist()]
