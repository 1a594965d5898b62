"""Turns a model and its reachable states into a decision process."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mdp import monitor
from mdp.kinds import kinds_of
from mdp.process import Process, Rows
from queues.compiler.reach import TooManyStatesError, reachable, usable_memory
from queues.compiler.space import CHUNK, Space
from queues.language.batch import Batch, Decider
from queues.language.checked import Checked

NO_LABEL = -1
"""Labels the only option where an event does not occur, where nothing is decided, or where a policy has decided."""


class _Column(NamedTuple):
    """One option in a batch of states."""

    decision: int
    label: int
    available: np.ndarray
    cost_rate: np.ndarray
    moves: list[tuple[tuple[int, ...], np.ndarray]]


class _Kinds:
    """Numbers the kinds of state, chunk after chunk. While they are few, later chunks share those of earlier ones."""

    def __init__(self) -> None:
        self.count = 0
        self.known: dict[bytes, int] = {}

    def number(self, arrays: list[np.ndarray], size: int) -> tuple[np.ndarray, np.ndarray]:
        """Each state's kind, and a state of each kind that is new."""
        first, kind = kinds_of(arrays, size)
        numbers, new = self.count + np.arange(len(first)), np.arange(len(first))
        if len(first) <= 2_000:
            traits = np.column_stack([np.broadcast_to(array, size)[first].astype(float) for array in arrays])
            fresh: list[int] = []
            for index, key in enumerate(map(np.ndarray.tobytes, traits)):
                if key not in self.known:
                    self.known[key] = self.count + len(fresh)
                    fresh.append(index)
                numbers[index] = self.known[key]
            new = new[fresh]
        self.count += len(new)
        return numbers[kind], first[new]


@dataclass(frozen=True, eq=False)
class Compiled:
    """A process, with what maps it back to the user's names. Its decisions are the model's, in order."""

    model: Checked
    tops: tuple[int, ...]
    space: Space
    process: Process
    policy: Decider | None

    def batches(self, states: np.ndarray | None = None) -> Iterator[tuple[slice | np.ndarray, Batch]]:
        """All states, or these, a chunk at a time."""
        size = _chunk_size(self.model)
        parts: Iterator[slice | np.ndarray] = self.space.chunks(size)
        if states is not None:
            parts = (states[begin : begin + size] for begin in range(0, len(states), size))
        return ((part, Batch(self.model, self.space.levels[:, part], self.tops)) for part in parts)


def compile_model(model: Checked, tops: Sequence[int], policy: Decider | None = None) -> Compiled:
    """The process on the states reachable under `tops`. Under a `policy` it has no decisions left: it is a chain."""
    with monitor.phase("build"):
        steps = sorted({flow.step for flow in model.flows if any(flow.step)})
        size = _chunk_size(model)

        def possible(levels: np.ndarray) -> np.ndarray:
            allowed = np.zeros((len(steps), levels.shape[1]), dtype=bool)
            for begin in range(0, levels.shape[1], size):
                part = slice(begin, begin + size)
                for column in _columns(Batch(model, levels[:, part], tops, strict=False), policy):
                    for step, rate in column.moves:
                        allowed[steps.index(step), part] |= rate > 0
            return allowed

        space = reachable(model.start, tops, np.array(steps, dtype=np.int64).reshape(-1, len(tops)), possible)
        cost, row = np.empty(len(space)), np.empty(len(space), dtype=np.uint32)
        tables, kinds = [], _Kinds()
        for chunk in space.chunks(size):
            monitor.report(f"Compiling {len(space):,} states", chunk.start / len(space))
            batch = Batch(model, space.levels[:, chunk], tops)
            cost[chunk] = batch.value(model.cost_rate)
            columns = _columns(batch, policy)
            offsets = {step: space.offset(chunk, step) for step in steps}
            row[chunk], table = _tabulate(columns, offsets, len(batch), kinds)
            tables.append(table)
            _demand_room(tables, chunk.stop, len(space))
        rows = Rows.from_counts(*(np.concatenate(parts) for parts in zip(*tables, strict=True)))
        start = int(space.find(np.array(model.start)[:, None])[0])
        levels = tuple(space.levels[variable] for variable in space.order)
        process = Process(cost, row, rows, columns[-1].decision + 1, start, levels)
        return Compiled(model, tuple(tops), space, process, policy)


