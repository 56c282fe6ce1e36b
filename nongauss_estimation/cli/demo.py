"""nongauss demo"""

import sys
import tempfile
from argparse import Namespace

from nongauss_estimation.cli.children import children, keep_dds_local
from nongauss_estimation.cli.process import StopRequest, require_ros
from nongauss_estimation.config.files import load
from nongauss_estimation.config.monitor import MonitorSettings
from nongauss_estimation.graph import simulated_fleet
from nongauss_estimation.logs.demo_plot import plot_run
from nongauss_estimation.logs.drawing import check_picture
from nongauss_estimation.simulation.recording import Recording

_DURATIONS = {"rare_collision": 4.0, "nominal": 10.0, "crossing": 45.0}
_START_TIMEOUT = 90.0


def run(options: Namespace) -> int:
    stop = StopRequest()
    scenario = options.scenario or ("rare_collision" if options.robots in (None, 2) else "crossing")
    graph = simulated_fleet(
        scenario,
        robots=options.robots,
        filter=options.filter,
        seed=options.seed,
        wait_for_viewer=True,
    )
    require_ros()
    check_picture(options.plot)
    keep_dds_local()
    from nongauss_estimation.ros.observer_node import ObserverNode
    from nongauss_estimation.ros.runtime import session

    recording, duration = Recording(), options.duration or _DURATIONS[scenario]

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
    d_min = load(MonitorSettings, graph.monitor_file).d_min
    print("", *_summary(recording, d_min), sep="\n")
    plot_run(options.plot, recording, d_min)
    print(f"Picture: {options.plot}")
    return 0


def _summary(recording: Recording, d_min: float) -> list[str]:
    stamp_ns, pair, distance = recording.closest()
    collided = distance < d_min
    when = f"t = {recording.seconds(stamp_ns):.2f} s"
    where = f"{pair[0]} and {pair[1]}, {distance:.2f} m apart at {when}"
    lines = [f"{'Collision' if collided else 'No collision; closest'}: {where} (d_min {d_min:g} m)"]
    for name, stamps, forecasts in (
        ("SCF", [stamp for stamp, _ in recording.warnings], recording.regions),
        ("Kalman", recording.kalman_warnings(d_min), recording.kalman),
    ):
        verdict = (
            f"first warned at t = {recording.seconds(stamps[0]):.2f} s"
            if stamps
            else "gave no warning"
        )
        if stamps and collided and stamps[0] < stamp_ns:
            verdict += f", {(stamp_ns - stamps[0]) * 1e-9:.2f} s before the collision"
        lines.append(f"{name} regions {verdict}.")
        if collided and (misses := recording.misses(forecasts, stamp_ns)):
            worst = f"; the worst missed by {max(misses):.2f} m" if max(misses) else ""
            lines.append(
                f"  At the collision they held {misses.count(0)} of {len(misses)} robots{worst}."
            )
    return lines
