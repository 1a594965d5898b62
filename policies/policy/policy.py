"""One interface for solved policies, written rules and Python functions."""

import html
import os
from collections.abc import Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from mdp.errors import InputError, suggest
from policies.explain import Explanation
from policies.policy import lookup, saved
from policies.policy.table import Table
from queues.compiler.build import compile_model
from queues.frozen import FrozenMapping
from queues.language.batch import Batch
from queues.language.checked import MAX_LEVEL
from queues.language.model import Model
from queues.language.rules import Rule, Written

if TYPE_CHECKING:
    import pandas as pd


class Policy:
    """What to do in each state of a model.

    `Policy(model, rule)` takes, for each decision, a label, a list of clauses `"label if condition"`, or a function
    from arrays of states to an array of labels. `solve` returns a policy too.
    """

    def __init__(self, model: Model, rule: Written) -> None:
        self._hold(model, Rule(model.checked, rule), saved.Outline.of(model))

    @classmethod
    def _of(cls, model: Model | None, decider: Rule | Table, outline: saved.Outline) -> "Policy":
        policy = cls.__new__(cls)
        policy._hold(model, decider, outline)
        return policy

    def _hold(self, model: Model | None, decider: Rule | Table, outline: saved.Outline) -> None:
        self._model, self._decider, self._outline = model, decider, outline

    def __call__(self, state: Mapping[str, int], time_left: float | None = None) -> dict[str, Any]:
        """Each decision's label in this state: None where it does not arise, label -> chance where it is random.

        A variable left out is 0. A policy solved over a horizon takes `time_left`, the whole horizon by default.
        """
        levels, decider = self._levels(state), self._decider
        if time_left is not None and not (isinstance(time_left, Real) and time_left >= 0):
            raise InputError(f"time_left = {time_left!r} must be a number, zero or positive")
        if isinstance(decider, Table):
            decider = decider if time_left is None else decider.with_time_left(time_left)
            if (place := decider.locate(levels))[0] < 0:
                raise InputError(f"the state {dict(state)} cannot be reached from the start, so the policy omits it")
        answer: dict[str, Any] = {}
        batch = None if self._model is None else Batch(self._model.checked, levels)
        for index, (name, labels) in enumerate(self._outline.decisions.items()):
            if batch is not None:
                shares = decider.shares(batch, index)
            else:
                assert isinstance(decider, Table)
                shares = decider.listed_shares(place, index, len(labels))
            chances = {label: float(share) for label, share in zip(labels, shares[:, 0], strict=True) if share > 1e-12}
            answer[name] = chances if len(chances) > 1 else next(iter(chances), None)
        return answer

    @property
    def explanations(self) -> Mapping[str, Explanation]:
        """For each decision of a solved or compared policy: its `kind`, `text`, written `rule` and `table`."""
        return FrozenMapping(self._outline.explanations)

    def threshold(self, decision: str) -> int | None:
        """The k of a policy of the form "... while variable < k", or None if it has another form."""
        if decision not in self._outline.decisions:
            raise InputError(f'there is no decision "{decision}"; {suggest(decision, self._outline.decisions)}')
        if decision not in self.explanations:
            raise InputError("only a policy from solve or compare knows its threshold; pass this one to compare")
        return self.explanations[decision].threshold

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the policy as JSON. A Python function is saved as the table of what it does."""
        decider = self._decider
        if isinstance(decider, Rule) and any(callable(part) for part in decider.written.values()):
            decider = self._tabulated()
        saved.write(path, self._outline, decider)

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write each state's decisions as a table that any program can look up: .csv or .json. See also `save`."""
        lookup.check_name(path)
        lookup.write(path, self._outline, self._tabulated(), self._model.checked if self._model else None)

    def to_frame(self) -> "pd.DataFrame":
        """The table that `export` writes: a row for each state, a column for each variable and each decision."""
        return lookup.frame(self._outline, self._tabulated(), self._model.checked if self._model else None)

    @classmethod
    def load(cls, path: str | os.PathLike[str], model: Model | None = None) -> "Policy":
        """Read a saved policy. The file holds data only. A written rule needs its `model`; a table does not."""
        outline, content = saved.read(path)
        if model is not None:
            outline.demand_fit(model, str(path))
        if isinstance(content, Table):
            return cls._of(model, content, outline)
        if model is None:
            raise InputError(f"{path} holds a written rule, which needs its model: Policy.load(path, model)")
        return cls._of(model, Rule(model.checked, content), outline)

    def __repr__(self) -> str:
        lines = []
        for name in self._outline.decisions:
            written = self._decider.written.get(name, []) if isinstance(self._decider, Rule) else None
            if written is not None and not callable(written):
                lines.append(f"{name}: {', else '.join(written)}")
            elif explanation := self.explanations.get(name):
                lines.append(f"{name}: {explanation.text}")
                widths = [max(map(len, column)) for column in zip(*explanation.table, strict=True)]
                lines += ["    " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in explanation.table]
            else:
                lines.append(f"{name}: as a function decides")
        return "\n".join(lines) or "There is nothing to decide."

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"

    def _levels(self, state: Mapping[str, int]) -> np.ndarray:
        tops = self._outline.tops
        if not isinstance(state, Mapping):
            raise InputError(f"a state is a mapping, like {dict.fromkeys(tops, 0)}")
        for name, level in state.items():
            if name not in tops:
                raise InputError(f'"{name}" is not a state variable; {suggest(name, tops)}')
            top = MAX_LEVEL if (limit := tops[name]) is None else limit
            if isinstance(level, np.ndarray | list):
                raise InputError(f"{name} has many levels, and a policy takes one state; to_frame() lists them all")
            if not isinstance(level, Real) or not 0 <= level <= top or level != int(level):
                raise InputError(f"{name} = {level!r} must be a whole number from 0 to {top:,}")
        return np.array([[state.get(name, 0)] for name in tops], dtype=np.int64)

    def _tabulated(self) -> Table:
        """What the policy does in every state of its model."""
        if isinstance(self._decider, Table):
            return self._decider
        assert self._model is not None
        model = self._model.checked
        if None in model.tops:
            raise InputError("a rule on an unbounded model cannot be listed; set tops, or save it as clauses")
        compiled = compile_model(model, [top or 0 for top in model.tops])
        choice = np.full((len(compiled.space), len(model.decisions)), -1, dtype=np.int32)
        for part, batch in compiled.batches():
            for index in range(len(model.decisions)):
                shares = self._decider.shares(batch, index)
                choice[part, index] = np.where(shares.any(axis=0), shares.argmax(axis=0), -1)
        return Table(compiled.space, choice[None])


def decider_for(model: Model, policy: Policy | Written, key: str) -> Rule | Table:
    """A user's policy, ready to act in this model, which may differ in its numbers from the policy's own."""
    if not isinstance(policy, Policy):
        return Rule(model.checked, policy, key)
    policy._outline.demand_fit(model, key)
    if isinstance(policy._decider, Rule):
        return Rule(model.checked, policy._decider.written, key)
    if policy._decider.schedule is not None:
        raise InputError(f"{key} depends on the time left, so it cannot be compared; solve gives its cost")
    return policy._decider
