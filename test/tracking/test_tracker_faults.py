"""Random mixes of field faults, and very long runs."""

import gc
import sys
from dataclasses import replace

import numpy as np
import pytest
from support.references import assert_rate
from support.tracking import (
    STABLE,
    UTM,
    drops,
    fix,
    learner,
    measure,
    region_now,
    settings,
    tracker,
)

from nongauss_estimation.config.estimator import FILTERS
from nongauss_estimation.tracking.clock import Arrival
from nongauss_estimation.tracking.live import LiveTracker
from nongauss_estimation.tracking.measurement import SECOND, Kind

COVARIANCES = [
    *(np.diag([each, each]) for each in (0.0, -1.0, np.nan, np.inf, 1e308, 1e-20, 1e20)),
    *(
        np.array(each)
        for each in ([[1.0, 5.0], [0.0, 1.0]], [[1.0, 5.0], [5.0, 1.0]], [[1.0, 1.0], [1.0, 1.0]])
    ),
]


def corrupt(rng, measurement):
    size = len(measurement.value)
    changes = [
        {"value": (rng.choice([np.nan, np.inf, 1e300]),) * size},
        {
            "value": tuple(
                np.add(measurement.value, rng.normal(0, rng.choice([3.0, 300.0, 1e7]), size))
            )
        },
        {"stamp_ns": 0},
        {
            "stamp_ns": measurement.stamp_ns
            + int(rng.choice([-1e17, -30e9, -1e9, -1e8, 5e8, 30e9, 1e17]))
        },
    ]
    if measurement.kind != Kind.YAW_RATE:
        block = COVARIANCES[rng.integers(len(COVARIANCES))]
        changes.append(
            {"covariance": block[:1, :1] if measurement.kind == Kind.BODY_VELOCITY else block}
        )
    return replace(measurement, **changes[rng.integers(len(changes))])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize("seed", range(6))
def test_no_mix_of_faults_raises_or_spoils_the_output_or_prevents_recovery(name, seed):
    rng = np.random.default_rng([seed, FILTERS.index(name)])
    place, wheels = UTM * (seed % 2), name != "quadratic" and seed % 3 == 0
    values = {**STABLE, "return_to_base.base": place.tolist()} if name == "quadratic" else {}
    live = LiveTracker(
        settings({**values, "sensors.position.bias.std": 0.1 * (seed > 2)}, filter=name)
    )
    now, last, fault_rate = 1.7e9, 0, rng.uniform(0.05, 0.5)
    for step in range(400):
        stormy, now = step < 250, now + rng.uniform(0.05, 0.15)
        if stormy and rng.random() < 0.03:
            event = rng.integers(3)
            place = place + rng.normal(0, 50, 2) * (event == 0)
            now += (0, rng.choice([5.0, 3000.0]), -40.0)[event]
            last *= event != 2
        sent = [fix(now, *rng.normal(place, 0.2))]
        if wheels:
            sent += [measure(Kind.BODY_VELOCITY, now, 0, 0), measure(Kind.YAW_RATE, now, 0)]
        else:
            sent.append(measure(Kind.WORLD_VELOCITY, now, *rng.normal(0, 0.05, 2)))
        outputs = []
        for each in sent * (1 + (stormy and rng.random() < 0.1)):
            each = corrupt(rng, each) if stormy and rng.random() < fault_rate else each
            outputs += live.receive(Arrival(each.sensor, each.stamp_ns, round(now * 1e9), [each]))
        for estimate in outputs + live.tick(round(now * 1e9)):
            forecast, motion = estimate.forecast(), estimate.motion()
            assert all(np.isfinite(part).all() for part in (*motion, forecast.centres))
            assert (np.diagonal(forecast.shapes, axis1=1, axis2=2) >= 0).all()
            assert estimate.stamp_ns > last
            last = estimate.stamp_ns
    assert abs(last - now * 1e9) < SECOND
    assert np.hypot(*live.tracker.estimate().position - place) < 0.6
    assert region_now(live.tracker).radius < 1.0


def test_a_hundred_thousand_steps_stay_accurate_in_flat_memory():
    rng, estimator = (
        np.random.default_rng(0),
        tracker({"constant_velocity.acceleration_noise": 0.1}),
    )
    place, velocity, hits, blocks = UTM, np.zeros(2), [], []
    for chunk in range(1000):
        kicks, rest = rng.normal(0, 0.1 * np.sqrt(0.1), (2, 100, 2))
        velocities = velocity + np.cumsum(kicks, axis=0)
        places = place + 0.1 * np.cumsum(velocities - kicks / 2 + rest / np.sqrt(12), axis=0)
        place, velocity = places[-1], velocities[-1]
        for index, seen in enumerate(rng.normal(places, 0.2).tolist()):
            estimator.add(fix((100 * chunk + index) / 10, *seen))
        hits.append(region_now(estimator).contains(place))
        if chunk in (300, 999):
            gc.collect()
            blocks.append(sys.getallocatedblocks())
    assert_rate(hits, 0.95)
    assert blocks[1] - blocks[0] < 7_000  # Under one block per ten steps; the caches hold fewer.


def test_a_clock_that_sticks_does_not_fill_the_memory():
    estimator = learner()
    estimator.add(fix(1.0, 0.0, 0.0))
    fused = [estimator.add(measure(Kind.YAW_RATE, 1.0, 1e-6 * k)) for k in range(12_000)]
    assert sum(fused) == len(estimator._log.samples) < 10_000
    assert drops(estimator, "velocity") == {"clock": 12_000 - sum(fused)}
    assert estimator.add(fix(2.0, 0.0, 0.0))
