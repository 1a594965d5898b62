"""What a model does in many states at once: which branches are available, their rates and their costs."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from mdp.errors import InputError
from queues.language.checked import Branch, Checked, Flow, Term
from queues.language.expressions import Expression

LARGEST = 1e150
"""Values beyond this count as infinite, so that the product of two is still finite."""


class Offer(NamedTuple):
    """One branch in each state. Each array may be a single number that holds for all states."""

    available: np.ndarray
    truncated: np.ndarray
    """Where only a truncation makes the branch unavailable."""
    rates: list[np.ndarray]
    """For each flow; zero where it does not occur."""
    cost_rate: np.ndarray
    """Lump costs included."""


class Decider(Protocol):
    """All that the compiler and the simulator need of a policy."""

    def shares(self, batch: "Batch", decision: int) -> np.ndarray:
        """The chance of each label (rows) in each state (columns); all zero where the event does not occur."""


class Batch:
    """The states whose variables are the rows of `levels`.

    `tops` truncates the unbounded variables. A `strict` batch refuses values that make no sense; a lenient one,
    used on states that may prove unreachable, treats them as moves that do not occur.
    """

    def __init__(
        self, model: Checked, levels: np.ndarray, tops: Sequence[int | None] | None = None, strict: bool = True
    ) -> None:
        self.model, self.levels, self.strict = model, levels, strict
        self.tops = model.tops if tops is None else tops
        self.state = model.states(levels)
        self._values: dict[Term, np.ndarray] = {}
        self._fits: dict[tuple[Any, ...], np.ndarray] = {}
        self._offers: dict[int, list[Offer]] = {}

    def __len__(self) -> int:
        return self.levels.shape[1]

    def value(self, term: Term, where: Any = True) -> np.ndarray:
        """The term's value where it matters, and zero elsewhere."""
        if term not in self._values:
            self._values[term] = self._evaluate(term)
        value = self._values[term]
        if not value.ndim and not value:
            return value
        if not (value.min(initial=0.0) > -LARGEST and value.max(initial=0.0) < LARGEST):
            sound = np.abs(value) < LARGEST
            if (index := self.fault(where & ~sound)) is not None:
                problem = "undefined" if np.isnan(np.broadcast_to(value, len(self))[index]) else "infinite or too large"
                raise InputError(
                    f"{_written(term)} is {problem} at {self.state(index)}; "
                    "guard it with a when, or write it as a if condition else b"
                )
            where = where & sound
        return value if np.all(where) or not value.any() else np.where(where, value, 0.0)

    def fault(self, wrong: Any) -> int | None:
        """The first state where something is wrong, if this batch is strict."""
        return int(np.argmax(wrong)) if self.strict and np.any(wrong) else None

    def offers(self, decision: int) -> list[Offer]:
        """The branches of a decision; that after the last decision is the events that involve none."""
        if decision not in self._offers:
            if decision == len(self.model.decisions):
                self._offers[decision] = [self._option(self.model.fixed)]
                return self._offers[decision]
            name, _, branches, at_event = self.model.decisions[decision]
            offers = [self._choice(branch.flows[0]) if at_event else self._option(branch) for branch in branches]
            if not at_event and (index := self.fault(~self.stack([o.available for o in offers]).any(0))) is not None:
                raise InputError(
                    f'control "{name}" has no available option at {self.state(index)}; '
                    "widen a when, or add an option that does nothing, like idle = {}"
                )
            self._offers[decision] = offers
        return self._offers[decision]

    def available(self, decision: int) -> np.ndarray:
        """Whether each label (rows) can be taken in each state (columns)."""
        return self.stack([offer.available for offer in self.offers(decision)])

    def stack(self, rows: Sequence[np.ndarray]) -> np.ndarray:
        return np.stack([np.broadcast_to(row, len(self)) for row in rows])

    def fits(self, step: Sequence[int], tops: Sequence[int | None]) -> np.ndarray:
        """Where a move stays at or above zero, and at or below these tops."""
        if (key := (*step, *tops)) in self._fits:
            return self._fits[key]
        inside = np.array(True)
        for level, change, top in zip(self.levels, step, tops, strict=True):
            if change < 0:
                inside = inside & (level >= -change)
            elif change > 0 and top is not None:
                inside = inside & (level <= top - change)
        self._fits[key] = inside
        return inside

    def rate(self, flow: Flow, where: Any) -> np.ndarray:
        """The flow's rate where its conditions hold, whether or not its move fits."""
        for condition in flow.conditions:
            if condition.value != 1.0:
                where = where & (self.value(condition, where) != 0)
        rate = self.value(flow.rate, where)
        if rate.min(initial=0.0) >= 0:
            return rate
        if (index := self.fault(rate < 0)) is not None:
            raise InputError(
                f'event "{flow.name}" has the negative rate {np.broadcast_to(rate, len(self))[index]:g} at '
                f"{self.state(index)} ({_written(flow.rate)}); add a when that excludes it, or use max(0, ...)"
            )
        return np.maximum(rate, 0.0)

    def _lump_rate(self, flow: Flow, rate: np.ndarray) -> np.ndarray:
        lump = np.asarray(sum(self.value(cost, rate > 0) for cost in flow.costs if cost.value != 0.0))
        return rate * lump if lump.any() else np.zeros(())

    def _choice(self, flow: Flow) -> Offer:
        wanted = self.rate(flow, self.fits(flow.step, self.model.tops))
        fits = self.fits(flow.step, self.tops)
        rate = wanted * fits
        return Offer(rate > 0, (wanted > 0) & ~fits, [rate], self._lump_rate(flow, rate))

    def _option(self, branch: Branch) -> Offer:
        available = self.value(branch.when) != 0
        rates = [self.rate(flow, available & self.fits(flow.step, self.tops)) for flow in branch.flows]
        lumps = sum(self._lump_rate(flow, rate) for flow, rate in zip(branch.flows, rates, strict=True))
        return Offer(available, np.array(False), rates, self.value(branch.cost_rate, available) + lumps)

    def _evaluate(self, term: Term) -> np.ndarray:
        if not callable(term.value):
            return np.array(term.value)
        result = call(term, self)
        try:
            value = np.asarray(result, dtype=np.float64)
        except (TypeError, ValueError):
            value = np.empty((0, 0))
        if value.shape not in ((), (len(self),)) or result is None:
            raise InputError(f"{term.key} must return a number, or an array with one number for each state")
        return value


def call(term: Term, batch: Batch) -> Any:
    """Call a user's function on whole arrays, and say so if it was written for one state at a time."""
    assert callable(term.value)
    try:
        with np.errstate(all="ignore"):
            return term.value(batch.state)
    except InputError as error:
        raise InputError(f"{term.key}: {error}") from None
    except (ValueError, TypeError, IndexError) as error:
        if "positional argument" in str(error) and error.__traceback__ and not error.__traceback__.tb_next:
            example = f"lambda s: s.{batch.model.variables[0]}"
            raise InputError(f"{term.key} must take one argument, the state, like {example}") from None
        raise InputError(
            f"{term.key} failed on an array of states ({error}); it is called on many at once, unreachable ones "
            "included, so use np.where, np.minimum, & and | in place of if, min, and, or"
        ) from error


def _written(term: Term) -> str:
    return f"{term.key} = {term.value!r}" if isinstance(term.value, Expression | float) else term.key
