"""Chooses the part of a policy that is worth drawing: one or two variables, over the levels that occur."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from policies.control.settling.run import Run
from policies.control.settling.truncation import trusted_levels

SAMPLE, MOST_CELLS, MOST_VARIABLES = 20_000, 90, 6
NOTHING = -1


@dataclass(frozen=True)
class View:
    """One decision on a grid of cells, with an axis for each of `variables`."""

    variables: tuple[str, ...]
    edges: tuple[np.ndarray, ...]
    """Along each axis. A cell holds several levels where there are too many to draw."""
    choice: np.ndarray
    """In each cell, a place in `labels`, or NOTHING where the decision does not arise."""
    time: np.ndarray
    labels: tuple[str, ...]
    held: dict[str, int]
    """The levels at which the other variables are held; empty if they make no difference."""


def view(run: Run, decision: int) -> View | None:
    """None if the decision is always the same."""
    levels, names = run.compiled.space.levels, run.compiled.model.variables
    trusted = trusted_levels(run)
    usable = np.full(levels.shape[1], True) if trusted is None else (levels <= trusted[:, None]).all(axis=0)
    sample = np.flatnonzero(usable & (run.time > 0))
    if len(sample) > SAMPLE:
        sample = sample[np.argpartition(-run.time[sample], SAMPLE)[:SAMPLE]]
    choice = _choices(run, sample, decision)
    sample, choice = sample[choice != NOTHING], choice[choice != NOTHING]
    if len(np.unique(choice)) < 2:
        return None
    if not run.compiled.space.is_box:
        free = _free_variables(levels, sample)
        levels, names = levels[free], tuple(names[variable] for variable in free)
    axes, held = _axes(levels[:, sample], choice, run.time[sample], _menus(run, sample, decision))
    for variable, level in held.items():
        usable &= levels[variable] == level
    # Where the other variables are summed over, states that never occur must not outvote those that do.
    states = np.flatnonzero(usable & ((run.time > 0) | (len(axes) + len(held) == len(names))))
    choice = _choices(run, states, decision)
    edges = tuple(_edges(levels[axis, states], run.time[states], choice) for axis in axes)
    cells = levels[axes][:, states].T
    time = np.histogramdd(cells, edges, weights=run.time[states])[0]
    used = np.unique(choice[choice != NOTHING])
    weight = np.maximum(run.time[states], 1e-300)
    votes = np.array([np.histogramdd(cells[choice == k], edges, weights=weight[choice == k])[0] for k in used])
    labels = (*run.compiled.model.decisions[decision].labels, "a mix, by chance")
    grid = np.where(votes.any(axis=0), used[votes.argmax(axis=0)], NOTHING)
    return View(tuple(names[k] for k in axes), edges, grid, time, labels, {names[k]: v for k, v in held.items()})


def likely_span(levels: np.ndarray, time: np.ndarray, tail: float = 1e-3) -> tuple[int, int]:
    """The levels that hold all of the time but a `tail` at each end, from the lowest of all if that is near."""
    least = int(levels.min())
    share = np.bincount(levels - least, np.maximum(time, 0)).cumsum()
    low, high = (least + int(np.searchsorted(share, part * share[-1])) for part in (tail, 1 - tail))
    return (least if low - least <= max(high - low, 5) else low), high


def cell_edges(low: int, high: int) -> np.ndarray:
    step = -(-(high - low + 1) // MOST_CELLS)
    return np.arange(low, high + step + 1, step) - 0.5


def _free_variables(levels: np.ndarray, sample: np.ndarray) -> list[int]:
    """All but those that the others fix, as when their total is constant: two such would draw only a diagonal."""
    spread = np.atleast_2d(np.cov(levels))
    scale = np.sqrt(np.maximum(spread.diagonal(), 1e-12))
    spread /= np.outer(scale, scale)
    free: list[int] = []
    # Those that vary least where time is spent are kept, since holding them still loses least.
    for variable in np.argsort(np.ptp(levels[:, sample], axis=1), kind="stable").tolist():
        if np.linalg.matrix_rank(spread[np.ix_([*free, variable], [*free, variable])], tol=1e-10) > len(free):
            free.append(variable)
    return sorted(free)


def _choices(run: Run, states: np.ndarray, decision: int) -> np.ndarray:
    """The label in each state; one past the last stands for a random choice."""
    compiled, found = run.compiled, [np.zeros(0, dtype=int)]
    count = len(compiled.model.decisions[decision].labels)
    for part, batch in compiled.batches(states):
        if compiled.policy:
            shares = compiled.policy.shares(batch, decision)
        else:
            shares = run.table.listed_shares(np.asarray(part), decision, count)
        taken = (shares > 1e-6).sum(axis=0)
        found.append(np.select([taken == 0, taken == 1], [NOTHING, shares.argmax(axis=0)], count))
    return np.concatenate(found)


def _menus(run: Run, states: np.ndarray, decision: int) -> np.ndarray:
    """Numbers that are equal for the states that have the same labels available, and the same of them at work."""
    marks = []
    for _, batch in run.compiled.batches(states):
        working = batch.stack([sum(offer.rates, np.zeros(())) > 0 for offer in batch.offers(decision)])
        marks.append(np.vstack([batch.available(decision), working > 0]))
    return np.unique(np.packbits(np.hstack(marks), axis=0), axis=1, return_inverse=True)[1].ravel()


def _axes(
    levels: np.ndarray, choice: np.ndarray, time: np.ndarray, menu: np.ndarray
) -> tuple[list[int], dict[int, int]]:
    """The variables to draw, and the levels of the others."""
    # The root lets the rare states count, for the switches of a policy often lie among them.
    weight, every = np.sqrt(time), range(len(levels))

    def groups(given: Iterable[int]) -> np.ndarray:
        group = np.zeros(len(choice), dtype=np.int64)
        for variable in given:
            group = _refined(group, levels[variable])
        return group

    def others(axes: tuple[int, ...]) -> list[int]:
        return [variable for variable in every if variable not in axes]

    def disorder(group: np.ndarray, within: np.ndarray) -> np.ndarray:
        """Each group's weight times the entropy of its choices, given `within`."""
        part = _refined(group, within)
        kind = _refined(part, choice)
        return np.bincount(group, weight * np.log(np.bincount(part, weight)[part] / np.bincount(kind, weight)[kind]))

    alike = groups([])
    alone = [disorder(groups([variable]), alike).sum() for variable in every]
    if min(alone) <= 0 and len(levels) != 2:
        return [int(np.argmin(alone))], {}
    # A change of choice that is forced, as when a queue is empty, is drawn only if there is no other kind.
    menu = menu if disorder(alike, menu).any() else alike
    telling = np.argsort([disorder(groups([variable]), menu).sum() for variable in every], kind="stable")
    pairs = combinations(sorted(telling[:MOST_VARIABLES].tolist()), 2)
    pair = max(pairs, key=lambda axes: (disorder(groups(others(axes)), menu).sum(), -alone[axes[0]] - alone[axes[1]]))
    group = groups(others(pair))
    mixed = disorder(group, menu)
    likeliest = np.argmax(np.bincount(group, time) * (mixed >= 0.3 * mixed.max()))
    state = int(np.argmax(group == likeliest))
    axes = sorted(pair, key=lambda variable: bool(np.ptp(levels[variable]) < 3))
    return axes, {variable: int(levels[variable, state]) for variable in others(pair)}


def _refined(group: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The groups split by these values, and numbered from 0."""
    return np.unique(group * (int(values.max()) + 1) + values, return_inverse=True)[1]


def _edges(levels: np.ndarray, time: np.ndarray, choice: np.ndarray) -> np.ndarray:
    """Over the likely levels, a little more, and the likeliest state of each choice that is not far beyond."""
    low, high = likely_span(levels, time)
    reach = 2 * (high - low) + 10
    for label in np.unique(choice[(choice != NOTHING) & (time > 0)]):
        level = int(levels[choice == label][time[choice == label].argmax()])
        if low - reach <= level <= high + reach:
            low, high = min(low, level), max(high, level)
    return cell_edges(low, min(max(high + 1 + (high - low) // 12, low + 5), int(levels.max())))
