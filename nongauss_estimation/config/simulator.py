"""The simulator's parameters."""

from dataclasses import dataclass

from nongauss_estimation.config.schema import parameter


@dataclass(frozen=True)
class SimulatorSettings:
    seed: int = parameter(0, "Seed of all randomness.", low=0)
