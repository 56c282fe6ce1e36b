"""The `nongauss` command: its arguments. Each subcommand's work is in the module of its name."""

import argparse
import math
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from nongauss_estimation.cli.process import guarded
from nongauss_estimation.garbage import collecting_every


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def _between(low: float, high: float, example: str) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not low < float(text) < high:
            raise argparse.ArgumentTypeError(f"{text} is out of range: give, say, {example}")
        return float(text)

    return number


def _lead(text: str) -> float:
    if not 0.0 <= float(text) <= 60.0:  # As far as the parameter `horizon` goes.
        raise argparse.ArgumentTypeError(f"{text} is out of range: give 0 to 60 seconds")
    return float(text)


def _columns(text: str) -> list[tuple[str, str]]:
    pairs = [each.partition("=") for each in text.split(",")]
    if not all(equals for _, equals, _ in pairs):
        raise argparse.ArgumentTypeError(f"{text} is not MEANING=NAME: give, say, t=when,x=east")
    return [(meaning.strip(), name) for meaning, _, name in pairs]


def _add_config(sub: argparse.ArgumentParser) -> None:
    sub.add_argument("--config", type=Path, metavar="YAML", help="the estimator's parameter file")
    sub.add_argument("--namespace", metavar="ROBOT", help="the robot's: its topics and parameters")
    sub.add_argument("--node", metavar="NAME", help="the estimator's name in YAML, if renamed")


def _add_truth(sub: argparse.ArgumentParser, *, required: bool) -> None:
    kinds = "positions in any format that a log may have, or a TUM trajectory"
    sub.add_argument("--truth", type=Path, required=required, metavar="TRUTH", help=kinds)
    where = "the topic in TRUTH" if required else "the topic in TRUTH, or else in LOG"
    sub.add_argument("--truth-topic", metavar="TOPIC", help=where)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser("nongauss", description="State estimates with regions that keep their word.")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, *, reads_log: bool = False) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary)
        if reads_log:
            formats = "a ROS 1 or ROS 2 bag, a CSV file, NMEA or an RTKLIB solution"
            sub.add_argument("log", type=Path, metavar="LOG", help=formats)
            _add_config(sub)
            sub.add_argument(
                "--anchors", type=Path, metavar="ANCHORS.csv",
                help="for ranges: anchor,x,y and optionally z, the height above the tag",
            )  # fmt: skip
            sub.add_argument(
                "--kind", choices=("gnss", "local"),
                help="what gives the fixes; by default gnss for a NavSatFix or degrees, else local",
            )  # fmt: skip
            for role in ("position", "velocity", "imu", "range"):
                sub.add_argument(f"--{role}-topic", metavar="TOPIC", help=f"the log's {role} topic")
            sub.add_argument(
                "--columns", type=_columns, action="extend", default=[], metavar="MEANING=NAME,...",
                help="which columns of a CSV file to read, such as t=when,latitude=a,longitude=b",
            )  # fmt: skip
            sub.add_argument("--date", metavar="YYYY-MM-DD", help="if LOG has only times of day")
        return sub

    demo = command("demo", "Run simulated robots, their estimators and the monitor as real nodes.")
    demo.add_argument(
        "--scenario",
        metavar="NAME",
        help="rare_collision (default), nominal, crossing or warehouse",
    )
    demo.add_argument(
        "--robots", type=int, metavar="N", help="how many, in a crossing or warehouse"
    )
    demo.add_argument("--filter", default="kalman", metavar="NAME", help="the estimators' filter")
    demo.add_argument(
        "--plan-check", choices=("true", "false"), default="true",
        help="false: the nodes publish the state conditional filter's own regions, as in its paper",
    )  # fmt: skip
    demo.add_argument("--seed", type=int, default=0, metavar="S", help="of the simulator")
    demo.add_argument("--duration", type=_between(0, 3601, "10"), metavar="SEC", help="of the run")
    demo.add_argument(
        "--plot", type=Path, default=Path("demo.png"), metavar="PNG", help="default: demo.png"
    )

    filtering = command("filter", "Filter a log into an estimates CSV.", reads_log=True)
    filtering.add_argument("--filter", metavar="NAME", help="overrides the parameter `filter`")
    filtering.add_argument("--plan-topic", metavar="TOPIC", help="the bag's nav_msgs/Path topic")
    filtering.add_argument("-o", "--output", type=Path, required=True, metavar="OUT.csv")
    filtering.add_argument(
        "--degrees", action="store_true", help="add the columns latitude and longitude"
    )
    filtering.add_argument("--plot", type=Path, metavar="PNG", help="also draw the track")
    filtering.add_argument(
        "--ahead", type=_lead, default=0.0, metavar="S",
        help="write the region predicted S seconds after each row's t",
    )  # fmt: skip

    evaluate = command("evaluate", "Score estimates against ground truth.")
    evaluate.add_argument("estimates", type=Path, metavar="OUT.csv")
    _add_truth(evaluate, required=True)
    _add_config(evaluate)
    evaluate.add_argument(
        "--from", dest="start", type=_between(-1e10, 1e10, "60"), default=-math.inf, metavar="T",
        help="score only rows from this t on, in seconds",
    )  # fmt: skip
    evaluate.add_argument(
        "--fixes", type=Path, metavar="LOG", help="score only at this text log's fixes or ranges"
    )
    evaluate.add_argument(
        "--ahead", type=_lead, default=0.0, metavar="S",
        help="score the regions of filter --ahead S, and their centres, against the truth at t + S",
    )  # fmt: skip
    evaluate.add_argument("--json", action="store_true", help="print one JSON object")

    calibrate = command("calibrate", "Fit a parameter file to a recording.", reads_log=True)
    _add_truth(calibrate, required=False)
    calibrate.add_argument("--confidence", type=_between(0.4999, 0.99999, "0.95"), metavar="P")
    calibrate.add_argument("-o", "--output", type=Path, required=True, metavar="robot.yaml")
    calibrate.add_argument(
        "--plot", type=Path, metavar="PNG", help="also draw the error law and coverage"
    )

    replay = command(
        "replay", "Publish a log on the estimator's input topics, with /clock.", reads_log=True
    )
    replay.add_argument("--speed", type=_between(0, 1e4, "10"), default=1.0, help="times real time")

    reproduce = command("reproduce", "Recompute the papers' figures.")
    reproduce.add_argument(
        "name", nargs="?", metavar="NAME", help="scf, fqf, rom, eiv or mef; default all"
    )
    reproduce.add_argument("--json", action="store_true", help="print one flat JSON object")
    return parser


def main(argv: list[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    split = argv.index("--ros-args") if "--ros-args" in argv and argv[0] == "replay" else len(argv)
    options = _parser().parse_args(argv[:split])
    options.ros_args = argv[split:]
    module = f"nongauss_estimation.cli.{options.command}"
    with collecting_every(100_000):  # A log's rows make many tuples and no cycles.
        return guarded(f"nongauss {options.command}", lambda: import_module(module).run(options))
