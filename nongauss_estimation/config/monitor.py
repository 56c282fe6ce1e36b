"""The collision monitor's parameters."""

from dataclasses import dataclass

from nongauss_estimation.config.schema import parameter


@dataclass(frozen=True)
class MonitorSettings:
    d_min: float = parameter(0.2, "Distance that counts as a collision, m.", low=0.0, live=True)
