"""What a tracker has learned, distrusted and dropped."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from nongauss_estimation.api.arguments import as_keywords
from nongauss_estimation.tracking.engine import in_words
from nongauss_estimation.tracking.health import Health
from nongauss_estimation.tracking.tracker import Tracker

_MANY_OUTLIERS = 0.1  # Of the fixes.


@dataclass(frozen=True)
class SensorReport:
    """What the estimator made of its sensors. Print it to read `notes`.

    The words are for people, and may change between releases.

    Attributes:
        learned: by sensor, its errors in words; under "the motion", how the robot moves.
        distrusted: by sensor, what is wrong with one that is left out, corrected or doubted.
        recovered: by sensor, what was wrong with one that is trusted again.
        dropped: by sensor and cause, how many measurements were not fused.
        head_start: what was learned as `parameters`, from which another run can start.
        notes: all of it, and what was read, as the lines that `nongauss filter` prints.
    """

    learned: dict[str, str]
    distrusted: dict[str, str]
    recovered: dict[str, str]
    dropped: dict[str, dict[str, int]]
    head_start: dict[str, float]
    notes: list[str]

    def __str__(self) -> str:
        return "\n".join(self.notes)

    def __repr__(self) -> str:
        return "\n  ".join(["<SensorReport", *self.notes]) + ">"


def notices_of(health: Health, but: Collection[str] = ()) -> list[str]:
    """A list that collects the first notice of each sensor and cause, `but` for those causes."""
    notices: list[str] = []
    seen = set()

    def listen(sensor: str, cause: str, detail: str) -> None:
        if (sensor, cause) not in seen and cause not in but:
            seen.add((sensor, cause))
            notices.append(f"{sensor}: {detail}" if sensor else detail)

    health.listener = listen
    return notices


def fault_lines(tracker: Tracker) -> list[str]:
    """A line on each input that is distrusted, then on each that was."""
    return [
        f"{name}: {'for a while, ' * ended}{fault}"
        for ended in (False, True)
        for name, fault in tracker.faults(ended=ended, localisers=True).items()
    ]


class Notetaker:
    """Listens to a tracker from its start. Whoever feeds the tracker counts the `fixes`."""

    def __init__(self, tracker: Tracker) -> None:
        self._tracker, self.fixes = tracker, 0
        # The last word on trust is in `fault_lines`.
        self.notices = notices_of(tracker.health, but=("distrusted", "suspected", "trusted"))

    def _dropped(self) -> dict[str, dict[str, int]]:
        sensors = self._tracker.health.sensors
        return {name: dict(each.drops) for name, each in sensors.items() if each.drops}

    def lines(self) -> list[str]:
        tracker, dropped = self._tracker, self._dropped()
        lines, faults = list(self.notices), fault_lines(tracker)
        for name, drops in dropped.items():
            counts = ", ".join(f"{count} {cause}" for cause, count in drops.items())
            lines.append(f"{name}: dropped in all: {counts}")
        lines += faults + in_words(tracker.findings())
        outliers = sum(drops.get("outlier", 0) for drops in dropped.values())
        if not (tracker.settings.learns or faults) and outliers > _MANY_OUTLIERS * self.fixes:
            lines.append("The noise settings do not fit this log: run nongauss calibrate on it.")
        return lines

    def report(self, opening: Iterable[str]) -> SensorReport:
        """`opening` are the lines on what was read."""
        tracker = self._tracker
        return SensorReport(
            learned={name or "the motion": words for name, words in tracker.findings().items()},
            distrusted=tracker.faults(localisers=True),
            recovered=tracker.faults(ended=True, localisers=True),
            dropped=self._dropped(),
            head_start={name: float(value) for name, value in tracker.head_start().items()},
            notes=[as_keywords(line) for line in (*opening, *self.lines())],
        )
