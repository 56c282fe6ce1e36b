"""The planar regions of one robot over its horizon: what an estimator tells the monitor."""

from dataclasses import dataclass

from nongauss_estimation.linalg import Array


@dataclass(frozen=True, eq=False)
class Forecast:
    """Region k is {p : (p − centres[k])ᵀ shapes[k]⁻¹ (p − centres[k]) ≤ 1}.

    It applies `times[k]` seconds after `stamp_ns`, and `times[0]` is 0. A region that the data
    cannot bound has `inf` on the diagonal of its shape. Nothing is checked here, since a
    forecast may come from any publisher: the monitor judges each one it receives.
    """

    stamp_ns: int
    times: Array  # (K,)
    centres: Array  # (K, 2)
    shapes: Array  # (K, 2, 2)
    confidence: float
