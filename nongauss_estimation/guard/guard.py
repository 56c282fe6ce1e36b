"""One robot's guard. Whatever is missing, stale or not a number means stop."""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.guard import GuardSettings
from nongauss_estimation.fleet.free_space import (
    Cause,
    FreeSpace,
    Records,
    along,
    extent,
)
from nongauss_estimation.fleet.guard_report import GuardReport
from nongauss_estimation.fleet.validity import judge
from nongauss_estimation.guard.commands import CommandLog
from nongauss_estimation.guard.limits import (
    FACING,
    Command,
    creeping_share,
    grazes,
    heading_doubt,
    safe_shares,
)
from nongauss_estimation.guard.readings import Readings, standing_in
from nongauss_estimation.guard.witnesses import Witnesses
from nongauss_estimation.regions.forecast import Forecast
from nongauss_estimation.tracking.estimate import Motion

_LEAST_SHARE = 0.1  # Less of a command than this is creeping, so the robot is held instead.
_FASTEST = 1e6  # Beyond any speed or turn rate, and safe to square.
_UNACCOMPANIED = 4  # The two topics come in either order, and a message or two may be lost.
_STOP = Command()
# Each input, whom a fault in it is laid to, and its name in a reason.
_INPUTS = (
    ("regions", "estimator", "the estimator's last", "`regions`"),
    ("odometry", "estimator", "the estimator's last", "`odometry/filtered`"),
    ("free_space", "monitor", "the monitor's last", "`free_space`"),
    ("command", "command", "the last", "command"),
)
_WORDS = {
    Cause.ROBOT: "{} is in the way",
    Cause.RIGHT_OF_WAY: "yielding to {}",
    Cause.LOST: "{} is lost and may be near",
    Cause.CROWD: "too many robots are near",
    Cause.UNTRUSTED: "the monitor does not trust this robot: {}",
    Cause.STARTING: "the monitor is starting",
    Cause.MISSING: "{} is on the roster and has never been located",
    Cause.OVERLAP: "its region overlaps {}'s",
}


class Verdict(NamedTuple):
    share: float  # Of the command, from 0 to 1.
    cause: str = ""  # Why it is less than 1, as one word and as a sentence.
    reason: str = ""
    by: str = ""  # The other robot, if there is one.
    command: Command = _STOP  # What to send: that share of the latest command, or its turn.
    disagreement: str = ""  # Which witnesses of the robot's place disagree, whatever the share.


class _Heard(NamedTuple):
    value: Any
    at_ns: int
    fault: str = ""


