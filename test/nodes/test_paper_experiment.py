"""Carè, Campi and Weyer, "State conditional filtering", Section II, through real nodes."""

import itertools

import numpy as np
from scipy.stats import binom
from support.ros import pose, seconds

# isort: split
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2
from std_srvs.srv import Trigger

import nongauss_estimation as ne
from nongauss_estimation.cli.children import command_of
from nongauss_estimation.graph import simulated_fleet
from nongauss_estimation.ros.region_cloud import read_cloud
from nongauss_estimation.simulation.paper_robots import (
    COLLISION_STEP,
    FIX_STD,
    MODELS,
    PERIOD,
    rare_runs,
)

RUNS, LEAD = 40, 4  # The paper predicts four steps ahead.
EARLY = 24  # A step at which the robots are still far apart.
COVERED = 0.9498  # Its figure, over 10,000 runs. It warned in all of them.


def library_regions(model, fixes):
    """After the last fix, now and at each step ahead."""
    scf, step = ne.StateConditionalFilter(model.prior, 0.95), model.transition(PERIOD)
    for index, y in enumerate(fixes):
        if index:
            scf.predict(step)
        scf.update(ne.Observation(model.position, FIX_STD**2 * np.eye(2)), y)
    outlook = scf.outlook(ne.Horizon(model.position, [step] * LEAD))
    return [outlook.region(index) for index in range(LEAD + 1)]


class Nodes:
    """The estimators and the monitor of the launch file, on a clock that waits for them."""

    def __init__(self, ros):
        _, *estimators, monitor = simulated_fleet("rare_collision", plan_check=False).processes
        for each in estimators:
            each.parameters.append({"horizon": LEAD * PERIOD, "horizon_step": PERIOD})
        monitor.parameters.append({"settle_time": 0.0, "cycle_rate": 100.0})
        for each in (*estimators, monitor):
            each.parameters.append({"use_sim_time": True})
            ros.run(command_of(each))
        self._ros, self.now, self._clock = ros, 1000.0, ros.connect(Clock, "/clock")
        self._collisions = ros.listen(DiagnosticArray, "/fleet/collisions")
        self._clouds = {name: ros.listen(PointCloud2, f"/{name}/regions") for name in MODELS}
        self._poses = [ros.listen(Odometry, f"/{name}/odometry/filtered") for name in MODELS]
        self._resets = [ros.node.create_client(Trigger, f"/{name}/reset") for name in MODELS]
        for name in MODELS:
            ros.connect(PoseWithCovarianceStamped, f"/{name}/position")
            ros.wait(lambda name=name: ros.node.count_subscribers(f"/{name}/regions") > 1)
        ros.wait(lambda: self._clock.get_subscription_count() == 3)
        ros.wait(lambda: all(each.service_is_ready() for each in self._resets))
        self._set_clock(self.now)
        ros.pause(1.0)

    def _set_clock(self, time):
        tick = Clock()
        tick.clock.sec, tick.clock.nanosec = divmod(round(time * 1e9), 10**9)
        self._clock.publish(tick)

    def _has_answered(self, heard, slack=1e-4):
        return heard and seconds(heard[-1]) > self.now - slack

    def reset(self):
        futures = [each.call_async(Trigger.Request()) for each in self._resets]
        self._ros.wait(lambda: all(each.done() for each in futures))

    def step(self, fixes):
        self.now += PERIOD
        self._set_clock(self.now)
        for name, fix in fixes.items():
            self._ros.send(f"/{name}/position", pose(self.now, *fix, variance=FIX_STD**2))
        self._ros.wait(lambda: all(map(self._has_answered, self._poses)))

    def regions(self, name):
        self._ros.wait(lambda: self._has_answered(self._clouds[name]))
        return read_cloud(self._clouds[name][-1])

    def is_warning(self):
        """In the monitor's next cycle."""
        times = itertools.count(self.now + 0.01, 0.002)
        self._ros.repeat(
            lambda: self._set_clock(next(times)),
            lambda: self._has_answered(self._collisions, -0.005),
            period=0.03,
        )
        return bool(self._collisions[-1].status)


def test_with_the_plan_check_off_the_nodes_give_the_papers_result(ros):
    nodes, rng, held = Nodes(ros), np.random.default_rng(0), []
    truths = {name: states[:, :, :2] for name, states in rare_runs(rng, RUNS).items()}
    for run in range(RUNS):
        nodes.reset()
        fixes = {name: rng.normal(each[:, run], FIX_STD) for name, each in truths.items()}
        for step in range(COLLISION_STEP + 1):
            nodes.step({name: each[step] for name, each in fixes.items()})
            if step not in (EARLY, COLLISION_STEP - LEAD, COLLISION_STEP):
                continue
            for name, model in MODELS.items():
                published = nodes.regions(name)
                centres, shapes = zip(*library_regions(model, fixes[name][: step + 1]), strict=True)
                np.testing.assert_allclose(published.centres, centres, atol=1e-6)
                np.testing.assert_allclose(published.shapes, shapes, rtol=1e-5, atol=1e-9)
                if step == COLLISION_STEP:
                    region = ne.Region(published.centres[0], published.shapes[0])
                    held.append(region.contains(truths[name][-1, run]))
            if step < COLLISION_STEP:
                assert nodes.is_warning() == (step != EARLY)
    assert sum(held) >= binom.ppf(1e-3, len(held), COVERED)
