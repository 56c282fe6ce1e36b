import numpy as np
import pytest
from support.references import assert_rate
from support.synthetic import drifting, one_sided, one_sided_law, wander, wheeled
from support.tracking import STABLE, UTM, drops, fix, measure, positions_after, region_now, tracker

from nongauss_estimation import InputError, ReturnToBase
from nongauss_estimation.config.estimator import FILTERS
from nongauss_estimation.config.files import read_parameters
from nongauss_estimation.graph import packaged
from nongauss_estimation.simulation.paper_robots import rare_runs
from nongauss_estimation.tracking.measurement import Kind

NOISE = "sensors.position.position_noise"


def interleaved(rng, count=600, origin=(0.0, 0.0), errors=None):
    """Fixes and world-frame velocities in turn, and the truth at the fixes."""
    times, places, velocities = wander(rng, count, origin=origin)
    seen = places + (rng.normal(0, 0.2, places.shape) if errors is None else errors)
    speeds = velocities + rng.normal(0, 0.05, places.shape)
    return [
        measure(Kind.WORLD_VELOCITY, t, *speeds[i]) if i % 2 else fix(t, *seen[i])
        for i, t in enumerate(times)
    ], places[::2]


def driven(rng, count=1500, origin=(0.0, 0.0), lever=0j):
    times, places, speeds, turns = wheeled(rng, count)
    yaws = np.angle(np.diff(places @ [1, 1j], append=0) * np.exp(-0.05j * turns))
    antenna = (
        places @ [1, 1j] + lever * np.exp(1j * yaws) + rng.normal(0, 0.2, (count, 2)) @ [1, 1j]
    )
    measurements = []
    for i, t in enumerate(times[:-1]):
        measurements.append(measure(Kind.BODY_VELOCITY, t, speeds[i] + rng.normal(0, 0.02), 0))
        measurements.append(measure(Kind.YAW_RATE, t, turns[i] + rng.normal(0, 0.02)))
        if i % 5 == 0:
            measurements.append(fix(t, antenna[i].real + origin[0], antenna[i].imag + origin[1]))
    return measurements, places[:-1:5] + origin, yaws[-2]


def rmse(estimates, truth):
    return np.sqrt(((estimates - truth)[20:] ** 2).sum(axis=1).mean())


@pytest.mark.parametrize("name", FILTERS)
def test_every_filter_beats_the_fixes_on_interleaved_data_and_loses_nothing_far_away(name):
    results = []
    for origin in (np.zeros(2), UTM):
        measurements, truth = interleaved(np.random.default_rng(0), origin=origin)
        model = {**STABLE, "return_to_base.base": origin.tolist()} if name == "quadratic" else {}
        results.append(positions_after(tracker(model, filter=name), measurements) - origin)
        assert rmse(results[-1] + origin, truth) < 0.6 * 0.2 * np.sqrt(2)
    np.testing.assert_allclose(*results, atol=1e-6)


@pytest.mark.parametrize("name", [each for each in FILTERS if each != "quadratic"])
def test_every_filter_finds_a_wheeled_robots_heading_and_allows_for_its_antenna(name):
    measurements, truth, yaw = driven(np.random.default_rng(1), origin=UTM, lever=0.5 + 0.3j)
    estimator = tracker({"sensors.position.offset": [0.5, 0.3]}, filter=name)
    assert rmse(positions_after(estimator, measurements), truth) < 0.65 * 0.2 * np.sqrt(2)
    motion = estimator.estimate().motion()
    assert (
        abs(np.angle(np.exp(1j * (motion.pose[2] - yaw))))
        < 3 * np.sqrt(motion.pose_covariance[2, 2])
        < 1
    )


@pytest.mark.parametrize("name", ["feedback_quadratic", "random_observation"])
def test_a_quadratic_filter_has_at_most_0_6_of_the_tuned_kalman_error_on_one_sided_noise(name):
    rng = np.random.default_rng(0)
    times, places, _ = wander(rng, 6000, origin=UTM)
    fixes = [fix(t, *place) for t, place in zip(times, places + one_sided(rng, 6000), strict=True)]
    tuned = {**one_sided_law(NOISE), "constant_velocity.acceleration_noise": 0.3}
    kalman, quadratic = (
        rmse(positions_after(tracker(tuned, filter=each), fixes), places) ** 2
        for each in ("kalman", name)
    )
    assert quadratic <= 0.6 * kalman


