"""What every executable does first and last. It imports nothing heavy, so it acts at once."""

import importlib.util
import os
import signal
import sys
from collections.abc import Callable
from types import FrameType

from nongauss_estimation.errors import InputError


class StopRequest:
    """Turns SIGINT and SIGTERM, however many, into one flag for a loop to check."""

    def __init__(self) -> None:
        self.made = False
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._note)

    def __call__(self) -> bool:
        return self.made

    def _note(self, number: int, frame: FrameType | None) -> None:
        self.made = True
        for each in (signal.SIGINT, signal.SIGTERM):
            signal.signal(each, signal.SIG_IGN)  # A handler would not last through shutdown.


def require_ros() -> None:
    if importlib.util.find_spec("rclpy") is None:
        raise InputError(
            'ROS 2 is not available: source its setup.bash, or run pip install ".[ros]" in the '
            "nongauss_estimation checkout"
        )


def guarded(name: str, work: Callable[[], int | None]) -> int:
    """The exit status of `work`. Bad input gives one line and status 2."""
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")  # More threads only spin, on matrices this small.
    try:
        return work() or 0
    except InputError as error:
        print(f"{name}: {' '.join(str(error).splitlines())}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
