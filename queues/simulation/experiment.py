"""Independent replications that are lengthened together, and the intervals that they give.

Replications are independent however slowly a queue forgets, so their spread gives an honest interval. Each round
lengthens all of them by a factor of sqrt(2). The first eighth of each is warm-up and is left out, so the warm-up
grows with the run. Nothing depends on which worker ran what.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from queues.simulation.workers import spread

GROWTH = math.sqrt(2)
_COUNTED_ROUNDS, _LATE_ROUNDS = 6, 2
"""The last seven eighths of a run, and its last half."""


class Block(Protocol):
    """One or more replications that can be pickled, and taken up where they stopped."""

    def advance(self, until: int) -> np.ndarray:
        """Run on to this length. Returns what was totalled on the way, as `[replication, quantity]`."""


class Estimate(NamedTuple):
    mean: float
    error: float
    """Half the width of its interval."""

    def within(self, precision: float) -> bool:
        return self.error <= precision * abs(self.mean)


class Experiment:
    """Lengths are whole numbers in the blocks' own unit, such as customers."""

    def __init__(self, blocks: Sequence[Block], piece: int) -> None:
        """No block is sent further than `piece` at a time, so that an interrupt is soon heard."""
        self.blocks, self.piece, self.length = list(blocks), piece, 0
        self.rounds: list[np.ndarray] = []

    def run_to(self, length: int) -> None:
        """The first call sets the shortest run. Each later one should be `GROWTH` times the one before."""
        earlier = [] if self.rounds else [round(length / GROWTH**k) for k in range(_COUNTED_ROUNDS, 0, -1)]
        for end in (*earlier, length):
            pieces = [self._advance(until) for until in (*range(self.length + self.piece, end, self.piece), end)]
            self.rounds.append(np.sum(pieces, axis=0))

    @property
    def counted(self) -> np.ndarray:
        """The totals after the warm-up, as `[replication, quantity]`."""
        return np.sum(self.rounds[-_COUNTED_ROUNDS:], axis=0)

    def estimate(self, amount: int, per: int) -> Estimate:
        """One quantity per unit of another, with its 95% interval."""
        return interval(*_ratio(self.counted, amount, per))

    def drifts(self, amount: int, per: int, precision: float) -> bool:
        """Whether the ratio differs between the early and the late counted part, beyond chance and `precision`."""
        early, early_errors = _ratio(np.sum(self.rounds[-_COUNTED_ROUNDS:-_LATE_ROUNDS], axis=0), amount, per)
        late, late_errors = _ratio(np.sum(self.rounds[-_LATE_ROUNDS:], axis=0), amount, per)
        change = interval(late - early, late_errors - early_errors, 0.001)
        return abs(change.mean) > max(change.error, precision * abs(late) / 2)

    def grows_steadily(self, amount: int, per: int) -> bool:
        """Whether the ratio rises in proportion to the run's length, as an overloaded queue does."""
        means = np.array([_ratio(totals, amount, per)[0] for totals in self.rounds[-_COUNTED_ROUNDS:]])
        return bool(means[0] > 0 and (means[1:] > GROWTH**0.8 * means[:-1]).all())

    def _advance(self, until: int) -> np.ndarray:
        done = spread(_advanced, self.blocks, until)
        self.blocks, self.length = [block for block, _ in done], until
        return np.concatenate([totals for _, totals in done])


def interval(mean: float, samples: np.ndarray, risk: float = 0.05) -> Estimate:
    """Student's interval about `mean`, from the spread of independent samples. It misses with the chance `risk`."""
    spread_of_mean = float(np.std(samples, ddof=1)) / math.sqrt(len(samples))
    return Estimate(float(mean), float(special.stdtrit(len(samples) - 1, 1 - risk / 2)) * spread_of_mean)


def _ratio(totals: np.ndarray, amount: int, per: int) -> tuple[float, np.ndarray]:
    """The ratio of the sums, and each replication's share in its error, to first order."""
    base = float(totals[:, per].mean()) or 1.0
    ratio = float(totals[:, amount].mean()) / base
    return ratio, (totals[:, amount] - ratio * totals[:, per]) / base


def _advanced(block: Block, until: int) -> tuple[Block, np.ndarray]:
    """The block is returned too, since on a cluster it is a copy that has moved on."""
    return block, block.advance(until)
