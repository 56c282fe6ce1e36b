"""The head start that `nongauss calibrate` gives the learner, and the mark of a mere default."""

from dataclasses import dataclass

from nongauss_estimation.config.schema import Floats, parameter


class Guess(float):
    """A default noise, which is learned where it can be. A value from a file is a plain float."""


def _level(doc: str) -> float:
    return parameter(0.0, f"Head start: {doc}; 0 for none.", low=0.0, high=1e9)


@dataclass(frozen=True)
class SensorHeadStart:
    noise: float = _level("the white noise of its fixes, m")
    velocity_noise: float = _level("that of its world-frame velocities, m/s")
    wobble: float = _level("the error of its fixes that lasts about a second, m")
    drift: float = _level("their slow error, if odometry is to average it away, m")
    drift_time: float = _level("how long that lasts, s")
    steps: float = _level("a factor on how readily a repeated spike is believed")
    claim: float = _level("the deviation that its messages claimed for those sizes, m")
    surprise: float = _level("how far a fix usually falls from its prediction, m per axis")
    reserve: float = _level("in older files, the slow error that is weighed against `truth`, m")
    truth: float = _level("the error per axis that ground truth showed, m")
    trust: float = parameter(
        0.0, "How far `truth` outweighs what is seen later.", low=0.0, high=1.0
    )
    stretch: float = parameter(0.0, "Read from older files, and not used.", low=0.0, high=0.95)


@dataclass(frozen=True)
class RobotHeadStart:
    agility: float = _level("how much the velocity changes in a second, m/s per √s")
    tuning: Floats = parameter(
        (),
        "Factors on the learned white noise, wobble, process noise and odds that a surprise is "
        "real that gave the least error against ground truth.",
        low=1e-12,
        high=1e3,
    )
    slip: float = _level("the share of a second's travel that odometry gets wrong")
    turn: float = _level("turning that odometry misses, rad per √s")
