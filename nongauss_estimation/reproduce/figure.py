"""One recomputed figure."""

from typing import NamedTuple


class Figure(NamedTuple):
    key: str
    value: float | list[list[float]]
    paper: str  # As printed, or why the paper has none.
