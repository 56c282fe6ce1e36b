"""The stated engine's state at one time, and its prediction to a later one."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.models.motion import AT_REST, Drive, MotionModel
from nongauss_estimation.tracking.engine import copied
from nongauss_estimation.tracking.measurement import Kind, Measurement, Pose
from nongauss_estimation.tracking.stated.filter_pair import FilterPair
from nongauss_estimation.tracking.stated.noisiness import Noisiness
from nongauss_estimation.tracking.stated.odometry import GRACE, Odometry, drive_at, is_parked
from nongauss_estimation.tracking.stated.plan_check import PlanCheck
from nongauss_estimation.tracking.stated.start_check import StartCheck

# While fixes keep coming they pin the motion down, however old the odometry is: its age counts
# for no more than the time since the last fix plus this many seconds.
_BLIND_TIME = 2.0
_RUNAWAY = 1e50  # An unstable model that has grown this much in silence knows nothing any more.
_PARKED = Drive(parked=True)


@dataclass
class Belief:
    model: MotionModel
    stamp_ns: int = 0
    filters: FilterPair | None = None  # None until the robot is placed.
    odometry: Odometry = field(default_factory=dict)
    last_fix: Measurement | Pose | None = None
    rejected: tuple[Measurement, ...] = ()  # The fixes rejected since the last accepted one.
    agreeing: Sequence[Measurement] = ()  # Those of them to restart from, once there are enough.
    misses: dict[Kind, int] = field(default_factory=dict)  # Rejections in a row of other kinds.
    noisiness: Noisiness = field(default_factory=Noisiness)  # Kept for calibrated regions.
    at_start: bool = False  # The model says where the robot is when the first data comes.
    start_check: StartCheck | None = None  # Until the configured start is confirmed or refuted.
    plan_check: PlanCheck | None = None  # Under a plan, from the first fix that is fused.
    parked_for: float = 0.0  # s since the last fix, in which no process noise was added.
    parked_unheard: float = 0.0  # s likewise, after the sample that the wheels last read zero in.

    @property
    def is_off_plan(self) -> bool:
        return bool(self.plan_check and self.plan_check.region_doubt)

    def drive(self, settings: EstimatorSettings) -> Drive:
        if self.model.heading is None:
            return AT_REST
        blind = 0.0 if self.last_fix is None else (self.stamp_ns - self.last_fix.stamp_ns) * 1e-9
        return drive_at(
            self.odometry, self.stamp_ns, blind + _BLIND_TIME, settings.differential_drive
        )

    def at(self, stamp_ns: int, settings: EstimatorSettings) -> "Belief":
        """An independent copy, predicted to a stamp no earlier than this one's."""
        later = copied(self)
        later.stamp_ns = stamp_ns
        if self.filters is None:
            return later
        later.filters = self.filters.copy()
        if stamp_ns <= self.stamp_ns:
            return later
        dt, drive = (stamp_ns - self.stamp_ns) / 1e9, self.drive(settings)
        if self.model.heading is not None and is_parked(self.odometry, stamp_ns):
            later.parked_for, later.parked_unheard = self.parked_for + dt, drive.speed_age + dt
            drive = _PARKED
        elif self.parked_unheard:  # It may have set off just after the last zero.
            later._add_withheld_noise(self.parked_unheard, Drive(grace=GRACE))
            later.parked_for = later.parked_unheard = 0.0
        step = self.model.transition(dt, drive)
        if dt > 1.0 and not np.abs(step.matrix).max() < _RUNAWAY:
            return Belief(self.model, stamp_ns, odometry=self.odometry)
        later.filters.predict(step, self.model, dt, drive)
        if check := self.plan_check:
            later.plan_check = check._replace(unplanned=check.unplanned.predicted(self.model, dt))
        return later

    def expect_fix(self) -> None:
        """Give a parked robot's next fix the say that it would have had on the move.

        Otherwise its region would shrink without end, however alike the fixes' errors are, and
        wheels that are stuck at zero would overrule them.
        """
        if self.parked_for:
            self._add_withheld_noise(min(self.parked_for, _BLIND_TIME), Drive(grace=_BLIND_TIME))
            self.parked_for = 0.0

    def _add_withheld_noise(self, seconds: float, drive: Drive) -> None:
        assert self.filters is not None
        free, parked = (self.model.transition(seconds, each).noise for each in (drive, _PARKED))
        self.filters.widen(free.covariance - parked.covariance)
