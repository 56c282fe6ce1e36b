"""The estimator's parameters for TF."""

from dataclasses import dataclass

from nongauss_estimation.config.schema import parameter


@dataclass(frozen=True)
class TfSettings:
    """The group `tf`."""

    topics: str = parameter(
        "auto",
        "Where the robot's TF is: `tf` and `tf_static` in its namespace, or the global ones. auto "
        "reads both, and broadcasts where the robot's own transforms are.",
        choices=("auto", "namespaced", "global"),
    )
    transform_tolerance: float = parameter(
        1.0,
        "How far ahead world→odom is dated, s, so that a lookup at the present finds it. Keep it "
        "above the sensors' latency plus 1/rate. The default is AMCL's.",
        low=0.0,
        high=60.0,
    )
