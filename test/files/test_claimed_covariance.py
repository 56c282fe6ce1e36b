"""A log's `var_x,var_y,cov_xy` are the fix's claim."""

import numpy as np
import pytest

from nongauss_estimation import InputError, Log, read_log

STATED = {"sensors.position.learn": False}


def test_the_columns_give_the_track_of_the_same_claims_as_arrays(tmp_path):
    random = np.random.default_rng(0)
    t, xy = np.arange(30) / 2, random.normal(size=(30, 2))
    xx, yy, cross = *random.uniform(1, 2, (2, 30)), random.uniform(-0.9, 0.9, 30)
    path, header = tmp_path / "log.csv", "t,x,y,var_x,var_y,cov_xy"
    np.savetxt(path, np.column_stack([t, xy, xx, yy, cross]), delimiter=",", header=header)
    claims = np.column_stack([xx, cross, cross, yy]).reshape(-1, 2, 2)
    for claim, believed in ((claims, True), (None, False)):
        parameters = STATED | {"sensors.position.use_message_covariance": believed}
        np.testing.assert_allclose(
            read_log(path, parameters=parameters).filter().region_shape,
            Log(fixes=(t, xy), fix_covariance=claim, parameters=STATED).filter().region_shape,
        )


def test_half_a_claim_is_refused(tmp_path):
    (tmp_path / "log.csv").write_text("t,x,y,var_x\n0,1,2,3\n")
    with pytest.raises(InputError, match="var_x but no var_y"):
        read_log(tmp_path / "log.csv")
