"""Gathers what a policy does where it matters, for `explain` to put in words."""

from dataclasses import replace

import numpy as np

from policies.control.settling.run import Run
from policies.explain import Evidence, Explanation, explain
from policies.policy.table import Table
from queues.language.batch import Batch

ALL_STATES, MOST_STATES = 4_000, 30_000
"""Up to the first number, every state that a policy visits is described; beyond it, the likeliest: those that hold
99.99% of the time, up to the second number."""

MOST_OPTIONS = 100_000
"""Fewer states are described where there are so many options in all."""


def explain_run(run: Run, trusted: np.ndarray | None) -> dict[str, Explanation]:
    """States beyond the `trusted` levels are left out: there the policy reacts to the truncation."""
    compiled, horizon = run.compiled, run.compiled.model.horizon
    if not compiled.model.decisions:
        return {}
    visited = run.chain.reachable if run.chain else run.time > 0
    shown = visited if trusted is None else visited & (compiled.space.levels <= trusted[:, None]).all(axis=0)
    states = np.flatnonzero(shown)
    if len(states) > ALL_STATES:
        options = sum(len(decision.labels) for decision in compiled.model.decisions)
        most = min(len(states), MOST_STATES, max(MOST_OPTIONS // options, 1_000))
        states = states[np.argpartition(-run.time[states], most - 1)[:most]]
        states = states[np.argsort(-run.time[states])]
        time = np.cumsum(run.time[states])
        states = np.sort(states[: max(ALL_STATES, int(np.searchsorted(time, (1 - 1e-4) * time[-1])))])
    now = _explain(run, run.table, states, visited)
    if horizon and compiled.policy is None:
        last = dict(now)
        for share in (0.5, 0.1):
            for name, later in _explain(run, run.table.with_time_left(share * horizon), states, visited).items():
                if later.text != last[name].text and not later.table:
                    text = f"{now[name].text}; with {share * horizon:g} left: {later.text}"
                    now[name], last[name] = replace(now[name], text=text), later
        now = {name: replace(each, text=f"at the start, {each.text}") for name, each in now.items()}
    return now


def _explain(run: Run, table: Table, states: np.ndarray, visited: np.ndarray) -> dict[str, Explanation]:
    compiled, model = run.compiled, run.compiled.model
    batch = Batch(model, compiled.space.levels[:, states], compiled.tops)
    ties, covered = _ties(run, states, visited), float(run.time[states].sum())
    explanations = {}
    for index, (name, labels, _, at_event) in enumerate(model.decisions):
        shares = (
            compiled.policy.shares(batch, index) if compiled.policy else table.listed_shares(states, index, len(labels))
        )
        weight, arises = run.time[states], shares.any(axis=0)
        if at_event:
            weight = weight * batch.stack([offer.rates[0] for offer in batch.offers(index)]).max(axis=0)
        shares = np.where(shares > 1e-6, shares, 0.0)
        best = (shares > 0) | ties[index] if ties else shares > 0
        evidence = Evidence(
            decision=name,
            labels=labels,
            states={variable: level[arises] for variable, level in zip(model.variables, batch.levels, strict=True)},
            weight=weight[arises] / (weight[arises].sum() or 1.0),
            available=batch.available(index)[:, arises],
            best=best[:, arises],
            shares=shares[:, arises] / shares[:, arises].sum(axis=0) if ((shares > 0).sum(axis=0) > 1).any() else None,
        )
        found = explain(evidence)
        if covered < 0.999:
            text = f"{found.text} (judged on the likeliest states, {covered:.1%} of the time)"
            found = replace(found, text=text, coverage=found.coverage * covered)
        explanations[name] = found
    return explanations


def _ties(run: Run, states: np.ndarray, visited: np.ndarray) -> list[np.ndarray]:
    """For each decision, the labels that are as good as the best and lead only to states that are described."""
    compiled = run.compiled
    if run.values is None or run.bounds is None or compiled.policy is not None:
        return []
    options, decisions = compiled.process.options(states), compiled.process.decisions
    score = options.cost + options.drift(run.values)
    begins = np.diff(options.group, prepend=-1) > 0
    group = np.cumsum(begins) - 1
    least = np.minimum.reduceat(score, np.flatnonzero(begins))[group]
    margin = 1e-9 * abs(run.cost) * (compiled.model.discount_rate or 1.0) + 1e-13 * np.abs(least)
    strays = np.bincount(options.owner, ~visited[options.rates.indices], len(score)) > 0
    tied = (score <= least + margin) & ~strays & (options.label >= 0)
    ties = [np.zeros((len(decision.labels), len(states)), dtype=bool) for decision in compiled.model.decisions]
    for index, table in enumerate(ties):
        own = tied & (options.decision == index)
        table[options.label[own], group[own] // decisions] = True
    return ties
