"""A run's estimates as arrays: to read, score, draw and save."""

import math
import operator
import os
from array import array
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, SupportsIndex

import numpy as np

from nongauss_estimation.api.arguments import (
    File,
    Series,
    Time,
    as_ahead,
    as_path,
    as_series,
    as_setup,
    as_stamp,
    keyword_errors,
)
from nongauss_estimation.api.estimate import Estimate, region_words
from nongauss_estimation.api.report import SensorReport
from nongauss_estimation.calibration.truth import Truth, radii_of
from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Doubles, Integers
from nongauss_estimation.logs.csv_log import read_fix_stamps, truth_of
from nongauss_estimation.logs.estimates import Estimates, read_whole, table_lines
from nongauss_estimation.logs.scoring import Score, score_rows
from nongauss_estimation.logs.stamps import in_seconds
from nongauss_estimation.logs.track_plot import TrackPicture
from nongauss_estimation.logs.truth import open_truth
from nongauss_estimation.messages.geodesy import latitude_longitude
from nongauss_estimation.regions.region import Region
from nongauss_estimation.text import replacing
from nongauss_estimation.tracking.diagnosis.fault import Fault
from nongauss_estimation.tracking.estimate import EstimateTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Origin(NamedTuple):
    """What scoring and drawing need to know of the log behind a track."""

    namespace: str = ""
    anchors: Mapping[str, Sequence[float]] = {}
    fix_stamps: Integers | None = None
    topics: Collection[str] = ()
    in_degrees: bool = False
    faults: Sequence[Fault] = ()


