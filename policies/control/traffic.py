"""How often each event occurs under a policy, and how often an upper limit blocks it."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from policies.control.settling.run import Run
from queues.language.batch import Batch
from queues.language.checked import Flow


class Traffic(NamedTuple):
    rates: dict[str, float]
    """Keyed by event, and by `decision.label` for a choice or an option."""
    blocked: dict[str, float]
    warnings: tuple[str, ...]


def traffic(run: Run) -> Traffic:
    model = run.compiled.model
    rates: dict[str, float] = defaultdict(float)
    blocked: dict[str, float] = defaultdict(float)
    for states, batch in run.compiled.batches(np.flatnonzero(run.time > 1e-15)):
        batch.strict, time = False, run.time[states]
        for index, (name, labels, branches, at_event) in enumerate(model.decisions):
            shares = run.shares(np.asarray(states), batch, index)
            for label, branch, offer, share in zip(labels, branches, batch.offers(index), shares, strict=True):
                used = time * share
                for flow, rate in zip(branch.flows, offer.rates, strict=True):
                    rates[f"{name}.{label}"] += _total(used, rate)
                    if not at_event:
                        blocked[flow.name] += _total(used, _blocked(batch, flow))
            if at_event:
                stopped = batch.stack([_blocked(batch, branch.flows[0]) for branch in branches]).max(axis=0)
                blocked[name] += _total(time * ~shares.any(axis=0), stopped)
        for flow, rate in zip(model.fixed.flows, batch.offers(len(model.decisions))[0].rates, strict=True):
            rates[flow.name] += _total(time, rate)
            blocked[flow.name] += _total(time, _blocked(batch, flow))
    for name, labels, _, at_event in model.decisions:
        if at_event:
            rates[name] = sum(rates[f"{name}.{label}"] for label in labels)

    warnings = {}
    for flow in model.flows:
        # A variable with two levels is a switch, not a queue.
        queues = [
            v for v, step, top in zip(model.variables, flow.step, model.tops, strict=True) if step > 0 < (top or 1) - 1
        ]
        if queues and min(flow.step) >= 0 and blocked[flow.name] > 1e-6 * rates[flow.name]:
            warnings[flow.name] = (
                f'"{flow.name}" is blocked by an upper limit at a rate of {blocked[flow.name]:.3g}, and such customers '
                f"vanish at no cost. If they should not, raise the top of {queues[0]} or add a choice that rejects "
                "at a cost."
            )
    return Traffic(dict(sorted(rates.items())), dict(blocked), tuple(warnings.values()))


def _total(time: np.ndarray, rate: np.ndarray) -> float:
    return float(np.einsum("i,i", time, rate) if rate.ndim else rate and rate * time.sum())


def _blocked(batch: Batch, flow: Flow) -> np.ndarray:
    if max(flow.step) <= 0:
        return np.zeros(())
    return batch.rate(flow, batch.fits(flow.step, [None] * len(flow.step)) & ~batch.fits(flow.step, batch.tops))
