"""Opening the files that a command was given."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from nongauss_estimation.calibration.truth import Truth
from nongauss_estimation.errors import InputError
from nongauss_estimation.logs import opening
from nongauss_estimation.logs.log import LogReader
from nongauss_estimation.logs.truth import open_truth


def tell(line: str) -> None:
    print(line, file=sys.stderr)


def truth_for(options: Namespace, datum: tuple[float, ...]) -> Truth | None:
    """That of --truth; or, with --truth-topic alone, that in the log."""
    path = options.truth or (options.log if options.truth_topic else None)
    if path is None:
        return None
    return open_truth(path, options.truth_topic, tell, datum, options.namespace or "")


def open_log(options: Namespace, **overrides: Any) -> LogReader:
    """The log under the parameters of --config, less those that `overrides` give."""
    setup = opening.Setup(
        options.config, options.namespace, options.node, anchors=options.anchors, kind=options.kind
    )
    roles = ("position", "velocity", "imu", "range")
    topics = {role: getattr(options, f"{role}_topic") for role in roles}
    return opening.open_log(options.log, setup.overriding(**overrides), topics, tell)


def refuse_overwrite(outputs: list[Path | None], inputs: list[Path | None]) -> None:
    taken = [path.resolve() for path in inputs if path]
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(f"{path}: is already an input or an output: write to another file")
        taken.append(path.resolve())
