"""nongauss demo"""

import sys
import tempfile
from argparse import Namespace

import numpy as np

from nongauss_estimation.cli.children import children, keep_dds_local
from nongauss_estimation.cli.process import StopRequest, require_ros
from nongauss_estimation.config.files import load
from nongauss_estimation.config.monitor import MonitorSettings
from nongauss_estimation.config.simulator import GUARDED, PAPER
from nongauss_estimation.errors import InputError
from nongauss_estimation.graph import simulated_fleet
from nongauss_estimation.logs.demo_plot import Method, plot_run
from nongauss_estimation.logs.drawing import ALONE, KALMAN, SCF, TUNED, check_picture
from nongauss_estimation.simulation import rivals
from nongauss_estimation.simulation.recording import ObservedRun, region_for
from nongauss_estimation.simulation.warehouse import DURATION

_DURATIONS = {"rare_collision": 4.0, "nominal": 10.0, "crossing": 45.0, "warehouse": DURATION}
_LEAD = 0.5  # s
_MORAL = (
    "Enough process noise, tuned here on the truth of this very run, also covers and warns. The",
    "SCF's gain is size, with no tuning. It is right at the instant that a rare run is picked for,",
)
_PUBLISHED = {
    True: "so the nodes publish the last row: wider regions, while the sensors disagree with it.",
    False: "and may miss before and after. With --plan-check true the nodes then widen it.",
}
_START_TIMEOUT = 90.0


def run(options: Namespace) -> int:
    stop = StopRequest()
    scenario = options.scenario or ("rare_collision" if options.robots in (None, 2) else "crossing")
    if scenario in GUARDED:
        raise InputError(
            f"{scenario} has guards, which the demo does not show: run "
            f"ros2 launch nongauss_estimation fleet.launch.py scenario:={scenario}"
        )
    checked = options.plan_check == "true"
    graph = simulated_fleet(
        scenario,
        robots=options.robots,
        filter=options.filter,
        plan_check=checked,
        seed=options.seed,
        wait_for_viewer=True,
    )
    require_ros()
    check_picture(options.plot)
    keep_dds_local()
    from nongauss_estimation.ros.observer_node import ObserverNode
    from nongauss_estimation.ros.runtime import session

    recording, duration = ObservedRun(), options.duration or _DURATIONS[scenario]

    def announce(stamp_ns: int, pair: tuple[str, str], values: dict[str, str] | None) -> None:
        news = "cleared  {} and {}".format(*pair)
        if values is not None:
            ahead = float(values["time_to_collision"])
            news = "WARNING  {} and {} may collide in {:.2f} s".format(*pair, ahead)
        print(f"t = {recording.seconds(stamp_ns):5.2f} s  {news}", flush=True)

    print(
        f"Starting the simulator ({scenario}), {len(graph.robots)} estimators and the monitor",
        flush=True,
    )
    with tempfile.TemporaryFile("w+") as output, session([]) as running:
        running.add(lambda: [ObserverNode(graph.robots, recording, announce)])
        with children(graph.processes, output) as nodes:

            def broken() -> bool:
                return stop() or any(node.poll() is not None for node in nodes)

            def finished() -> bool:
                return recording.seconds(running.nodes[0].latest_ns) >= duration

            ran = running.spin_until(
                lambda: broken() or len(recording.truth) == len(graph.robots), _START_TIMEOUT
            )
            ran = ran and running.spin_until(
                lambda: broken() or finished(), duration + _START_TIMEOUT
            )
            ran = ran and not broken()
        if stop():
            return 0
        if not ran:
            output.seek(0)
            print(
                f"{output.read()}nongauss demo: the nodes did not run to the end", file=sys.stderr
            )
            return 1
    monitor = load(MonitorSettings, graph.monitor_file)
    methods = _compared(scenario, recording, checked=checked)
    moral = ["", *_MORAL, _PUBLISHED[checked]] * (scenario in PAPER)
    print("", *_summary(recording, methods, monitor), *moral, sep="\n")
    plot_run(options.plot, recording, methods, monitor.d_min)
    print(f"Picture: {options.plot}")
    return 0


def _compared(scenario: str, recording: ObservedRun, *, checked: bool) -> list[Method]:
    """The regions that the nodes published come last."""
    if scenario not in PAPER:
        plain = "No-plan Kalman" if scenario == "warehouse" else "Kalman"
        return [Method(plain, recording.kalman, KALMAN), Method("SCF", recording.regions, SCF)]
    return [
        Method("Plan-believing Kalman", recording.kalman, KALMAN),
        Method("Noise-tuned Kalman", rivals.tuned_kalman(recording), TUNED),
        *([Method("Unchecked SCF", rivals.scf_alone(recording), ALONE)] if checked else []),
        Method("Published SCF", recording.regions, SCF),
    ]


def _summary(recording: ObservedRun, methods: list[Method], monitor: MonitorSettings) -> list[str]:
    (stamp_ns, pair, distance), d_min = recording.closest(), monitor.d_min
    collided = distance < d_min
    when = f"t = {recording.seconds(stamp_ns):.2f} s"
    where = f"{pair[0]} and {pair[1]}, {distance:.2f} m apart at {when}"
    lines = [f"{'Collision' if collided else 'No collision; closest'}: {where} (d_min {d_min:g} m)"]
    for name, forecasts, _ in methods:
        stamps = recording.warnings_from(
            {robot: forecasts[robot] for robot in pair}, d_min, monitor.hold_time
        )
        earlier = [each for each in stamps if each < stamp_ns]
        verdict = f"gave warnings: {len(stamps)}" if stamps else "gave no warning"
        if earlier and collided:
            verdict = f"warned {(stamp_ns - earlier[-1]) * 1e-9:.2f} s before the collision"
            verdict += f"; warnings before that: {len(earlier) - 1}" * (len(earlier) > 1)
        lines.append(f"{name} regions {verdict}.")
        found = [
            [region_for(forecasts[robot], stamp_ns, lead) for robot in pair]
            for lead in (0.0, _LEAD)
        ]
        radii = [
            np.mean([each.radius for each in regions if each] or [np.nan]) for regions in found
        ]
        misses = recording.misses({robot: forecasts[robot] for robot in pair}, stamp_ns)
        worst = f", missing by up to {max(misses):.2f} m" if any(misses) else ""
        lines += [
            f"  At the {'collision' if collided else 'closest'} they held {misses.count(0)} of "
            f"{len(misses)} robots{worst}. Radius {radii[0]:.3f} m; {radii[1]:.3f} m as predicted "
            f"{_LEAD:g} s before.",
            f"  Over the run they held the robots {recording.held(forecasts):.0%} of the time, and "
            f"{recording.held(forecasts, _LEAD):.0%} as predicted.",
        ]
    return lines
