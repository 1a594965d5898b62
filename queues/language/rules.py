"""Policies that people write: lists of clauses, or Python functions."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from mdp.errors import InputError, suggest
from queues.language.batch import Batch, call
from queues.language.checked import Checked, Decision, Term
from queues.language.expressions import State

Written = Mapping[str, str | Sequence[str] | Callable[[State], Any]] | Callable[[State], Mapping[str, Any]]
"""For each decision a label, clauses "label if condition", or a function that returns an array of labels; or
one function that returns such labels for every decision."""


class Rule:
    """In each state, the first clause whose condition holds and whose label is available applies."""

    def __init__(self, model: Checked, written: Written, key: str = "policy") -> None:
        names = [decision.name for decision in model.decisions]
        if callable(written):
            written = {name: _Part(written, name) for name in names}
        if not isinstance(written, Mapping):
            raise InputError(
                f'{key} must map each decision to its clauses, like arrival = ["admit if n < 5", "reject"]'
            )
        for name in written:
            if name not in names:
                raise InputError(f'{key} names "{name}", which is not a decision; {suggest(name, names)}')
        self.key = key
        self.written = {name: [rule] if isinstance(rule, str) else rule for name, rule in written.items()}
        self.clauses = [self._parse(model, decision) for decision in model.decisions]

    def shares(self, batch: Batch, decision: int) -> np.ndarray:
        name, labels, _, _ = batch.model.decisions[decision]
        offers, available = batch.offers(decision), batch.available(decision)
        taken = np.zeros_like(available)
        undecided, excused = np.asarray(available.any(axis=0)), np.zeros(len(batch), dtype=bool)
        clauses = self.clauses[decision]
        if isinstance(clauses, Term):
            clauses = self._answers(batch, labels, clauses, undecided)
        for label, condition in clauses:
            matters = undecided & (available[label] | offers[label].truncated)
            wanted = matters & (batch.value(condition, matters) != 0 if isinstance(condition, Term) else condition)
            taken[label] |= wanted & available[label]
            excused |= wanted & offers[label].truncated
            undecided &= ~taken[label]
        if (index := batch.fault(undecided & ~excused)) is not None:
            open_labels = " or ".join(f'"{label}"' for label, ok in zip(labels, available[:, index], strict=True) if ok)
            problem = "names nothing available for" if name in self.written else "omits the decision"
            raise InputError(f'{self.key} {problem} "{name}" at {batch.state(index)}; end its list with {open_labels}')
        return taken

    def _parse(self, model: Checked, decision: Decision) -> Term | list[tuple[int, Any]]:
        key, rule = f"{self.key}.{decision.name}", self.written.get(decision.name, [])
        if callable(rule):
            return Term(key, rule)
        if not isinstance(rule, Sequence) or not all(isinstance(clause, str) for clause in rule):
            raise InputError(f'{key} = {rule!r} must be a list of clauses, like ["admit if n < 5", "reject"]')
        clauses = []
        for number, clause in enumerate(rule):
            label, *condition = [clause] if clause in decision.labels else re.split(r"\sif\b", clause, maxsplit=1)
            if (label := label.strip()) not in decision.labels:
                raise InputError(f'{key} has the unknown label "{label}"; {suggest(label, decision.labels)}')
            term = model.term(condition[0].strip() if condition else 1, f"{key}[{number}]")
            clauses.append((decision.labels.index(label), term))
        return clauses

    @staticmethod
    def _answers(batch: Batch, labels: Sequence[str], function: Term, arises: np.ndarray) -> list[tuple[int, Any]]:
        """A function's labels, as one clause a label."""
        answer = np.asarray(call(function, batch)).astype(str)
        if answer.shape not in ((), (len(batch),)):
            raise InputError(f"{function.key} must return a label, or an array with one label for each state")
        answer = np.broadcast_to(answer, len(batch))
        if (index := batch.fault(arises & ~np.isin(answer, labels))) is not None:
            word = answer[index]
            raise InputError(f'{function.key} returned "{word}" at {batch.state(index)}; {suggest(word, labels)}')
        return [(number, answer == label) for number, label in enumerate(labels)]


def with_values(written: Mapping[str, Any], values: Mapping[str, float]) -> dict[str, Any]:
    """The rule with numbers in place of these names in its conditions."""

    def number(word: re.Match[str]) -> str:
        return (
            word[0]
            if word[0] not in values
            else f"({values[word[0]]!r})"
            if values[word[0]] < 0
            else repr(values[word[0]])
        )

    def fill(clause: Any) -> Any:
        if not isinstance(clause, str) or not (cut := re.search(r"\sif\b", clause)):
            return clause
        return clause[: cut.end()] + re.sub(r"\b[^\W\d]\w*", number, clause[cut.end() :])

    return {
        name: list(map(fill, rule)) if isinstance(rule, list | tuple) else fill(rule) for name, rule in written.items()
    }


class _Part:
    """One decision's share of a function that answers for all of them."""

    def __init__(self, function: Callable[[State], Mapping[str, Any]], name: str) -> None:
        self.function, self.name = function, name

    def __call__(self, state: State) -> Any:
        answer = self.function(state)
        if not isinstance(answer, Mapping) or self.name not in answer:
            raise InputError(f'the function must return a mapping with labels for the decision "{self.name}"')
        return answer[self.name]