def _chunk_size(model: Checked) -> int:
    """A batch holds a few arrays for each flow, so with very many flows it takes fewer states."""
    return min(CHUNK, max(64 * CHUNK // (len(model.flows) or 1), 1024))


def _demand_room(tables: list[tuple[np.ndarray, ...]], done: int, states: int) -> None:
    """Refuse early where states share so few of their options that these would not fit in memory."""
    held = sum(array.nbytes for table in tables for array in table)
    # Joining the tables, and then solving, each take another copy.
    if held > 1e8 and (needed := 3 * held * states / done) > usable_memory():
        raise TooManyStatesError(
            f"the options of {states:,} states would take about {needed / 1e9:.2g} GB, which this machine does not "
            "have; lower the tops, or use fewer options"
        )


def _columns(batch: Batch, policy: Decider | None) -> list[_Column]:
    """Every decision's options, then one for the events that involve no decision."""
    model, always = batch.model, np.array(True)
    (fixed,) = batch.offers(len(model.decisions))
    cost_rate = fixed.cost_rate
    moves = [(flow.step, rate) for flow, rate in zip(model.fixed.flows, fixed.rates, strict=True)]
    columns = []
    for index, decision in enumerate(model.decisions):
        shares = None if policy is None else policy.shares(batch, index)
        for label, (branch, offer) in enumerate(zip(decision.branches, batch.offers(index), strict=True)):
            own = [(flow.step, rate) for flow, rate in zip(branch.flows, offer.rates, strict=True)]
            if shares is None:
                columns.append(_Column(index, label, offer.available, offer.cost_rate, own))
            else:
                cost_rate = cost_rate + shares[label] * offer.cost_rate
                moves += [(step, shares[label] * rate) for step, rate in own]
        if shares is None and decision.at_event:
            columns.append(
                _Column(index, NO_LABEL, np.logical_not(batch.available(index).any(axis=0)), np.zeros(()), [])
            )
    columns.append(_Column(len(model.decisions) if policy is None else 0, NO_LABEL, always, cost_rate, moves))
    return [column._replace(moves=_merged(column.moves)) for column in columns]


def _merged(moves: list[tuple[tuple[int, ...], np.ndarray]]) -> list[tuple[tuple[int, ...], np.ndarray]]:
    """One move for each step that changes the state."""
    total: dict[tuple[int, ...], np.ndarray] = {}
    for step, rate in moves:
        if any(step):
            total[step] = total[step] + rate if step in total else rate
    return list(total.items())


def _tabulate(
    columns: list[_Column], offsets: dict[tuple[int, ...], np.ndarray], size: int, kinds: _Kinds
) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
    """Each state's kind, and for each new kind the arguments of `Rows.from_counts`."""
    rates = [rate for column in columns for _, rate in column.moves]
    steps = [
        offsets[step] * (rate > 0) if offsets[step].ndim else offsets[step]
        for column in columns
        for step, rate in column.moves
    ]
    available, costs = [column.available for column in columns], [column.cost_rate for column in columns]
    row, first = kinds.number([*available, *costs, *rates, *steps], size)

    def table(arrays: list[np.ndarray], dtype: type) -> np.ndarray:
        filled: np.ndarray = np.empty((len(first), len(arrays)), dtype=dtype)
        for place, array in enumerate(arrays):
            filled[:, place] = array[first] if array.ndim else array
        return filled

    def sums(present: np.ndarray, widths: Sequence[int] | np.ndarray) -> np.ndarray:
        running = np.zeros((len(first), present.shape[1] + 1), dtype=np.int32)
        np.cumsum(present, axis=1, out=running[:, 1:])
        return np.diff(running[:, np.cumsum([0, *widths])])

    offered, rate = table(available, np.bool_), table(rates, np.float64)
    return row, (
        sums(offered, np.bincount([column.decision for column in columns])).ravel(),
        np.broadcast_to(np.array([column.label for column in columns], dtype=np.int32), offered.shape)[offered],
        table(costs, np.float64)[offered],
        sums(rate > 0, [len(column.moves) for column in columns])[offered],
        table(steps, np.int32)[rate > 0],
        rate[rate > 0],
    )
