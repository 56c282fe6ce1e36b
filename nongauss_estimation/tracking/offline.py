"""The tracker over a whole log."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from nongauss_estimation.tracking.estimate import Estimate
from nongauss_estimation.tracking.measurement import SECOND, Row, place_in_round
from nongauss_estimation.tracking.tracker import Tracker


def track(tracker: Tracker, rows: Iterable[Row]) -> Iterator[tuple[Row, Estimate]]:
    """Each row from the first fix on, with the estimate from all data up to its stamp."""
    for stamp_ns, group in groupby(rows, key=lambda row: row.stamp_ns):
        together, newest = list(group), tracker.newest_ns
        if newest is not None and stamp_ns < newest - tracker.settings.history * SECOND:
            tracker.reset()
            tracker.health.listener("", "reset", "the stamps jumped back: starting afresh")
        measurements = [each for row in together for each in row.measurements]
        for measurement in sorted(measurements, key=place_in_round):  # So that none is fused twice.
            tracker.add(measurement)
        if stamp_ns >= (tracker.newest_ns or stamp_ns) and (estimate := tracker.estimate(stamp_ns)):
            for row in together:
                yield row, estimate
