"""Tells an unstable queue from a long one.

Under any truncation an unstable queue fills a fixed share of it, while a stable one's mean stops growing. A queue
that is merely long looks the same at first, so the rates far beyond the edge are probed for a drift back.
"""

from dataclasses import replace

import numpy as np

from mdp.chain import Chain
from mdp.errors import InputError
from mdp.solve import solve
from policies.control.settling.run import Run
from queues.compiler.build import Compiled
from queues.language.batch import Batch

CHEAP_STATES = 20_000
"""Up to this size it is quicker to grow the truncation than to judge it."""

FARTHEST = 10_000_000


class UnstableError(InputError):
    """A variable grows without limit."""


def edge_chance(compiled: Compiled, time: np.ndarray | None, index: int) -> float:
    """The share of `time` with a variable near its top; without `time`, 1 if the model can get there at all."""
    top = compiled.tops[index]
    longest = max((flow.step[index] for flow in compiled.model.flows), default=0)
    inner = top - max(top // 8, longest, 1)
    if time is None:
        return float(compiled.space.high[index] > inner)
    return float(time[compiled.space.levels[index] > inner].sum())


class Watch:
    """Follows the long-run distribution as the truncation grows. If `fatal`, instability raises."""

    def __init__(self, fatal: bool) -> None:
        self.fatal, self.unstable = fatal, False
        self._last: dict[int, tuple[int, float]] = {}
        self._streak: dict[int, int] = {}
        self._cost, self._can_be_stable = np.nan, False

    def worth_growing(self, run: Run, crowded: list[int]) -> list[int]:
        """Those of the crowded variables whose growth will tell something."""
        compiled, time = run.compiled, run.measured_time
        for index in crowded:
            top, filled = (
                compiled.tops[index],
                float(np.sum(time * compiled.space.levels[index])) / compiled.tops[index],
            )
            last_top, last_filled = self._last.get(index, (0, np.inf))
            if top != last_top:
                self._streak[index] = self._streak.get(index, 0) + 1 if filled >= 0.99 * last_filled else 0
                self._last[index] = top, filled
        flat, self._cost = abs(run.cost - self._cost) <= 1e-5 * abs(run.cost), run.cost
        large = len(compiled.space) >= CHEAP_STATES or max(compiled.tops[index] for index in crowded) >= CHEAP_STATES
        needed = 1 if len(compiled.space) >= 10 * CHEAP_STATES else 2
        piled = [index for index in crowded if self._streak[index] >= needed]
        if not large or not piled or _relief_ahead(run, piled):
            return crowded
        # A neighbour's tight truncation can be what blocks these, so that is given room first.
        others = [index for index in crowded if index not in piled and edge_chance(compiled, time, index) > 1e-3]
        if others:
            return others
        names = " and ".join(compiled.model.variables[index] for index in piled)
        growing = f"{names} grow{'s' * (len(piled) == 1)} without limit"
        if not self.fatal:
            self.unstable = True
        elif compiled.policy is not None:
            raise UnstableError(f"the policy is not stable: {growing}")
        elif not (self._can_be_stable or _can_be_stable(compiled)):
            raise UnstableError(
                f"no policy keeps the model stable: {growing}; add capacity or a choice to "
                "reject, give it a top, or set discount_rate or horizon"
            )
        elif flat:
            raise UnstableError(
                f"the cheapest policy is not stable: it lets {names} grow without limit, since that costs nothing "
                "more; add a holding cost to cost_rate, or give it a top"
            )
        self._can_be_stable = True
        return crowded


def _can_be_stable(compiled: Compiled) -> bool:
    """Whether the policy that keeps the unbounded variables lowest stays away from their tops."""
    process, unbounded = compiled.process, [index for index, top in enumerate(compiled.model.tops) if top is None]
    if not process.has_alternatives:
        return False
    filling = sum(compiled.space.levels[index] / compiled.tops[index] for index in unbounded)
    lowest = replace(process, cost=np.asarray(filling), rows=process.rows._replace(cost=0 * process.rows.cost))
    best = solve(lowest, tolerance=1e-3)
    time = Chain.of(lowest, best.choice, best.relative_values).occupancy()
    return all(edge_chance(compiled, time, index) < 0.01 for index in unbounded)


def _relief_ahead(run: Run, piled: list[int]) -> bool:
    """Whether the piled-up variables drift down, and faster than here, somewhere far beyond the edge."""
    compiled, time = run.compiled, run.measured_time
    likely = np.argsort(time)[-2000:]
    levels, weight = compiled.space.levels[:, likely].astype(np.int64), time[likely] / time[likely].sum()
    here, _ = _drift(compiled, levels, piled, weight)
    while levels[piled].max() < FARTHEST:
        levels[piled] = levels[piled] * 3 // 2 + 1
        drift, scale = _drift(compiled, levels, piled, weight)
        if drift < min(here - 0.02 * abs(here), 0.0) - 1e-9 * scale:
            return True
    return False


def _drift(compiled: Compiled, levels: np.ndarray, piled: list[int], weight: np.ndarray) -> tuple[float, float]:
    """The mean drift of the piled-up variables' sum, under the policy or else at its lowest, and the rates' size."""
    model = compiled.model
    batch, total, scale = Batch(model, levels, strict=False), np.zeros(len(weight)), 0.0
    for index, branches in enumerate([*(decision.branches for decision in model.decisions), (model.fixed,)]):
        drifts = np.zeros((len(branches), len(weight)))
        for row, branch, offer in zip(drifts, branches, batch.offers(index), strict=True):
            for flow, rate in zip(branch.flows, offer.rates, strict=True):
                row += rate * sum(flow.step[variable] for variable in piled)
        scale += float(np.abs(drifts).max(axis=0) @ weight)
        if compiled.policy is not None and index < len(model.decisions):
            total += (compiled.policy.shares(batch, index) * drifts).sum(axis=0)
        else:
            available = batch.available(index)
            total += np.where(available.any(axis=0), np.where(available, drifts, np.inf).min(axis=0), 0.0)
    return float(total @ weight), scale
