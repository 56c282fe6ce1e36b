"""The estimator's parameters for TF."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TfSettings:
    """The group `tf`."""
