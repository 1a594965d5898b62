"""What an explanation is made from, and what it says."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

Table = tuple[tuple[str, ...], ...]


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a policy does at one decision, in the n states where that decision arises.

    Nothing is claimed about a state that is left out. A tied label may be advised, so the states
    must include those that tied labels lead to.
    """

    decision: str
    labels: tuple[str, ...]
    states: Mapping[str, np.ndarray]
    """Each variable's value in each state: int[n]."""
    weight: np.ndarray
    """The share of the decision's occasions that fall in each state, possibly 0: float[n]."""
    available: np.ndarray
    """bool[labels, n]."""
    best: np.ndarray
    """The chosen label and all that tie with it: bool[labels, n]."""
    shares: np.ndarray | None = None
    """For a randomised policy, the chance of each label: float[labels, n]. It overrides `best`."""


@dataclass(frozen=True)
class Explanation:
    """A statement of one decision's policy. Its text says so whenever it is not right in every state."""

    kind: str
    """One of "fixed", "priority", "threshold", "rule", "switching curve" and "table"."""
    text: str
    """One line, without the decision's name."""
    rule: tuple[str, ...] | None = None
    """The statement as written-rule clauses; None for a table or a policy that randomises."""
    threshold: int | None = None
    """The k of `variable < k`, when that is the statement's only condition."""
    table: Table = ()
    """A header and its rows; empty when the text says it all."""
    coverage: float = 1.0
    """The share of the weight on which the statement is right; 1.0 only if it is right in every state."""
