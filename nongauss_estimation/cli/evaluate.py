"""nongauss evaluate"""

import json
from argparse import Namespace
from dataclasses import asdict

from nongauss_estimation.cli.inputs import tell, truth_for
from nongauss_estimation.logs.csv_log import read_fix_stamps
from nongauss_estimation.logs.estimates import read_whole
from nongauss_estimation.logs.opening import Setup
from nongauss_estimation.logs.scoring import score_rows


def run(options: Namespace) -> None:
    estimates, _, implied = read_whole(options.estimates)
    datum = Setup(options.config, options.namespace, options.node).settings(tell).datum
    start_ns = int(estimates.stamps[0])
    truth = truth_for(options, datum or implied, start_ns)
    assert truth is not None  # --truth is required.
    only = read_fix_stamps(options.fixes, start_ns) if options.fixes else None
    result = score_rows(estimates, truth, str(options.truth), options.ahead, options.start, only)
    print(json.dumps(asdict(result)) if options.json else result)
