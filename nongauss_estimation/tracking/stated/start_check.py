"""Whether the robot really set off from its configured start when the data began."""

from typing import NamedTuple

from nongauss_estimation.models.motion import MotionModel
from nongauss_estimation.tracking.measurement import Kind, Measurement

_FIXES = 5  # That confirm the start.
_KEPT = 200  # Past this many measurements, only fixes and new bases are kept.


class StartCheck(NamedTuple):
    """What has been heard since the start, so that it can be fused again without that start.

    An estimator that joins late runs its plan behind the robot. It would stay off that plan for
    as long as the robot drives, whereas one that begins at the first fix fits at once.
    """

    model: MotionModel  # As it was before any of them.
    heard: tuple[Measurement, ...] = ()
    fixes: int = 0
    refuted: bool = False  # The plan rejected a measurement that the sensors alone bear out.

    def after(self, measurement: Measurement, *, rejected: bool) -> "StartCheck | None":
        """The check with one more measurement, or None once the start is confirmed."""
        fixes = self.fixes + (measurement.kind == Kind.POSITION and not rejected)
        if fixes >= _FIXES:
            return None
        kept = len(self.heard) < _KEPT or measurement.kind in (Kind.POSITION, Kind.NEW_BASE)
        heard = (*self.heard, measurement) if kept else self.heard
        return StartCheck(self.model, heard, fixes)
