"""The learner, against the values that made its data and against filters that are told them."""

import re
from dataclasses import replace

import numpy as np
import pytest
from support.references import assert_rate
from support.synthetic import drifting, one_sided, wander, wheeled
from support.tracking import (
    UTM,
    drops,
    fix,
    learner,
    measure,
    positions_after,
    region_now,
    tracker,
)

from nongauss_estimation.config.estimator import FILTERS
from nongauss_estimation.tracking.learned.motion import GYRO, HEADING
from nongauss_estimation.tracking.measurement import Kind

NOISE = "sensors.position.position_noise"
GNSS = {"sensors.position.kind": "gnss"}
WHEELS = {"sensors.velocity.type": "Odometry"}


def drive(errors, claim=None, seed=0, *, wheel_scale=1.0, gyro=(1.0, 0.0), every=2):
    """Odometry at 10 Hz, a fix for each row of `errors`, and the truth at those."""
    rng, count = np.random.default_rng(seed), every * len(errors)
    times, places, speeds, turns = wheeled(rng, count)
    speeds, turns = (
        wheel_scale * rng.normal(speeds, 0.02),
        gyro[0] * rng.normal(turns, 0.02) + gyro[1],
    )
    claims, sent = np.broadcast_to(np.nan if claim is None else claim, len(errors)), []
    for i, t in enumerate(times):
        sent += [measure(Kind.BODY_VELOCITY, t, speeds[i], 0), measure(Kind.YAW_RATE, t, turns[i])]
        if i % every == 0:
            covariance = None if claim is None else claims[i // every] ** 2 * np.eye(2)
            sent.append(fix(t, *places[i] + errors[i // every], covariance=covariance))
    return sent, places[::every]


def follow(estimator, sent, truth):
    """At each fix: the error, whether the region held, and its radius."""
    rows = []
    for each in sent:
        estimator.add(each)
        if each.kind == Kind.POSITION:
            region, place = region_now(estimator), truth[len(rows)]
            miss = np.hypot(*estimator.estimate().position - place)
            rows.append((miss, region.contains(place), region.radius))
    return np.transpose(rows)


def belief_of(estimator):
    return estimator._present().state


def belief_after(sent, values=None):
    estimator = learner(values)
    positions_after(estimator, sent)
    return estimator, belief_of(estimator)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize(("std", "agility"), [(0.2, 0.3), (20.0, 20.0), (0.002, 0.1)])
def test_with_fixes_alone_it_finds_the_noise_and_nears_the_filter_that_is_told(std, agility):
    rng = np.random.default_rng(0)
    times, places, _ = wander(rng, 800, acceleration=agility, origin=UTM)
    sent = [fix(t, *seen) for t, seen in zip(times, rng.normal(places, std), strict=True)]
    ours, told = (
        learner(),
        tracker({f"{NOISE}.std": std, "constant_velocity.acceleration_noise": agility}),
    )
    (misses, held, _), (best, _, _) = (follow(each, sent, places)[:, 400:] for each in (ours, told))
    assert rms(misses) < 1.2 * rms(best) and held.mean() > 0.95
    assert ours.head_start()["sensors.position.learned.noise"] == pytest.approx(std, rel=0.3)
    assert ours.head_start()["learned.agility"] == pytest.approx(agility, rel=0.6)
    assert ours.estimate().basis == "learned" and "scatter by" in ours.findings()["position"]


def test_it_finds_the_scale_of_the_wheels_and_the_bias_and_scale_of_the_gyro():
    errors = np.random.default_rng(1).normal(0, 0.1, (900, 2))
    estimator, belief = belief_after(drive(errors, wheel_scale=1.07, gyro=(1.04, 0.02))[0])
    mean = belief.bank.means[0]
    assert 1 / np.hypot(*mean[HEADING]) == pytest.approx(1.07, abs=0.015)
    assert mean[GYRO] == pytest.approx([0.02 / 1.04, 1 / 1.04 - 1], abs=0.012)
    assert mean[GYRO][0] == pytest.approx(0.02 / 1.04, abs=0.002)
    assert re.match(r"the wheels read \+[678]%", estimator.findings()[""])


def test_one_sided_spikes_cost_far_less_than_they_cost_the_fixes_and_are_reported():
    rng = np.random.default_rng(0)
    times, places, _ = wander(rng, 1200)
    errors, estimator = one_sided(rng, 1200, 0.05), learner()
    misses = follow(estimator, list(map(fix, times, *(places + errors).T)), places)[0]
    assert rms(misses[600:]) < 0.45 * rms(np.hypot(*errors.T))
    assert float(estimator.findings()["position"].split("with ")[1].split("%")[0]) == pytest.approx(
        10, abs=4
    )


def test_an_honest_white_sensor_settles_within_twice_the_exact_radius():
    exact = {
        f"{NOISE}.std": 0.3,
        "sensors.velocity.velocity_noise.std": 0.02,
        "sensors.velocity.yaw_rate_std": 0.02,
        **{f"differential_drive.{key}_noise": 1e-6 for key in ("position", "heading")},
    }
    sent, truth = drive(np.random.default_rng(2).normal(0, 0.3, (1200, 2)), 0.3)
    (_, held, ours), (_, _, best) = (
        follow(each, sent, truth) for each in (learner(), tracker(exact))
    )
    assert ours[600:].mean() < 2 * best[600:].mean() and held.mean() > 0.95


@pytest.mark.parametrize("white", [0.1, 0.7])
def test_averaging_does_not_shrink_a_region_far_below_a_claim_that_noise_does_not_explain(white):
    rng = np.random.default_rng(3)
    errors = rng.normal(0, white, (500, 2)) + np.sqrt(1 - white**2)
    _, held, radii = follow(learner(), *drive(errors, 1.0))
    assert held.mean() > 0.99 and radii.min() > 0.6 * 2.45
    assert follow(tracker(), *drive(errors, 1.0))[1].mean() < 0.3  # Believing it is white.


def test_a_claim_that_the_noise_refutes_is_not_believed():
    _, held, _ = follow(learner(), *drive(np.random.default_rng(4).normal(0, 0.3, (300, 2)), 0.01))
    assert held[30:].mean() > 0.95


def test_a_claim_that_correlated_noise_uses_up_leaves_room_for_an_offset():
    """The driver states the scatter that it sees, and knows nothing of the offset."""
    rng = np.random.default_rng(6)
    errors = drifting(rng, np.arange(800) / 5, 0.3, 1.0) + np.array([0.8, 0.6])
    assert follow(learner(GNSS), *drive(errors, 0.3))[1, 300:].mean() > 0.95


def test_regions_follow_a_claim_that_changes():
    claims = np.repeat([0.02, 0.5, 0.02], 100)
    errors = np.random.default_rng(5).normal(0, 0.02, (300, 2)) + 0.5 * (claims > 0.1)[:, None]
    _, held, radii = follow(learner(), *drive(errors, claims))
    assert held.mean() > 0.95 and radii[20:100].max() < 0.3 and radii[220:].max() < 0.3


def test_a_drifting_receiver_with_no_claim_is_covered():
    hits = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        errors = drifting(rng, np.arange(300.0), 3.0, 60.0) + rng.normal(0, 0.2, (300, 2))
        hits.append(follow(learner(GNSS), *drive(errors, seed=seed, every=10))[1, 150:].mean())
    assert np.mean(hits) > 0.9


@pytest.mark.parametrize("unit", [0.01, 100.0])
def test_the_estimate_under_odometry_does_not_depend_on_the_unit_of_length(unit):
    rng = np.random.default_rng(6)
    sent, truth = drive(drifting(rng, np.arange(150.0), 0.3, 9) + 0.1 * rng.standard_t(3, (150, 2)))
    scaled = [
        each
        if each.kind == Kind.YAW_RATE
        else replace(each, value=tuple(unit * np.array(each.value)))
        for each in sent
    ]
    plain, other = follow(learner(), sent, truth), follow(learner(), scaled, unit * truth)
    np.testing.assert_allclose(other[0] / unit, plain[0], rtol=1e-3)


def test_it_is_unbounded_until_it_knows_unless_the_fixes_make_a_claim():
    sent, truth = drive(np.random.default_rng(7).normal(0, 5, (8, 2)))
    assert np.isinf(follow(learner(), sent, truth)[2]).tolist() == [True] * 4 + [False] * 4
    assert np.isfinite(follow(learner(), *drive(np.zeros((8, 2)), 1.0))[2]).all()


def test_fixes_that_never_vary_are_given_the_default_noise_and_it_says_so():
    estimator = learner()
    positions_after(estimator, [fix(i / 10, 3, 4) for i in range(6)])
    assert 0.4 < region_now(estimator).radius < 0.7 and "assumed" in estimator.findings()[""]


@pytest.mark.parametrize("wild", ["first", "middle", "moved", "far moved"])
def test_a_wild_fix_is_ignored_and_a_moved_robot_is_found_again(wild):
    seen = np.random.default_rng(8).normal(0, 0.1, (80, 2))
    truth = np.zeros((80, 2))
    truth[50:, 0] = {"moved": 5.0, "far moved": 3000.0}.get(wild, 0.0)
    seen[{"first": 0, "middle": 50}.get(wild, slice(0)), 0] = 3000.0
    estimator = learner()
    misses, held, _ = follow(
        estimator, list(map(fix, np.arange(80) / 10, *(truth + seen).T)), truth
    )
    assert misses[10:50].max() < 0.4 and misses[50 + 6 * ("moved" in wild) :].max() < 0.5
    assert held[51:].all() and ("outlier" in drops(estimator)) == (wild in ("middle", "far moved"))


@pytest.mark.parametrize("gap", [70.0, 3000.0, 1e5])
def test_after_a_gap_the_first_fix_is_believed(gap):
    rng, times = np.random.default_rng(9), np.arange(60.0)
    seen = rng.normal(np.column_stack([12 * times, 0 * times]), 1.0)
    after = [fix(59 + gap + t, *rng.normal([750, 300], 1.0)) for t in range(10)]
    found = positions_after(learner(), [*map(fix, times, *seen.T), *after])
    assert np.abs(found[60:] - [750, 300]).max() < 5


def test_when_the_odometry_stops_it_coasts_and_takes_it_up_again():
    sent, truth = drive(np.random.default_rng(10).normal(0, 0.1, (450, 2)), 0.1)
    heard = [each for each in sent if each.kind == Kind.POSITION or not 30e9 < each.stamp_ns < 60e9]
    misses, held, _ = follow(learner(), heard, truth)
    assert rms(misses[150:300]) < 0.15 and rms(misses[350:]) < 0.08 and held.mean() > 0.95


def test_predicted_regions_hold_a_wheeled_robot_a_second_ahead():
    sent, truth = drive(np.random.default_rng(11).normal(0, 0.02, (600, 2)), 0.02)
    estimator, ahead = learner(horizon=1.0), []
    for each in sent:
        if estimator.add(each) and each.kind == Kind.POSITION:
            ahead.append(estimator.estimate().outlook()[1].region(10))
    held = [region.contains(place) for region, place in zip(ahead[50:], truth[55:], strict=False)]
    assert np.mean(held) > 0.95 and np.mean([each.radius for each in ahead[50:]]) < 0.35


@pytest.mark.parametrize("name", [each for each in FILTERS if each != "quadratic"])
def test_late_data_gives_the_in_order_result_under_every_filter(name):
    rng = np.random.default_rng(12)
    sent, truth = drive(rng.normal(0, 0.2, (60, 2)))
    ordered, shuffled = learner(filter=name), learner(filter=name)
    assert rms(follow(ordered, sent, truth)[0, 20:]) < 0.2
    late = 1.5e9 if name == "robust" else 0.15e9
    for each in sorted(sent, key=lambda each: each.stamp_ns + rng.uniform(0, late)):
        shuffled.add(each)
    ours, theirs = shuffled.estimate(), ordered.estimate()
    np.testing.assert_allclose(ours.position, theirs.position, atol=1e-9)
    np.testing.assert_allclose(ours.forecast().shapes, theirs.forecast().shapes, rtol=1e-6)


def test_a_stated_sensor_is_believed_beside_a_learned_one_and_shows_its_offset():
    rng = np.random.default_rng(13)
    times, places, _ = wander(rng, 400)
    values = {f"sensors.{name}.type": "PointStamped" for name in ("lidar", "gnss")}
    estimator, hits, misses = learner({**values, "sensors.lidar.position_noise.std": 0.05}), [], []
    for t, place, drift in zip(times, places, drifting(rng, times, 0.3, 60) + 2.0, strict=True):
        estimator.add(fix(t, *rng.normal(place, 0.05), sensor="lidar"))
        estimator.add(
            fix(t, *rng.normal(place + drift, 0.02), sensor="gnss", covariance=4 * np.eye(2))
        )
        hits.append(region_now(estimator).contains(place))
        misses.append(np.hypot(*estimator.estimate().position - place))
    assert rms(misses[20:]) < 0.07 and region_now(estimator).radius < 0.2
    assert_rate(hits, 0.97, slack=0.03)
    assert set(estimator.findings()) == {"", "gnss"}


@pytest.mark.parametrize(
    "values",
    [{f"{NOISE}.std": 0.2}, {"sensors.position.bias.std": 1}, {"sensors.position.learn": False}],
)
def test_stated_noise_and_learning_turned_off_keep_the_exact_basis(values):
    estimator = learner(values)
    estimator.add(fix(0, 0, 0))
    assert (estimator.estimate().basis, estimator.settings.filter) == ("exact", "kalman")


def test_stated_process_noise_is_believed_while_the_sensor_is_learned():
    rng = np.random.default_rng(14)
    times, places, _ = wander(rng, 100)
    sent = list(map(fix, times, *rng.normal(places, 0.1).T))
    _, belief = belief_after(sent, {"constant_velocity.acceleration_noise": 0.4})
    assert belief.levels.value(0) == pytest.approx(0.4) and belief.sized


def test_a_heading_and_a_world_velocity_are_fused_and_their_noise_is_learned():
    rng = np.random.default_rng(15)
    times, places, velocities = wander(rng, 600)
    estimator, misses = learner({"sensors.position.use": ["position", "heading"]}), []
    for i, t in enumerate(times):
        estimator.add(fix(t, *rng.normal(places[i], 0.5)))
        estimator.add(measure(Kind.HEADING, t, rng.normal(2.0, 0.02)))
        estimator.add(measure(Kind.WORLD_VELOCITY, t, *rng.normal(velocities[i], 0.2)))
        misses.append(np.hypot(*estimator.estimate().position - places[i]))
    assert rms(misses[300:]) < 0.2 and estimator.estimate().motion().pose[2] == pytest.approx(
        2, abs=0.1
    )
    assert estimator.head_start()["sensors.velocity.learned.velocity_noise"] == pytest.approx(
        0.2, rel=0.3
    )


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(8))
def test_no_mix_of_bad_numbers_raises_or_prevents_recovery(seed):
    rng = np.random.default_rng(seed)
    sent, truth = drive(rng.normal(0, 0.2, (250, 2)), 0.2 if seed % 2 else None, seed)
    estimator = learner()
    for each in (each for each in sent if seed % 4 < 2 or each.kind == Kind.POSITION):
        if each.stamp_ns < 20e9 and rng.random() < 0.1:
            value = np.add(
                each.value, rng.normal(0, rng.choice([3.0, 300.0, 1e7]), len(each.value))
            )
            claim = rng.choice([1e-20, 1e-6, 1e6, 1e20]) * np.eye(1 + (each.kind == Kind.POSITION))
            each = replace(
                each, **({"value": tuple(value)} if rng.random() < 0.5 else {"covariance": claim})
            )
        estimator.add(each)
        if each.kind == Kind.POSITION and (estimate := estimator.estimate()):
            forecast = estimate.forecast()
            assert all(np.isfinite(part).all() for part in (*estimate.motion(), forecast.centres))
            assert (np.diagonal(forecast.shapes, axis1=1, axis2=2) > 0).all()
    assert np.hypot(*estimator.estimate().position - truth[-1]) < 1.0
    assert region_now(estimator).contains(truth[-1])


def test_wheels_that_creep_while_parked_do_not_spoil_the_drive_that_follows():
    rng, estimator, misses = np.random.default_rng(0), learner(), []
    for t in 1 + 0.1 * np.arange(800):
        place = np.array([0.5 * max(t - 61, 0), 0])
        estimator.add(measure(Kind.BODY_VELOCITY, t, 0.5 * (t >= 61) - 0.02, 0))
        estimator.add(measure(Kind.YAW_RATE, t, 0))
        estimator.add(fix(t, *rng.normal(place, 0.005)))
        misses.append(np.hypot(*estimator.estimate().position - place))
    assert max(misses) < 0.06 and "the wheels read -4%" in estimator.findings()[""]


def test_a_smooth_sensor_whose_stamps_are_late_is_covered_at_speed():
    rng, times = np.random.default_rng(0), np.arange(300) / 10
    places = np.outer(times, [16.0, 12.0])
    seen = rng.normal(places - 0.1 * np.array([16.0, 12.0]), 0.02)
    sent = [fix(t, *each) for t, each in zip(times, seen, strict=True)]
    _, held, radii = follow(learner(), sent, places)[:, 100:]
    assert held.all() and radii.mean() < 2.0  # Two metres behind, and narrow across the track.


def test_the_levels_of_what_is_out_of_use_do_not_creep():
    """The robot coasts on two sensors, and then drives on odometry and one of them."""
    rng = np.random.default_rng(0)
    poses = {f"sensors.{name}.type": "PoseStamped" for name in ("position", "other")}
    estimator, levels = learner(poses | WHEELS), []
    for t in range(1500):
        sent = [fix(t, *rng.normal([t, 0.0], 0.3))]
        if t < 60:
            sent.append(fix(t, *rng.normal([t, 0.0], 0.3), sensor="other"))
        else:
            sent[:0] = [measure(Kind.BODY_VELOCITY, t, 1.0, 0.0), measure(Kind.YAW_RATE, t, 0.0)]
        positions_after(estimator, sent)
        levels.append(belief_of(estimator).levels.logs)
    assert np.subtract(levels[-1], levels[100]).max() < np.log(2.0)