@pytest.mark.parametrize("origin", [(0.0, 0.0), (300.0, -200.0), tuple(UTM)])
@pytest.mark.parametrize("name", ["random_observation", "kalman"])
def test_unseen_dropouts_near_and_far_from_the_origin(name, origin):
    rng = np.random.default_rng(2)
    times = 1.0 + 0.1 * np.arange(1500)
    places = 0.8 * np.column_stack([np.cos(times / 4), np.sin(times / 3)]) + origin
    seen = places * (rng.random((1500, 1)) > 0.3) + rng.normal(0, 0.2, places.shape)
    fixes = [fix(t, *place) for t, place in zip(times, seen, strict=True)]
    values = {"sensors.position.channel.dropout": 0.3, "constant_velocity.acceleration_noise": 0.1}
    estimator, hits, estimates = tracker(values, filter=name), [], []
    for each, place in zip(fixes, places, strict=True):
        estimates.append(positions_after(estimator, [each])[0])
        hits += [region_now(estimator).contains(place)] if estimator.estimate() else []
    assert rmse(np.array(estimates), places) < (0.15 if any(origin) else 0.3)
    assert np.mean(hits) > 0.95 and estimator.estimate().basis == "moment_bound"


def test_a_bias_state_restores_coverage_under_correlated_errors():
    hits = {0.0: [], 0.5: []}
    for seed in range(60):
        rng = np.random.default_rng(seed)
        times, places, _ = wander(rng, 100, acceleration=0.4)
        seen = places + drifting(rng, times, 0.5, 5.0) + rng.normal(0, 0.05, places.shape)
        for std, found in hits.items():
            estimator = tracker(
                {
                    f"{NOISE}.std": 0.05,
                    "sensors.position.bias.std": std,
                    "sensors.position.bias.time": 5,
                }
            )
            positions_after(
                estimator, [fix(t, *place) for t, place in zip(times, seen, strict=True)]
            )
            found.append(region_now(estimator).contains(places[-1]))
    assert np.mean(hits[0.0]) < 0.3
    assert_rate(hits[0.5], 0.95, sigmas=3)


@pytest.mark.parametrize(("name", "spikes"), [("kalman", False), ("robust", True)])
def test_the_rare_collision_keeps_its_coverage_through_the_shipped_gate(name, spikes):
    rng, runs = np.random.default_rng(0), 120
    states = rare_runs(rng, runs)["robot_b"]
    values = {
        **read_parameters(packaged("return_to_base_b.yaml")),
        "filter": name,
        f"{NOISE}.std": 0.05,
    }
    values["sensors.velocity.velocity_noise.std"] = 0.5
    estimator, hits = tracker({**values, **(one_sided_law(NOISE, 0.05) if spikes else {})}), []
    for run in states.swapaxes(0, 1):
        estimator.reset()
        errors = one_sided(rng, len(run), 0.05 * spikes)
        for step, (state, error) in enumerate(zip(run, errors, strict=True)):
            estimator.add(fix(1 + step * 0.05, *state[:2] + error))
            estimator.add(
                measure(Kind.WORLD_VELOCITY, 1 + step * 0.05, *rng.normal(state[2:], 0.5))
            )
        hits.append(region_now(estimator).contains(run[-1, :2]))
    assert np.mean(hits) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / runs)
    assert sum(drops(estimator).values()) <= 3 and not estimator.health.restarts


@pytest.mark.parametrize("name", FILTERS)
def test_late_and_duplicate_data_give_the_in_order_result(name):
    rng = np.random.default_rng(3)
    measurements = interleaved(rng, 120)[0] if name == "quadratic" else driven(rng, 120)[0]
    values = {**(STABLE if name == "quadratic" else {}), **one_sided_law(NOISE)}
    ordered, shuffled = tracker(values, filter=name), tracker(values, filter=name)
    positions_after(ordered, measurements)
    arrivals = sorted(measurements * 2, key=lambda each: each.stamp_ns + rng.uniform(0, 1.5e9))
    assert sum(map(shuffled.add, arrivals)) >= len(measurements) - sum(drops(ordered).values()) - 5
    assert drops(shuffled)["duplicate"] == sum(each.kind == Kind.POSITION for each in measurements)
    np.testing.assert_allclose(shuffled.estimate().position, ordered.estimate().position, atol=1e-9)
    np.testing.assert_allclose(
        shuffled.estimate().forecast().shapes,
        ordered.estimate().forecast().shapes,
        rtol=1e-5,
        atol=1e-9,
    )


