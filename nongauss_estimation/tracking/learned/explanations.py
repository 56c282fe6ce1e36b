"""Which of a few explanations does a measurement support?

A surprise may be a spike of the sensor, a jump of its error or a sudden move of the robot, each on
a ladder of sizes; or it may show that the last measurement was misjudged. How often one explanation
follows another is a Markov chain, learned by counting. Its long-run shares are the tails of the
errors, and its diagonal their bursts.
"""

from typing import NamedTuple

import numpy as np

from nongauss_estimation.linalg import Array

_PRIOR_COUNT = 100.0  # The first guess of each row weighs as much as this many measurements.
_KEPT = 1.0 - 1e-3  # Of the counts, per measurement: enough of them to know a 1% tail.
# That first guess: how often an explanation is followed by itself or by the next size,
_BURST = 0.3
_ECHO = 0.1  # a spike by each way of proving to have been real,
_UNDO = 0.03  # and a jump or a move by proving to have been a spike.


class Explanation(NamedTuple):
    """What it adds to the ordinary case, as multiples of the usual variances."""

    share: float  # The first guess of how often it holds.
    spike: float = 0.0  # To this measurement's noise.
    move: float = 0.0  # To the process noise since the last measurement.
    jump: float = 0.0  # To the sensor's lasting error.
    echo: float = 0.0  # Along what the last measurement was not believed of.
    undo: float = 0.0  # Along what it was believed of.
    shift: float = 0.0  # The share of the echo that is taken as certain.
    lean: float = 0.0  # The mean of the spike, in usual sigmas.


def rungs(kind: str, *steps: tuple[float, float]) -> list[Explanation]:
    """Explanations of one kind, from pairs of a share and a size."""
    return [Explanation(share)._replace(**{kind: size}) for share, size in steps]


# Each size is a tenth as likely as the last: sudden moves have lighter tails than spikes do.
MOVES = rungs("move", (0.05, 10.0), (5e-3, 1e2), (5e-4, 1e3), (2e-5, 1e4))


class Ladder:
    """The explanations of one kind of measurement, as arrays. The first is the ordinary one."""

    def __init__(self, *unusual: Explanation) -> None:
        table = np.array([Explanation(1.0), *unusual])
        self.shares = table[:, 0] / table[:, 0].sum()
        self.spike, self.move, self.jump, self.echo, self.undo, self.shift, self.lean = table[
            :, 1:
        ].T
        self.amounts = np.column_stack([np.ones(len(table)), table[:, 2:6]])  # Of the state's.
        self.is_lasting = self.amounts[:, 1:].any(axis=1)  # It changes the state.
        kinds, places = np.sign(table[:, 1:]), np.arange(len(table))
        near = (kinds[:, None] == kinds).all(axis=2) & (np.abs(places[:, None] - places) <= 1)
        rows = _BURST * near / near.sum(axis=1, keepdims=True) + (1.0 - _BURST) * self.shares
        rows += _ECHO * np.outer(self.spike > 0.0, self.echo > 0.0)
        rows += _UNDO * np.outer(self.is_lasting, self.undo > 0.0)
        self.prior = _PRIOR_COUNT * rows / rows.sum(axis=1, keepdims=True)


class Chain(NamedTuple):
    """What one sensor's measurements have supported so far."""

    ladder: Ladder
    counts: Array  # Of each explanation (row) being followed by each other (column).
    latest: Array  # The probability of each at the last measurement.

    @staticmethod
    def of(ladder: Ladder) -> "Chain":
        return Chain(ladder, np.zeros_like(ladder.prior), ladder.shares)

    def joint(self) -> Array:
        """The probability of each pair of explanations, for the last measurement and the next."""
        counts = self.counts + self.ladder.prior
        return counts * (self.latest / counts.sum(axis=1))[:, None]

    def after(self, joint: Array, posterior: Array) -> "Chain":
        counts = _KEPT * self.counts + joint * (posterior / joint.sum(axis=0))
        return Chain(self.ladder, counts, posterior)

    def shares(self) -> Array:
        """How often each explanation has held. The ordinary one has a start of one count."""
        counts = self.counts.sum(axis=0)
        counts[0] += 1.0
        return counts / counts.sum()

    def burstiness(self) -> float:
        """How often a spike has been followed by another."""
        spiky = self.ladder.spike > 0.0
        return float(self.counts[spiky][:, spiky].sum() / max(self.counts[spiky].sum(), 1.0))
