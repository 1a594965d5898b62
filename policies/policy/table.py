"""A policy that lists its decisions state by state."""

from dataclasses import dataclass, replace

import numpy as np

from mdp.solvers.horizon import Schedule
from queues.compiler.space import Space
from queues.language.batch import Batch


@dataclass(frozen=True, eq=False)
class Table:
    """In state x it takes the labels `choices[k, x]` with the chance `mix[k, x]`; a negative label does nothing."""

    space: Space
    choices: np.ndarray
    mix: np.ndarray | None = None
    schedule: Schedule | None = None
    """Over a horizon, how the policy changes with the time left. `choices` is then the policy at the start."""
    trusted: np.ndarray | None = None
    """For each variable, the level past which the truncation may have bent the policy. It is continued from there."""

    def with_time_left(self, time_left: float) -> "Table":
        return self if self.schedule is None else replace(self, choices=self.schedule.at(time_left)[None])

    def locate(self, levels: np.ndarray) -> np.ndarray:
        """The listed state that speaks for each of these, or -1."""
        if self.trusted is None:
            return self.space.find(levels)
        nearest = self.space.find(np.minimum(levels, self.trusted[:, None]))
        return np.where(nearest >= 0, nearest, self.space.find(levels)) if (nearest < 0).any() else nearest

    def listed_shares(self, states: np.ndarray, decision: int, labels: int) -> np.ndarray:
        taken = self.choices[:, states, decision][:, None, :] == np.arange(labels)[:, None]
        return taken[0] if self.mix is None else (taken * self.mix[:, None, states]).sum(axis=0)

    def shares(self, batch: Batch, decision: int) -> np.ndarray:
        """Where the table has nothing to say that is available, the first available label is taken."""
        available, states = batch.available(decision), self.locate(batch.levels)
        listed = self.listed_shares(states, decision, len(available)) * (states >= 0)
        truncated = batch.stack([offer.truncated for offer in batch.offers(decision)])
        shares = listed * available
        missing = 1.0 - (listed * (available | truncated)).sum(axis=0)
        return shares + np.where(missing > 1e-9, missing, 0.0) * (available & (available.cumsum(axis=0) == 1))
