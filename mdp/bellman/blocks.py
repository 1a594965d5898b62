"""A process laid out for the processor's vector registers: sixteen consecutive states make a block.

A block's row is the union of its states' rows, with a cost and a rate for each lane. Where a state lacks an option
its cost is infinite, and where it lacks a move its rate is zero. Neighbours in a queueing model mostly move by the
same steps, so little is wasted. Where much would be, a block is one state.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from mdp.kernels.jit import kernel
from mdp.kernels.lanes import NARROW, WIDE, Width, padded
from mdp.kinds import kinds_of
from mdp.process import Process, Rows, offsets

MOST_WASTE = 8
"""Lanes for each move that a state really has, past which wide blocks do not pay."""


class Blocks(NamedTuple):
    width: Width
    size: int
    """The number of states. The last block may have lanes to spare."""
    decisions: int
    row: np.ndarray
    rows: Rows
    cost: np.ndarray
    first_stripe: np.ndarray
    stripe_step: np.ndarray
    """Each row's distinct steps."""
    stripe: np.ndarray
    """Which of its row's distinct steps each move takes."""

    @property
    def lanes(self) -> int:
        return len(self.width)

    @classmethod
    def of(cls, process: Process) -> "Blocks":
        """They are made once, and kept for as long as the process is."""
        if process not in _made:
            _made[process] = cls._built(process)
        return _made[process]

    @classmethod
    def _built(cls, process: Process) -> "Blocks":
        size, decisions, cost = len(process), process.decisions, padded(len(process))
        cost[:] = process.cost
        members = np.concatenate([process.row, np.full(-size % len(WIDE), process.row[-1])]).reshape(-1, len(WIDE))
        first, row = kinds_of(list(members.T), len(members))
        wide = _widened(process, members[first])
        width, row, rows = (WIDE, row.astype(np.uint32), wide) if wide else (NARROW, process.row, process.rows)
        ends = rows.first_move[rows.first_option[::decisions]]
        counts, steps = np.empty(len(ends) - 1, np.uint32), np.empty_like(rows.step)
        stripe = np.empty(len(steps), np.uint32)
        _distinct(ends, rows.step, np.zeros(2 * size, np.uint32), counts, steps, stripe)
        return cls(width, size, decisions, row, rows, cost, offsets(counts), steps[: counts.sum()].copy(), stripe)

    def labels(self, choice: np.ndarray | int) -> np.ndarray:
        """A policy `choice[state, decision]` as the kernels take it: a row for each decision, in whole blocks."""
        labels = padded(len(self.row) * self.lanes, np.int32, self.decisions)
        labels[:, : self.size] = np.transpose(choice)
        return labels


_made: WeakKeyDictionary[Process, Blocks] = WeakKeyDictionary()


@kernel
def caution(step: int, width: Width) -> np.float32:
    """How much a move counts in a state's rate of leaving, when relaxing.

    A block's states are relaxed at once, so two that feed each other would swap their errors for ever.
    """
    return np.float32(1.25 if abs(step) < len(width) else 1.0)


def _widened(process: Process, members: np.ndarray) -> Rows | None:
    """The rows of blocks whose states have the rows `members[kind, lane]`."""
    rows, lanes = process.rows, members.shape[1]
    real = int(np.diff(rows.first_move[rows.first_option[:: process.decisions]])[members].sum())
    offered = int(np.diff(rows.first_option[:: process.decisions])[members].sum())
    # Pages that are never written take no memory, so the room can be generous.
    moves, options = (min(count, count * MOST_WASTE // lanes + 20_000) for count in (real, offered))
    first_option = np.zeros(len(members) * process.decisions + 1, np.uint32)
    label, first_move, step = np.empty(options, np.int32), np.zeros(options + 1, np.uint32), np.empty(moves, np.int32)
    wide = Rows(first_option, label, padded(options * lanes), first_move, step, padded(moves * lanes))
    place, cursor = np.zeros(2 * len(process), np.uint32), np.empty(lanes, np.int64)
    if not _widen(rows, members, process.decisions, wide, place, cursor):
        return None
    options, moves = first_option[-1], first_move[first_option[-1]]
    cost, rate = wide.cost[: options * lanes], wide.rate[: moves * lanes]
    return Rows(first_option, label[:options], cost, first_move[: options + 1], step[:moves], rate)


@kernel
def _widen(rows: Rows, members: np.ndarray, decisions: int, wide: Rows, place: np.ndarray, cursor: np.ndarray) -> bool:
    """Merge the lanes' options by label, and their moves by step. False if `wide` has too little room.

    `place` is one past where each step was last stored, and `cursor` is each lane's next option.
    """
    first_option, label, cost, first_move, step, rate = rows
    lanes, options, moves = members.shape[1], 0, 0
    for group in range(len(members) * decisions):
        kind, decision = group // decisions, group % decisions
        for lane in range(lanes):
            cursor[lane] = first_option[np.int64(members[kind, lane]) * decisions + decision]
        while True:
            leader = -1
            for lane in range(lanes):
                if cursor[lane] == first_option[np.int64(members[kind, lane]) * decisions + decision + 1]:
                    cursor[lane] = -1
                if cursor[lane] >= 0 and (leader < 0 or label[cursor[lane]] < label[cursor[leader]]):
                    leader = lane
            if leader < 0:
                break
            if options == len(wide.label):
                return False
            wide.label[options], begin = label[cursor[leader]], moves
            for lane in range(lanes):
                option = cursor[lane]
                present = option >= 0 and label[option] == wide.label[options]
                wide.cost[options * lanes + lane] = cost[option] if present else np.inf
                cursor[lane] += present
                for move in range(first_move[option], first_move[option + 1] if present else 0):
                    key = len(place) // 2 + step[move]
                    if place[key] <= begin:
                        if moves == len(wide.step):
                            return False
                        wide.step[moves] = step[move]
                        place[key] = moves = moves + 1
                    wide.rate[(np.int64(place[key]) - 1) * lanes + lane] += rate[move]
            options += 1
            wide.first_move[options] = moves
        wide.first_option[group + 1] = options
    return True


@kernel
def _distinct(
    ends: np.ndarray, step: np.ndarray, place: np.ndarray, counts: np.ndarray, steps: np.ndarray, stripe: np.ndarray
) -> None:
    """List the distinct steps of each run of moves, and each move's place in its list."""
    used = 0
    for row in range(len(counts)):
        begin = used
        for move in range(ends[row], ends[row + 1]):
            key = len(place) // 2 + step[move]
            if place[key] <= begin:
                steps[used] = step[move]
                place[key] = used = used + 1
            stripe[move] = np.int64(place[key]) - 1 - begin
        counts[row] = used - begin