def test_data_older_than_the_history_is_dropped():
    estimator = tracker(history=1.0)
    positions_after(estimator, [fix(t / 10, 0, 0) for t in range(50)])
    assert estimator.add(fix(4.05, 0.1, 0)) and not estimator.add(fix(3.85, 0.1, 0))
    assert drops(estimator) == {"too_old": 1}


def test_the_gate_is_a_probability():
    rng, estimator = np.random.default_rng(0), tracker({"gate.probability": 0.99})
    times, places, _ = wander(rng, 5000, acceleration=0.4)
    seen = places + rng.normal(0, 0.2, places.shape)
    passed = [estimator.add(fix(t, *place)) for t, place in zip(times, seen, strict=True)]
    assert_rate(passed, 0.99, slack=0.003)  # A rejection makes the next one a little likelier.


@pytest.mark.parametrize("model", ["constant_velocity", "differential_drive", "return_to_base"])
@pytest.mark.parametrize("wild", ["first", "second", "middle", "moved"])
def test_wild_fixes_are_rejected_and_a_moved_robot_is_found_again(model, wild):
    xs = np.zeros(40)
    xs[{"first": 0, "second": 1, "middle": 20, "moved": slice(20, None)}[wild]] = 3000.0
    estimator = tracker(STABLE, model=model)
    estimates = positions_after(estimator, [fix(1 + i / 10, x, 0) for i, x in enumerate(xs)])
    settled = {"first": 5, "second": 0, "middle": 0, "moved": 24}[wild]
    np.testing.assert_allclose(estimates[settled:, 0], xs[-1], atol=0.1)
    assert estimator.health.restarts == (wild in ("first", "moved"))


def test_scattered_wild_fixes_do_not_restart_it_and_a_biased_sensor_cannot_outvote_a_good_one():
    rng = np.random.default_rng(0)
    estimator = tracker({"sensors.a.type": "PointStamped", "sensors.b.type": "PointStamped"})
    for step in range(60):
        estimator.add(
            fix(step / 10, *(rng.normal(0, 1e3, 2) if 20 <= step < 30 else (0, 0)), sensor="a")
        )
        if step > 35:
            estimator.add(fix(step / 10 + 0.05, 50, 0, sensor="b"))
        assert abs(estimator.estimate().position).max() < 0.1


def test_a_sudden_stop_is_believed_once_the_velocity_sensor_insists():
    estimator = tracker({"constant_velocity.acceleration_noise": 0.01})
    estimator.add(fix(0, 0, 0))
    for step in range(30):
        estimator.add(measure(Kind.WORLD_VELOCITY, step / 50, 2.0 * (step < 20), 0))
    assert abs(estimator.estimate().velocity[0]) < 0.05


@pytest.mark.parametrize("model", ["constant_velocity", "differential_drive"])
def test_in_silence_the_region_grows_and_after_a_day_it_recovers(model):
    estimator = tracker(model=model)
    measurements = driven(np.random.default_rng(0), 100)[0]
    positions_after(estimator, measurements)
    radii = [
        region_now(estimator, estimator.newest_ns + int(wait * 1e9)).radius
        for wait in (0, 1, 10, 1e5)
    ]
    assert radii == sorted(radii) and radii[2] > 10
    np.testing.assert_allclose(positions_after(estimator, [fix(1e5, 7, 8)])[0], [7, 8], atol=1e-3)


def test_an_unstable_model_left_in_silence_gives_no_estimate_and_then_recovers():
    estimator = tracker({"model": "linear", "linear.a": [1, 0, 0, 1], "linear.q": [1, 0, 0, 1]})
    estimator.add(fix(0, 1, 1))
    assert estimator.estimate(3600 * 10**9) is None
    np.testing.assert_allclose(positions_after(estimator, [fix(3600, 7, 8)])[0], [7, 8])


def test_an_imu_outweighs_poor_wheels_until_it_falls_silent():
    values = {
        f"sensors.{name}.type": kind
        for name, kind in (("gps", "PointStamped"), ("wheels", "Odometry"), ("imu", "Imu"))
    }
    estimator = tracker(
        {**values, "sensors.wheels.yaw_rate_std": 0.5, "sensors.imu.yaw_rate_std": 0.01}
    )
    estimator.add(fix(0, 0, 0, sensor="gps"))
    estimator.add(measure(Kind.YAW_RATE, 0, 1.0, sensor="imu"))
    for seconds, expected in ((0.0, 1.0), (60.0, 0.0)):
        estimator.add(measure(Kind.YAW_RATE, seconds, 0.0, sensor="wheels"))
        assert estimator.estimate().motion().twist[2] == pytest.approx(expected, abs=0.02)


