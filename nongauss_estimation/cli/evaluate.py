"""nongauss evaluate"""

import json
from argparse import Namespace

import numpy as np

from nongauss_estimation.calibration.truth import score
from nongauss_estimation.cli.inputs import configured, tell
from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.config.files import located
from nongauss_estimation.errors import InputError
from nongauss_estimation.logs.csv_log import read_fix_stamps
from nongauss_estimation.logs.estimates import read_estimates
from nongauss_estimation.logs.truth import open_truth
from nongauss_estimation.tracking.measurement import SECOND


def run(options: Namespace) -> None:
    stamps, positions, centres, shapes = read_estimates(options.estimates)
    estimates = centres if options.ahead else positions, centres, shapes
    datum = located(options.config, EstimatorSettings, configured(options)).datum
    known = open_truth(options.truth, options.truth_topic, tell, datum, options.namespace or "")
    truth = known.at(stamps + round(options.ahead * SECOND))
    chosen = np.isfinite(truth[:, 0]) & (stamps / 1e9 >= options.start)
    if options.fixes:
        chosen &= np.isin(stamps, read_fix_stamps(options.fixes))
    if not chosen.any():
        span = f"t = {stamps[0] / 1e9:.3f} to {stamps[-1] / 1e9:.3f}"
        raise InputError(
            f"{options.truth}: covers none of the rows ({span}): check its clock and --from"
        )
    result = score(truth[chosen], *(each[chosen] for each in estimates))
    if options.json:
        print(json.dumps(result._asdict()))
        return
    print(
        f"Rows scored  {result.rows}"
        + (f" ({result.unbounded} unbounded)" if result.unbounded else "")
    )
    print(f"RMSE         {result.rmse:.4g} m")
    if result.coverage is not None:
        print(f"Coverage     {result.coverage:.1%}\nMean radius  {result.mean_radius:.4g} m")
