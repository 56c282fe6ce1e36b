"""A robot's measurements, from a file or from arrays."""

from collections.abc import Mapping

from numpy.typing import ArrayLike

from nongauss_estimation.api.arguments import (
    Anchors,
    File,
    Series,
    as_ahead,
    as_columns,
    as_keywords,
    as_path,
    as_setup,
    keyword_errors,
)
from nongauss_estimation.api.filtering import Filtering
from nongauss_estimation.api.readings import ArrayLog
from nongauss_estimation.api.track import Origin, Track
from nongauss_estimation.logs.log import LogReader
from nongauss_estimation.logs.opening import Setup, follow_plan, open_log
from nongauss_estimation.tracking.measurement import Kind
from nongauss_estimation.tracking.offline import tables


class Log:
    """Measurements and the parameters to `filter` them with. `read_log` gives one from a file.

    Each quantity comes with times of its own, in order: seconds, or exactly as NumPy's
    timedelta64 or datetime64. Give `fixes` or `ranges`, and whatever else there is.

    Args:
        fixes: (t, xy): positions in the world frame, m, with shape (n, 2).
        fix_covariance: what the sensor claims, m²: one 2×2 matrix, or shape (n, 2, 2).
        speed: (t, values): forward, from the wheels, m/s. It needs `yaw_rate`.
        yaw_rate: (t, values): from the wheels or a gyro, rad/s, anticlockwise.
        velocity: (t, xy): along x and y of the world frame, m/s.
        ranges: (t, anchor, metres): a time, an anchor's name and a distance for each.
        config, parameters, anchors, namespace, node, kind: as for `Estimator`.
    """

    def __init__(
        self,
        *,
        fixes: Series | None = None,
        fix_covariance: ArrayLike | None = None,
        speed: Series | None = None,
        yaw_rate: Series | None = None,
        velocity: Series | None = None,
        ranges: tuple[ArrayLike, ArrayLike, ArrayLike] | None = None,
        config: File | None = None,
        parameters: Mapping[str, object] | None = None,
        anchors: Anchors | None = None,
        namespace: str | None = None,
        node: str | None = None,
        kind: str | None = None,
    ) -> None:
        given = (
            (Kind.POSITION, "fixes", fixes),
            (Kind.BODY_VELOCITY, "speed", speed),
            (Kind.YAW_RATE, "yaw_rate", yaw_rate),
            (Kind.WORLD_VELOCITY, "velocity", velocity),
        )
        series = {kind: (name, each) for kind, name, each in given if each is not None}
        notes: list[str] = []
        with keyword_errors():
            setup = as_setup(config, parameters, anchors, namespace, node, kind)
            source = ArrayLog(series, fix_covariance, ranges, setup, notes.append)
        names = [name for name, _ in series.values()] + ["ranges"] * (ranges is not None)
        self._hold(source, f"arrays of {', '.join(names)}", setup, notes)

    def _hold(self, source: LogReader, name: str, setup: Setup, notes: list[str]) -> None:
        self._source, self._name, self._setup, self._notes = source, name, setup, notes

    def filter(self, *, ahead: float = 0.0) -> Track:
        """Run the estimator over the log, from the start each time.

        Args:
            ahead: give each row the region predicted for this many seconds after its time.
        """
        settings = self._source.settings
        with keyword_errors():
            ahead = as_ahead(ahead, settings)
            run = Filtering(self._source, self._name, self._setup.config, keep_fixes=True)
            found = tables(run.estimates(), ahead, headed=True)
            track = Track._of_tables(found, ahead, settings.confidence)
        track.fixes, track.report = run.fixes, run.notetaker.report(self._notes)
        namespace = self._setup.namespace or ""
        topics = [each.topic for each in settings.sensors.values()]
        track.datum, in_degrees = self._source.datum, self._source.in_degrees
        track._origin = Origin(
            namespace, run.anchors, run.fix_stamps, topics, in_degrees, run.faults
        )
        return track

    def __repr__(self) -> str:
        head = f"<Log from {self._name}: {self._source.size} samples"
        return "\n  ".join([head, *map(as_keywords, self._notes)]) + ">"


def read_log(
    path: File,
    *,
    config: File | None = None,
    parameters: Mapping[str, object] | None = None,
    anchors: Anchors | None = None,
    namespace: str | None = None,
    node: str | None = None,
    kind: str | None = None,
    position_topic: str | None = None,
    velocity_topic: str | None = None,
    imu_topic: str | None = None,
    range_topic: str | None = None,
    plan_topic: str | None = None,
    columns: Mapping[str, str] | None = None,
    date: str | None = None,
) -> Log:
    """Open a bag or a text log, as `nongauss filter` does. It needs no ROS.

    A topic that is not named here or in the parameters is the log's only likely one. Print the
    log to see which were chosen. A bag's messages stay on disk until it is filtered.

    Args:
        path: a .bag file, a ROS 2 bag's folder or one of its files; or a CSV file, NMEA or an
            RTKLIB solution.
        config, parameters, anchors, node, kind: as for `Estimator`.
        namespace: one robot of several: its topics, and its section of `config`.
        position_topic: of poses, points, NavSatFix or Odometry.
        velocity_topic: of twists or Odometry.
        imu_topic: of Imu, for its yaw rate.
        range_topic: of Range.
        plan_topic: of the Path that the robot follows.
        columns: which columns of a CSV file to read, such as {"t": "when", "x": "east"}.
        date: the day, as "2024-05-31", on which a log that has only times of day begins.
    """
    topics = {
        "position": position_topic,
        "velocity": velocity_topic,
        "imu": imu_topic,
        "range": range_topic,
    }
    notes: list[str] = []
    with keyword_errors():
        file, setup = (
            as_path(path, "path"),
            as_setup(config, parameters, anchors, namespace, node, kind),
        )
        setup = setup.overriding(plan_topic=plan_topic)
        source = open_log(file, setup, topics, notes.append, as_columns(columns), date)
        follow_plan(source, file, notes.append, required=bool(plan_topic))
    log = Log.__new__(Log)
    log._hold(source, str(file), setup, notes)
    return log