def test_a_new_base_takes_effect_at_its_stamp_even_when_it_comes_late():
    estimator = tracker(
        {"model": "return_to_base", "return_to_base.start": [0, 0], f"{NOISE}.std": 0.05}
    )
    state, step = np.zeros(4), ReturnToBase([3.0, 1.0]).transition(0.05)
    for index in range(80):
        state = step.expected(state) if index > 20 else state
        estimator.add(fix(1 + index * 0.05, *state[:2]))
        if index == 22:
            estimator.set_base(2 * 10**9, (3.0, 1.0))
    np.testing.assert_allclose(region_now(estimator).centre, state[:2], atol=1e-6)
    assert not estimator.health.restarts


def test_a_delay_and_a_scale_error_are_taken_out():
    values = {"delay": 0.3, "scale": 1.1, "scale_centre": [5.0, 0.0]}
    estimator = tracker({f"sensors.position.{key}": value for key, value in values.items()})
    fixes = [fix(t, 5 + 1.1 * (2 * (t - 0.3) - 5), 0) for t in np.arange(0, 10.01, 0.1)]
    np.testing.assert_allclose(positions_after(estimator, fixes)[-1], [20, 0], atol=1e-3)


def test_a_users_linear_model_equals_the_built_in_one():
    matrices = {
        "linear.a": np.eye(4, k=2).tolist(),
        "linear.q": np.diag([0, 0, 0.16, 0.16]).tolist(),
    }
    measurements, _ = interleaved(np.random.default_rng(0), 100)
    ours = positions_after(tracker(matrices, model="linear"), measurements)
    np.testing.assert_allclose(ours, positions_after(tracker(), measurements), atol=1e-12)


@pytest.mark.parametrize(
    "law",
    [
        {"type": "gaussian", "std": [0.1, 0.2], "mean": [0.3, -0.1]},
        {
            "type": "gaussian_mixture",
            "weights": [0.8, 0.2],
            "std": [0.1, 0.3],
            "mean": [[0, 0], [1, 0]],
        },
        {"type": "discrete", "weights": [0.7, 0.2, 0.1], "values": [0, 0.2, 0.9]},
        {"type": "piecewise_uniform", "weights": [0.8, 0.2], "values": [-0.1, 0.1, 1.0]},
        {"type": "student_t", "std": 0.1, "dof": 6, "mean": [0.2, 0.2]},
        {"type": "empirical", "values": [[0, 0], [0.1, 0.3], [0.9, -0.2], [0.1, 0.1], [0, 0.2]]},
    ],
    ids=lambda law: law["type"],
)
def test_every_law_can_be_stated_and_its_mean_is_taken_out(law):
    values = {f"{NOISE}.{key}": value for key, value in law.items()}
    estimator = tracker(
        {**values, "constant_velocity.acceleration_noise": 1e-4}, filter="feedback_quadratic"
    )
    errors = estimator._engine.sensors["position"].position_noise.sample(
        np.random.default_rng(0), 800
    )
    estimates = positions_after(estimator, [fix(i / 10, *error) for i, error in enumerate(errors)])
    assert np.abs(errors.mean(axis=0)).max() > 0.1 > np.abs(estimates[-1]).max()


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"filter": "quadratic"}, "stable.*feedback_quadratic"),
        (
            {"filter": "feedback_quadratic", f"{NOISE}.type": "student_t"},
            "position_noise.*student_t.*fourth moment",
        ),
        ({"filter": "errors_in_variables", "sensors.gps.type": "NavSatFix"}, "velocity sensor"),
        ({"model": "differential_drive", "sensors.gps.type": "NavSatFix"}, "velocity sensor"),
        ({"sensors.odom.type": "Odometry"}, "none measures position"),
        ({"model": "linear", "linear.a": [0, 1, 0]}, "linear.a has 3 values"),
        (
            {"model": "linear", "linear.a": [0] * 4, "linear.q": [1, 0, 0]},
            "linear.q has 3 values: give 2×2",
        ),
        ({"model": "linear", "linear.a": [0] * 33**2}, "from 2 to 32"),
        ({f"{NOISE}.weights": [0.5, 0.5]}, "takes no weights"),
        ({f"{NOISE}.std": 0}, "no spread"),
        (
            {
                "region.basis": "calibrated",
                "region.leads": 0,
                "region.radii": 2,
                "confidence": 0.99,
            },
            "calibrated for 0.95",
        ),
    ],
)
def test_what_cannot_work_is_refused_at_start_up(values, reason):
    with pytest.raises(InputError, match=reason):
        tracker(values)
