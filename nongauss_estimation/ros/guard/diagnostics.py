"""What a guard says of its robot, and of the way it is wired."""

from typing import Any

from nongauss_estimation.fleet.neighbours import STANDOFF
from nongauss_estimation.guard.commands import CommandLog
from nongauss_estimation.guard.guard import Verdict
from nongauss_estimation.ros.common.reporting import ERROR, OK, WARN, Reporter, status
from nongauss_estimation.ros.runtime import clock_of

_TRAFFIC = ("robot", "right_of_way", "crowd", "starting", "overlap")  # Causes that are no fault.
# What would release a robot that has long been held, by the cause.
_RELEASES = {
    "robot": "steer away from {}, or move it",
    "overlap": "steer away from {}, or give both a sharper pose",
    "right_of_way": "it goes on once {} has passed or stopped",
    "crowd": "move some of them away",
    "lost": "restart {}'s nodes, or take it off the floor and call its leave_fleet",
    "missing": "start {}'s localiser and estimator, or call its leave_fleet",
    "untrusted": "the monitor's status for this robot gives the mend",
    "unconfirmed": "release its stop button, mend that sensor, or give it an initialpose",
    "no_estimator": "start its estimator, and give its localiser a pose",
    "bad_estimator": "give it an initialpose",
    "no_monitor": "start the monitor, and check the network",
    "bad_monitor": "synchronise the clocks",
    "bad_command": "check the sender, and its clock",
}


def _is_idle(verdict: Verdict) -> bool:
    return verdict.cause == "no_command"


class GuardDiagnostics:
    def __init__(self, node: Any, log: CommandLog, commands: Any, output: Any) -> None:
        self._log, self._now = log, clock_of(node)
        self._node, self._commands, self._output = node, commands, output
        self._reporter = Reporter(node, self._collect)
        self._latest = Verdict(0.0, "no_estimator", "starting")
        self._worst: Verdict | None = None  # Since the last report, so that no hold goes unsaid.

    def note(self, verdict: Verdict) -> None:
        self._latest = verdict
        if not _is_idle(verdict) and (self._worst is None or verdict.share <= self._worst.share):
            self._worst = verdict

    def _collect(self) -> list[Any]:
        verdict, self._worst = self._worst or self._latest, None
        if verdict.share == 1.0:
            level, state = OK, "passing"
        elif _is_idle(verdict):
            level, state = OK, "idle"
        else:
            level = WARN if verdict.cause in _TRAFFIC else ERROR
            state = "slowed" if verdict.share else "held"
        message = f"{state}: {verdict.reason}" if verdict.reason else state
        if verdict.disagreement:
            level, message = max(level, WARN), f"{message}; {verdict.disagreement}"
        if state == "held" and self._log.held(self._now()) > STANDOFF:
            message += f"; {_RELEASES.get(verdict.cause, 'wait').format(verdict.by)}"
        if stutter := self._log.stutter(self._now()):
            level, message = max(level, WARN), f"{message}; {stutter}"
            self._reporter.warn("stutter", stutter, quiet=600.0)
        if state == "held" or verdict.disagreement:
            self._reporter.warn((verdict.cause, verdict.by), message, quiet=30.0)
        for fault in self._miswired():
            self._reporter.warn(fault, fault, quiet=600.0)
            level, message = ERROR, f"{message}; {fault}"
        values = {"state": state, "cause": verdict.cause, "by": verdict.by, "share": verdict.share}
        values["disagreement"] = verdict.disagreement
        return [status(level, self._node.get_fully_qualified_name(), message, values)]

    def _miswired(self) -> list[str]:
        node, source, target = self._node, self._commands.topic_name, self._output.topic_name
        takes, sends = (
            f"geometry_msgs/msg/{each.msg_type.__name__}" for each in (self._commands, self._output)
        )
        faults = [
            f"{topic} is a {each.topic_type} at {each.node_name}, not a {ours}: check {keys}"
            for topic, ours, ends, keys in (
                (source, takes, node.get_publishers_info_by_topic(source), "`stamped`"),
                (target, sends, node.get_subscriptions_info_by_topic(target), "`stamped_out`"),
            )
            for each in ends
            if each.topic_type != ours
        ]
        if node.count_publishers(target) > 1:
            faults.append(f"another node publishes {target}, past the guard: send it to {source}")
        return faults
