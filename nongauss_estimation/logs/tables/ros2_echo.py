"""The output of `ros2 topic echo --csv`, which has no header: its width tells its type."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from nongauss_estimation.errors import InputError
from nongauss_estimation.logs.tables.cells import is_number
from nongauss_estimation.logs.tables.sheet import DELIMITERS, Rows, Sheet, cells_of, delimited


def _skip(count: int) -> list[str]:
    return [""] * count


_WHOLE = re.compile(r"\d+([.,]0*)?")
_POINT = ["position.x", "position.y", ""]
_POSE = [*_POINT, *_skip(4)]
_UNCERTAIN_POSE = [*_POSE, "var_x", "cov_xy", *_skip(5), "var_y", *_skip(28)]
_FIELDS = {  # What follows the stamp and the frame.
    "PointStamped": _POINT,
    "PoseStamped": _POSE,
    "TransformStamped": ["child_frame_id", *_POSE],
    "PoseWithCovarianceStamped": _UNCERTAIN_POSE,
    "Odometry": [
        "child_frame_id",
        *_UNCERTAIN_POSE,
        "v",
        "sideways",
        *_skip(3),
        "omega",
        *_skip(36),
    ],
    "NavSatFix": [
        *("status", "", "latitude", "longitude", ""),
        *("var_x", "cov_xy", "", "", "var_y", *_skip(4), "covariance_type"),
    ],
}


def _is_message(cells: Sequence[str]) -> bool:
    stamped = len(cells) > 3 and all(_WHOLE.fullmatch(each.strip()) for each in cells[:2])
    return stamped and not is_number(cells[2].strip())


def echo_sheet(path: Path, head: Sequence[str]) -> Sheet | None:
    """The command's warnings, which it prints between the messages, are passed over."""
    tried = ((mark, cells_of(line, mark)) for line in head for mark in DELIMITERS[:-1])
    delimiter, first = next((each for each in tried if _is_message(each[1])), ("", []))
    while first and not first[-1]:
        first.pop()
    if not first:
        return None
    kind = next((name for name, fields in _FIELDS.items() if 3 + len(fields) == len(first)), None)
    if kind is None:
        raise InputError(
            f"no header found: it looks like the output of ros2 topic echo --csv, but {len(first)} "
            f"cells are no {', '.join(_FIELDS)}: echo one of those whole, or add a header"
        )
    header = ["sec", "nanosec", "", *_FIELDS[kind]]

    def rows(lost: Counter[str]) -> Rows:
        for line, row in delimited(path, 0, delimiter, len(header), lost):
            if not _is_message(row):
                lost["garbled"] += len(row) >= len(header)
                continue
            if kind == "TransformStamped" and [each.strip() for each in row[2:4]] != first[2:4]:
                raise InputError(f"line {line}: is a link between other frames: keep those of one")
            if len(row) < len(header) or "".join(row[len(header) :]).strip():
                lost["cut_off"] += 1
            else:
                yield line, row

    read = [(at, name) for at, name in enumerate(header, 1) if name and name != "child_frame_id"]
    places = ", ".join(f"{name} from cell {at}" for at, name in read)
    return Sheet(header, rows, delimiter, f"ros2 topic echo --csv of {kind}: {places}")
