"""What a solver returns."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Solution:
    """`bounds` hold the optimal cost from the starting state, and the cost of the policy `choice`."""

    bounds: tuple[float, float]
    choice: np.ndarray
    """`choice[state, decision]` is a label."""
    relative_values: np.ndarray
    """Zero at the start. Under discounting, adding `cost` gives each state's value."""
    method: str
    notes: tuple[str, ...] = ()
    gain_bounds: np.ndarray | None = None
    """`gain_bounds[side, state]`, where the optimal average cost may differ between states."""

    @property
    def cost(self) -> float:
        return (self.bounds[0] + self.bounds[1]) / 2