class Guard:
    """Keeps the latest of each input, and judges the command on demand."""

    def __init__(self, settings: GuardSettings) -> None:
        self._settings, self._witnesses = settings, Witnesses(settings)
        self._unaccompanied = _UNACCOMPANIED  # Regions that have come since the last readings.
        self._confidence = EstimatorSettings.confidence  # Until regions have come.
        self.commands = CommandLog(settings)
        self._inputs: dict[str, _Heard] = {}
        self._held_by: set[bytes] = set()
        self._held_going = 0j  # The body-frame velocity that they last refused.

    def hear_command(self, command: Command, now_ns: int, stamp_ns: int = 0) -> None:
        """`stamp_ns` is 0 for a command that has none."""
        fault = "" if all(abs(each) < _FASTEST for each in command) else "is not a finite number"
        stamp_ns = self.commands.dated(command, stamp_ns, now_ns)
        self._hear("command", command, now_ns, stamp_ns, fault)

    def hear_regions(self, forecast: Forecast, now_ns: int) -> None:
        fault = judge(forecast)
        self._hear("regions", forecast, now_ns, now_ns, f"is {fault[0]}" if fault else "")
        self._unaccompanied += 1
        self._confidence = self._confidence if fault else forecast.confidence
        if fault is None and self._unaccompanied > _UNACCOMPANIED:
            self._witnesses.compare(standing_in(forecast), now_ns)

    def hear_readings(self, readings: Readings, now_ns: int) -> None:
        """Without them the guard sets its commands against the estimate alone."""
        if readings.is_sound:
            self._unaccompanied = 0
            self._witnesses.compare(readings, now_ns)

    def hear_motion(self, motion: Motion, now_ns: int) -> None:
        variances = motion.pose_covariance[2, 2], *motion.twist_covariance.diagonal()[:2]
        usable = all(abs(each) < _FASTEST for each in (motion.pose[2], *motion.twist))
        usable &= all(each >= 0.0 for each in variances)
        if usable:  # At once, since a heading may fade before the other inputs have come.
            self._witnesses.advance(now_ns)
            motion = self._witnesses.mended(motion, self._confidence, now_ns)
        self._hear("odometry", motion, now_ns, now_ns, "" if usable else "is malformed")

    def hear_space(self, space: FreeSpace, now_ns: int) -> None:
        walls = space.walls
        usable = np.isfinite(walls["normal"] + walls["offset"]) & (walls["cause"] < len(Cause))
        self._hear(
            "free_space", space, now_ns, space.stamp_ns, "" if usable.all() else "is malformed"
        )

    def hear_malformed(self, source: str, now_ns: int) -> None:
        self._hear(source, None, now_ns, now_ns, "is malformed")

    def _hear(self, source: str, value: Any, now_ns: int, stamp_ns: int, fault: str) -> None:
        offset = (stamp_ns - now_ns) * 1e-9
        if abs(offset) > self._settings.input_timeout:
            fault = fault or f"is stamped {offset:+.2f} s from this robot's clock"
        self._inputs[source] = _Heard(value, min(now_ns, stamp_ns) if not fault else now_ns, fault)

    def judge(self, now_ns: int) -> Verdict:
        """The caller must send the verdict's command."""
        self._witnesses.advance(now_ns)
        verdict = self._refusal(now_ns) or self._judge_motion(now_ns)
        if verdict.share:
            verdict = verdict._replace(command=self._inputs["command"].value.scaled(verdict.share))
        self._witnesses.passed.note(verdict.command)
        self.commands.note_verdict(verdict.command, now_ns)
        return verdict._replace(disagreement=self._witnesses.disagreement())

    def report(self, now_ns: int) -> GuardReport | None:
        """For the monitor, after a verdict. None until the robot has had a place."""
        log, wanted = self.commands, 0j
        if self._refusal(now_ns) is None:
            motion, command = self._inputs["odometry"].value, self._inputs["command"].value
            if heading_doubt(motion, self._confidence) < FACING:
                wanted = command.velocity * cmath.rect(1.0, motion.pose[2])
        return self._witnesses.report(now_ns, log.idle(now_ns), log.held(now_ns), wanted)

    def _refusal(self, now_ns: int) -> Verdict | None:
        for source, cause, whose, what in _INPUTS:
            if (heard := self._inputs.get(source)) is None:
                return Verdict(0.0, f"no_{cause}", f"no {what} has come")
            timeout = self.commands.timeout if source == "command" else self._settings.input_timeout
            # A clock that stands at 0 or has gone back cannot show that anything is fresh.
            if not (now_ns and 0 <= now_ns - heard.at_ns <= timeout * 1e9):
                return Verdict(0.0, f"no_{cause}", f"{whose} {what} is stale")
            if heard.fault:
                return Verdict(0.0, f"bad_{cause}", f"{whose} {what} {heard.fault}")
        return None

    def _judge_motion(self, now_ns: int) -> Verdict:
        regions, motion, space, command = (self._inputs[each[0]].value for each in _INPUTS)
        walls, confirmation = space.walls, self._witnesses.confirmation
        if not walls["normal"].all():
            return _verdict(0.0, walls[walls["normal"] == 0][0])
        verdict = Verdict(1.0)
        if any(command) and len(walls):
            verdict = self._judge_walls(command, motion, regions, walls, now_ns)
        if confirmation.is_held and command.velocity:
            probe = creeping_share(command, self._settings) * confirmation.is_probing
            return Verdict(min(verdict.share, probe), "unconfirmed", "its travel is unconfirmed")
        return verdict

    def _judge_walls(
        self, command: Command, motion: Motion, regions: Forecast, walls: Records, now_ns: int
    ) -> Verdict:
        witnesses, normals, confidence = self._witnesses, walls["normal"], regions.confidence
        assert witnesses.readings is not None  # Sound regions have come.
        places, spreads = witnesses.places()
        doubt = extent(witnesses.readings.shape, normals)
        slack = walls["offset"] - (along(places[:, None], normals) + spreads[:, None]).max(axis=0)
        overlaps = walls["cause"] == Cause.OVERLAP
        # Once held, wait for more room than the jitter of places and of speeds could open.
        held = np.array([name in self._held_by for name in walls["name"].tolist()])
        held &= along(command.velocity, self._held_going) > 0.0
        room = np.where(overlaps, 0.0, slack - doubt * (1 + held))
        age = max(0.0, (now_ns - regions.stamp_ns) * 1e-9)
        passed = witnesses.passed.velocity
        situation = motion, passed, confidence, age, normals, room, self._settings
        shares = safe_shares(command, *situation)
        shares[shares < _LEAST_SHARE * (1 + held)] = 0.0
        if overlaps.any():
            may_creep = (shares > 0.0) | (slack > 0.0) & grazes(
                command, motion, confidence, normals
            )
            shares[overlaps] = may_creep[overlaps] * creeping_share(command, self._settings)
        share, nearest = float(shares.min()), walls[shares.argmin()]
        if share:
            if command.velocity:
                self._held_by = set()
            return Verdict(1.0) if share == 1.0 else _verdict(share, nearest)
        self._held_by = set(walls["name"][shares == 0.0].tolist())
        self._held_going = command.velocity
        verdict, turn = _verdict(0.0, nearest), Command(turn=command.turn)
        # A controller steers onto a new path as it drives, so without this it never would.
        if self._settings.turn_when_held and safe_shares(turn, *situation).all():
            verdict = verdict._replace(command=turn)
        if heading_doubt(motion, confidence) > math.pi / 2.0:
            return verdict._replace(reason=f"{verdict.reason}, and this robot's heading is unknown")
        return verdict


def _verdict(share: float, wall: np.void) -> Verdict:
    cause, name = Cause(wall["cause"]), wall["name"].decode(errors="replace")
    by = "" if cause == Cause.UNTRUSTED else name
    return Verdict(share, cause.name.lower(), _WORDS[cause].format(name), by)
