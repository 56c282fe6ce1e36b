"""The estimator, fed one measurement at a time."""

from collections.abc import Mapping

from numpy.typing import ArrayLike

from nongauss_estimation.api.arguments import (
    Anchors,
    File,
    Time,
    as_ahead,
    as_numbers,
    as_setup,
    as_stamp,
    keyword_errors,
)
from nongauss_estimation.api.estimate import Estimate, read_out
from nongauss_estimation.api.filtering import tracker_for
from nongauss_estimation.api.readings import as_fix_covariance, measurement_of, sensor_of, shape_of
from nongauss_estimation.api.report import Notetaker, SensorReport
from nongauss_estimation.errors import InputError
from nongauss_estimation.logs.stamps import seconds_text
from nongauss_estimation.messages.ranges import Ranging
from nongauss_estimation.tracking.measurement import Kind, Measurement


class Estimator:
    """What the estimator node runs, without ROS: `add` measurements, and ask for an `estimate`.

    With no arguments it learns its sensors' errors as it goes. Its memory does not grow.

    Args:
        config: a ROS 2 parameter file.
        parameters: values by dotted name or in nested dicts; they win over `config`.
        anchors: for ranges, {name: (x, y)} or {name: (x, y, height above the tag)}, or a CSV file.
        namespace: the robot whose section of `config` applies, where it has several.
        node: the estimator's name in `config`, if it was renamed.
        kind: what gives the fixes, "gnss" or "local": the first position sensor's `kind`.
    """

    def __init__(
        self,
        *,
        config: File | None = None,
        parameters: Mapping[str, object] | None = None,
        anchors: Anchors | None = None,
        namespace: str | None = None,
        node: str | None = None,
        kind: str | None = None,
    ) -> None:
        self._notes: list[str] = []
        with keyword_errors():
            setup = as_setup(config, parameters, anchors, namespace, node, kind)
            self._tracker = tracker_for(setup.settings(self._notes.append), setup.config)
        self._notetaker = Notetaker(self._tracker)
        self._rangings: dict[str, Ranging] = {}

    def add(
        self,
        t: Time,
        *,
        fix: ArrayLike | None = None,
        fix_covariance: ArrayLike | None = None,
        speed: float | None = None,
        yaw_rate: float | None = None,
        velocity: ArrayLike | None = None,
        ranges: Mapping[str, float] | Mapping[int, float] | None = None,
        sensor: str | None = None,
    ) -> bool:
        """Fuse what was measured at time `t`. False if some of it was dropped: `report` says why.

        A late measurement is put in its place, if it is within the parameter `history` (2 s) of
        the newest. A call that raises `InputError` has fused nothing.

        Args:
            t: in seconds, or exactly as a NumPy timedelta64 or datetime64.
            fix: x and y in the world frame, m.
            fix_covariance: the 2×2 covariance that the sensor claims for it, m².
            speed: forward, from the wheels, m/s.
            yaw_rate: from the wheels or a gyro, rad/s, anticlockwise.
            velocity: along x and y of the world frame, m/s.
            ranges: {anchor's name: distance in m}.
            sensor: which of the configured sensors; by default the first that measures each.
        """
        stamp_ns, settings = as_stamp(t, "t"), self._tracker.settings
        if fix_covariance is not None and fix is None:
            raise InputError("there is a fix_covariance but no fix: give fix=(x, y)")
        covariance = None if fix_covariance is None else as_fix_covariance(fix_covariance)
        given = (
            (Kind.BODY_VELOCITY, "speed", speed, None),
            (Kind.YAW_RATE, "yaw_rate", yaw_rate, None),
            (Kind.POSITION, "fix", fix, covariance),
            (Kind.WORLD_VELOCITY, "velocity", velocity, None),
        )
        found: list[Measurement | None] = [
            measurement_of(
                stamp_ns,
                sensor_of(settings, kind, sensor),
                kind,
                as_numbers(value, name, *shape_of(kind)),
                claim,
            )
            for kind, name, value, claim in given
            if value is not None
        ]
        if ranges is not None:
            found += self._ranges(stamp_ns, ranges, sensor)
        elif not found:
            raise InputError("nothing was measured: give fix, speed, yaw_rate, velocity or ranges")
        self._notetaker.fixes += fix is not None
        fused = [each is not None and self._tracker.add(each) for each in found]
        return all(fused)

    def _ranges(self, stamp_ns: int, ranges: object, named: str | None) -> list[Measurement | None]:
        if not isinstance(ranges, Mapping):
            raise InputError("ranges is not a dict: give {anchor's name: metres, ...}")
        tracker = self._tracker
        sensor = sensor_of(tracker.settings, Kind.RANGE, named)
        metres = {
            str(name): float(as_numbers(each, f"the range to {name}"))
            for name, each in ranges.items()
        }
        if sensor not in self._rangings:
            self._rangings[sensor] = Ranging(sensor, tracker.settings, tracker.health)
        return [self._rangings[sensor].measurement(stamp_ns, *each) for each in metres.items()]

    def estimate(self, t: Time | None = None, *, ahead: float = 0.0) -> Estimate | None:
        """The estimate from all that was added; None until that places the robot.

        Args:
            t: the time of the newest measurement by default, or a later one to predict to.
            ahead: give the region predicted for this many seconds after `t`.
        """
        tracker, newest_ns = self._tracker, self._tracker.newest_ns
        with keyword_errors():
            ahead = as_ahead(ahead, tracker.settings)
        stamp_ns = newest_ns if t is None else as_stamp(t, "t")
        if stamp_ns is not None and newest_ns is not None and stamp_ns < newest_ns:
            if t != newest_ns / 10**9:  # Else it is that very time, less what a float cannot hold.
                raise InputError(
                    f"t is {t}, before the newest measurement: give {seconds_text(newest_ns)} or "
                    "later, or leave it out"
                )
            stamp_ns = newest_ns
        found = tracker.estimate(stamp_ns)
        return None if found is None else read_out(found, ahead, tracker.settings.confidence)

    @property
    def report(self) -> SensorReport:
        """What has been learned, distrusted and dropped so far."""
        return self._notetaker.report(self._notes)

    def __repr__(self) -> str:
        sensors, newest_ns = ", ".join(self._tracker.settings.sensors), self._tracker.newest_ns
        now = "no data yet" if newest_ns is None else f"data up to t = {newest_ns / 1e9:.3f} s"
        return f"<Estimator with the sensors {sensors}: {now}>"