class Track:
    """Estimates over time, in the world frame: a row each, from the data up to its time.

    `Log.filter` and `read_track` give one, and `Track(estimates)` collects an `Estimator`'s,
    passing over None. `track[i]` is row i as an `Estimate`.

    Attributes:
        t: (n,), s.
        stamp_ns: (n,) the same times exactly, in whole nanoseconds.
        position: (n, 2), m.
        velocity: (n, 2), m/s.
        heading, heading_std: (n,), rad, as in `Estimate`.
        region_centre, region_shape: (n, 2) and (n, 2, 2): c and S of the ellipses
            (p − c)ᵀ S⁻¹ (p − c) ≤ 1. S has inf on its diagonal until the data bounds it.
        region_radius: (n,) that of the circle with the same area, m; inf if unbounded.
        ahead: how many seconds after its row's time each region holds.
        confidence: the probability that it then holds the robot; NaN from a file.
        fixes: (m, 2) the positions that the log held, m; empty without a log.
        report: what was learned, distrusted and dropped; empty without a log.
        datum: the latitude and longitude of the origin, degrees; empty if it is not known.
    """

    t: Doubles
    stamp_ns: Integers
    position: Doubles
    velocity: Doubles
    heading: Doubles
    heading_std: Doubles
    region_centre: Doubles
    region_shape: Doubles
    region_radius: Doubles
    ahead: float
    confidence: float
    fixes: Doubles
    report: SensorReport
    datum: tuple[float, ...]

    def __init__(self, estimates: Iterable[Estimate | None]) -> None:
        stamps, numbers, promises = array("q"), array("d"), set()
        for each in estimates:
            if each is None:
                continue
            if not isinstance(each, Estimate):
                raise InputError("a Track is made of Estimates: use Log(...).filter() for data")
            stamps.append(each.stamp_ns)
            for part in (each.position, each.velocity, *each.region):
                numbers.extend(part.ravel().tolist())
            numbers.extend((each.heading, each.heading_std))
            promises.add(region_words(each.confidence, each.ahead))
            self.ahead, self.confidence = each.ahead, each.confidence
        if not stamps:
            raise InputError("there are no estimates: add a fix before asking for one")
        if len(promises) > 1:
            raise InputError(f"the estimates mix {' and '.join(sorted(promises))}: keep one kind")
        self._fill(stamps, np.array(numbers).reshape(len(stamps), -1))

    @classmethod
    def _of_tables(
        cls, tables: Iterable[EstimateTable], ahead: float, confidence: float
    ) -> "Track":
        track, stamps, parts = cls.__new__(cls), [], []
        for each in tables:
            assert each.headings is not None
            stamps += each.stamps
            yaws, variances = each.headings.T
            spread = each.shapes.reshape(-1, 4), yaws, np.sqrt(np.maximum(variances, 0.0))
            parts.append(np.column_stack([each.positions, each.velocities, each.centres, *spread]))
        track.ahead, track.confidence = ahead, confidence
        track._fill(stamps, np.concatenate(parts))
        return track

    def _fill(self, stamps: Sequence[int], table: Doubles) -> None:
        """The columns are position, velocity, centre, shape, heading and its deviation."""
        self.stamp_ns = np.array(stamps, dtype=np.int64)
        self.position, self.velocity, self.region_centre = np.hsplit(table[:, :6], 3)
        self.region_shape = table[:, 6:10].reshape(-1, 2, 2)
        self.t, self.region_radius = in_seconds(self.stamp_ns), np.full(len(stamps), np.inf)
        bounded = np.isfinite(self.region_shape).all(axis=(1, 2))
        self.region_radius[bounded] = radii_of(self.region_shape[bounded])
        self.heading, self.heading_std = table[:, 10:].T
        self.fixes, self.report = np.empty((0, 2)), SensorReport({}, {}, {}, {}, {}, [])
        self.datum, self._origin = (), Origin()

    @property
    def latitude_longitude(self) -> Doubles:
        """(n, 2) the positions in degrees. It needs a log in degrees, or the parameter `datum`."""
        if not self.datum:
            raise InputError("the track is not on the globe: give the parameter datum")
        return latitude_longitude(self.datum, self.position)

    def __len__(self) -> int:
        return len(self.stamp_ns)

    def __getitem__(self, index: SupportsIndex) -> Estimate:
        row = operator.index(index)
        return Estimate(
            stamp_ns=int(self.stamp_ns[row]),
            position=self.position[row].copy(),
            velocity=self.velocity[row].copy(),
            heading=float(self.heading[row]),
            heading_std=float(self.heading_std[row]),
            region=Region(self.region_centre[row].copy(), self.region_shape[row].copy()),
            ahead=self.ahead,
            confidence=self.confidence,
        )

    def __iter__(self) -> Iterator[Estimate]:
        return map(self.__getitem__, range(len(self)))

    def __repr__(self) -> str:
        seconds = (self.stamp_ns[-1] - self.stamp_ns[0]) / 1e9
        radii = self.region_radius[np.isfinite(self.region_radius)]
        size = f"of median radius {np.median(radii):.3g} m" if len(radii) else "all unbounded"
        if 0 < len(radii) < len(self):
            size += f" ({len(self) - len(radii)} unbounded)"
        regions = region_words(self.confidence, self.ahead)
        return f"<Track of {len(self)} estimates over {seconds:.1f} s, {regions} {size}>"

    def score(
        self,
        truth: File | Series,
        *,
        truth_topic: str | None = None,
        start: Time | None = None,
        at_fixes: bool | File = False,
    ) -> Score:
        """The RMSE, coverage and mean radius that `nongauss evaluate` gives.

        Rows that the truth does not cover are left out. With `ahead`, the regions and their
        centres are held against the truth at that later time.

        Args:
            truth: (t, xy), a text log, a TUM trajectory or a bag. Nothing is aligned.
            truth_topic: in a bag that has several, or none but the log's own sensors.
            start: score only the rows from this `t` on.
            at_fixes: score only the rows at the log's fixes, or at its ranges if it has none. For
                a track that no `Log` gave, name the CSV log.
        """
        with keyword_errors():
            only = self._origin.fix_stamps if at_fixes is True else None
            if at_fixes is True and only is None:
                raise InputError("this track knows no fixes: give at_fixes the CSV log's name")
            if not isinstance(at_fixes, bool):
                only = read_fix_stamps(as_path(at_fixes, "at_fixes"), int(self.stamp_ns[0]))
            first = -math.inf if start is None else as_stamp(start, "start") / 10**9
            known, name = self._truth(truth, truth_topic)
            return score_rows(self._estimates(), known, name, self.ahead, first, only)

    def plot(
        self,
        target: "File | Axes | None" = None,
        *,
        truth: File | Series | None = None,
        truth_topic: str | None = None,
    ) -> "Axes":
        """Draw a map of the track, its regions and its fixes, and beside it the regions' size.

        It returns the map's axes.

        Args:
            target: a .png, .svg or .pdf file, which needs no display; or matplotlib axes, which
                get the map alone. By default a new pyplot figure, as a notebook shows.
            truth, truth_topic: as for `score`. It adds the true path, and the error.
        """
        with keyword_errors():
            known = None if truth is None else self._truth(truth, truth_topic)[0]
        label = region_words(self.confidence, self.ahead)
        picture = TrackPicture(
            self._estimates(),
            self.fixes,
            self._origin.anchors,
            label,
            known,
            self.ahead,
            self._origin.faults,
        )
        if isinstance(target, str | os.PathLike):
            return picture.save(as_path(target, "target"))
        if target is None:
            return picture.show()
        if not hasattr(target, "scatter"):
            raise InputError("target is no file or axes: give a file's name, or one Axes")
        picture.draw_map(target)
        target.legend()
        return target

    def write_csv(self, path: File, *, degrees: bool = False) -> None:
        """Write the estimates file of `nongauss filter`, all or nothing. It has no heading.

        Args:
            degrees: add latitude and longitude, which a text log in degrees gets anyway.
        """
        stamps, positions, centres, shapes = self._estimates()
        table = EstimateTable(stamps.tolist(), positions, self.velocity, centres, shapes)
        datum = (lambda: self.datum) if degrees or self._origin.in_degrees else None
        with (
            keyword_errors(),
            replacing(as_path(path, "path")) as scratch,
            scratch.open("w") as file,
        ):
            file.writelines(table_lines([table], datum))

    def _estimates(self) -> Estimates:
        return Estimates(self.stamp_ns, self.position, self.region_centre, self.region_shape)

    def _truth(self, truth: object, topic: str | None) -> tuple[Truth, str]:
        """With its name, for a refusal."""
        if isinstance(truth, str | os.PathLike):
            path, log = as_path(truth, "truth"), self._origin
            start_ns = int(self.stamp_ns[0])
            known = open_truth(
                path, topic, lambda line: None, self.datum, log.namespace, log.topics, start_ns
            )
            return known, str(path)
        if topic:
            raise InputError("truth is not a bag, so it has no topics: leave truth_topic out")
        return truth_of("truth", *as_series(truth, "truth", 2)), "truth"


def read_track(
    path: File,
    *,
    ahead: float = 0.0,
    config: File | None = None,
    namespace: str | None = None,
    node: str | None = None,
) -> Track:
    """Read the estimates file of `nongauss filter` or `Track.write_csv`.

    Args:
        path: the CSV file. It holds no heading or confidence, so those are NaN.
        ahead: what it was filtered with, which the file does not record.
        config, namespace, node: as for `read_log`. Only truth needs them: the robot's namespace,
            and for degrees the parameter `datum`, unless the file has degrees too.
    """
    with keyword_errors():
        ahead = as_ahead(ahead)
        settings = as_setup(config, None, None, namespace, node).settings(lambda line: None)
        (stamps, positions, centres, shapes), velocities, datum = read_whole(as_path(path, "path"))
    regions = map(Region, centres, shapes)
    track = Track(
        Estimate(stamp_ns, position, velocity, math.nan, math.nan, region, ahead, math.nan)
        for stamp_ns, position, velocity, region in zip(
            stamps.tolist(), positions, velocities, regions, strict=True
        )
    )
    track.datum = settings.datum or datum
    track._origin = Origin(namespace or "", in_degrees=bool(datum))
    return track
