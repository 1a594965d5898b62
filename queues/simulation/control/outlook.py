"""A state's outlook under a policy: its cost rate, its measures, then the rate of each of the model's flows."""

from typing import NamedTuple

import numpy as np

from mdp.kernels.jit import kernel
from queues.language.batch import Batch, Decider
from queues.language.checked import Checked

REMEMBERED_NUMBERS = 4_000_000
NEIGHBOURHOOD = 1024
"""States worked out at a time. So many cost little more than one."""


def outlook(model: Checked, policy: Decider, levels: np.ndarray) -> np.ndarray:
    """A row for each of the states that are the columns of `levels`. Refuses whatever the compiler would."""
    batch = Batch(model, levels)
    cost, rates = batch.value(model.cost_rate), []
    for index in range(len(model.decisions) + 1):
        shares = policy.shares(batch, index) if index < len(model.decisions) else np.ones(1)
        for share, offer in zip(shares, batch.offers(index), strict=True):
            cost = cost + share * offer.cost_rate
            rates += [share * rate for rate in offer.rates]
    return batch.stack([cost, *map(batch.value, model.measures.values()), *rates]).T.copy()


class Memory(NamedTuple):
    """The outlooks of the states met so far, in a hash table that is wiped when half full."""

    filled: np.ndarray
    states: np.ndarray
    outlooks: np.ndarray

    @classmethod
    def empty(cls, variables: int, width: int) -> "Memory":
        slots = max(REMEMBERED_NUMBERS // (variables + width), 8 * NEIGHBOURHOOD)
        return cls(np.zeros(slots, dtype=bool), np.zeros((slots, variables), dtype=np.int64), np.zeros((slots, width)))

    def learn(self, model: Checked, policy: Decider, states: np.ndarray, steps: np.ndarray) -> None:
        """Work out these states (rows), and the new ones that they lead to, a few moves ahead."""
        if 2 * np.count_nonzero(self.filled) > len(self.filled):
            self.filled[:] = False
        learnt = 0
        for _ in range(16):
            if not len(states) or learnt + len(states) > NEIGHBOURHOOD:
                return
            learnt += len(states)
            rows = outlook(model, policy, states.T)
            _store(self, states, rows)
            state, flow = np.nonzero(rows[:, rows.shape[1] - len(steps) :])
            if len(state) > 4 * NEIGHBOURHOOD:
                return
            states = np.unique(states[state] + steps[flow], axis=0)
            states = states[~_known(self, states)]


@kernel
def slot_of(memory: Memory, state: np.ndarray) -> int:
    """Where the state is, or would go."""
    filled, states, _ = memory
    code = np.uint64(0)
    for level in state:
        code = (code + np.uint64(level)) * np.uint64(0x9E3779B97F4A7C15)
        code ^= code >> np.uint64(29)
    slot = int(np.int64((code >> np.uint64(32)) * np.uint64(len(filled)) >> np.uint64(32)))
    while filled[slot]:
        same = True
        for variable in range(len(state)):
            same &= states[slot, variable] == state[variable]
        if same:
            break
        slot = slot + 1 if slot + 1 < len(filled) else 0
    return slot


@kernel
def _store(memory: Memory, states: np.ndarray, rows: np.ndarray) -> None:
    for index in range(len(states)):
        slot = slot_of(memory, states[index])
        memory.filled[slot] = True
        for variable in range(states.shape[1]):
            memory.states[slot, variable] = states[index, variable]
        for column in range(rows.shape[1]):
            memory.outlooks[slot, column] = rows[index, column]


@kernel
def _known(memory: Memory, states: np.ndarray) -> np.ndarray:
    known = np.empty(len(states), dtype=np.bool_)
    for index in range(len(states)):
        known[index] = memory.filled[slot_of(memory, states[index])]
    return known
