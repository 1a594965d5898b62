"""The file format of a policy: JSON, and nothing in it is ever run."""

import json
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from mdp.errors import InputError
from mdp.solvers.horizon import Schedule
from policies.explain import Explanation
from policies.policy.table import Table
from queues.compiler.space import Space
from queues.files import write_atomically
from queues.language.checked import MAX_LEVEL
from queues.language.model import Model
from queues.language.rules import Rule

FORMAT = 1
MAX_BYTES = 2 << 30


@dataclass(frozen=True)
class Outline:
    """What a policy knows of its model, and how it reads in words."""

    tops: Mapping[str, int | None]
    decisions: Mapping[str, tuple[str, ...]]
    explanations: Mapping[str, Explanation] = field(default_factory=dict)

    @classmethod
    def of(cls, model: Model, explanations: Mapping[str, Explanation] | None = None) -> "Outline":
        checked = model.checked
        decisions = {decision.name: decision.labels for decision in checked.decisions}
        return cls(dict(zip(checked.variables, checked.tops, strict=True)), decisions, explanations or {})

    def demand_fit(self, model: Model, key: str) -> None:
        other = Outline.of(model)
        if list(self.tops) != list(other.tops) or list(self.decisions.items()) != list(other.decisions.items()):
            raise InputError(
                f"{key} was made for the variables {list(self.tops)} and the decisions {dict(self.decisions)}; "
                "use it with a model that has the same, in the same order"
            )


_Level = Annotated[int, Field(ge=0, le=MAX_LEVEL)]
_Label = Annotated[int, Field(ge=-1, le=MAX_LEVEL)]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)


class _Changes(_Strict):
    last: list[list[_Label]]
    time_left: list[float]
    place: list[Annotated[int, Field(ge=0, lt=2**62)]]
    label: list[_Label]


class _Table(_Strict):
    levels: list[list[_Level]]
    choices: list[list[list[_Label]]]
    mix: list[list[Annotated[float, Field(ge=0, le=1)]]] | None = None
    trusted: list[_Level] | None = None
    schedule: _Changes | None = None


class _File(_Strict):
    sojourn: Literal["policy"]
    format: Literal[1]
    state: dict[str, _Level | None]
    decisions: dict[str, tuple[str, ...]]
    explanations: dict[str, Explanation] = {}
    rule: dict[str, list[str]] | None = None
    table: _Table | None = None


def write(path: str | os.PathLike[str], outline: Outline, decider: Rule | Table) -> None:
    content: dict[str, Any] = {
        "sojourn": "policy",
        "format": FORMAT,
        "state": dict(outline.tops),
        "decisions": dict(outline.decisions),
        "explanations": {name: asdict(each) for name, each in outline.explanations.items()},
    }
    if isinstance(decider, Rule):
        content["rule"] = decider.written
    else:
        count, schedule = len(outline.decisions), decider.schedule
        content["table"] = {
            "levels": decider.space.levels,
            "choices": decider.choices[:, :, :count].transpose(0, 2, 1),
            "mix": decider.mix,
            "trusted": decider.trusted,
            "schedule": schedule and {**vars(schedule), "last": schedule.last.T},
        }
    write_atomically(path, json.dumps(content, default=lambda array: array.tolist(), separators=(",", ":")) + "\n")


def read(path: str | os.PathLike[str]) -> tuple[Outline, Table | dict[str, list[str]]]:
    remedy = "save it again with Policy.save"
    try:
        with Path(path).open("rb") as source:
            if os.fstat(source.fileno()).st_size > MAX_BYTES or not Path(path).is_file():
                raise ValueError(f"it is not a file of at most {MAX_BYTES >> 30} GB")
            content = json.loads(source.read())
        if isinstance(content, dict) and isinstance(version := content.get("format"), int) and version > FORMAT:
            remedy = "upgrade sojourn"
            raise ValueError(f"it has format {version}, and this version reads up to {FORMAT}")
        file = _File.model_validate(content)
        if any(len({len(row) for row in each.table}) > 1 for each in file.explanations.values()):
            raise ValueError("an explanation's table is ragged")
        if not all(0 < len(set(labels)) == len(labels) for labels in file.decisions.values()):
            raise ValueError("a decision has no labels, or has one twice")
        outline = Outline(file.state, file.decisions, file.explanations)
        if file.table is not None:
            return outline, _table(file.table, outline)
        if file.rule is None:
            raise ValueError("it has neither a rule nor a table")
        return outline, file.rule
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise InputError(f"{path} is not a saved policy ({where}: {first['msg']}); {remedy}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} cannot be read as a policy ({error}); {remedy}") from None


def _table(saved: _Table, outline: Outline) -> Table:
    levels, labels = (
        np.array(saved.levels, dtype=np.int32),
        np.array([len(each) for each in outline.decisions.values()]),
    )
    if levels.ndim != 2 or len(levels) != len(outline.tops) or not levels.size:
        raise ValueError("its levels do not match its variables")
    space, size = Space(levels.copy()), levels.shape[1]
    # A file lists its states in any order, so that a later version may number them otherwise.
    number = space.find(levels)
    if not np.array_equal(np.sort(number), np.arange(size)):
        raise ValueError("it lists a state twice")
    order = np.argsort(number)
    choices = np.array(saved.choices, dtype=np.int32).reshape(len(saved.choices), len(labels), size).transpose(0, 2, 1)
    mix = None if saved.mix is None else np.array(saved.mix).reshape(len(choices), size)
    if (choices >= labels).any() or (len(choices) != 1 if mix is None else not np.allclose(mix.sum(axis=0), 1)):
        raise ValueError("its choices do not match its decisions")
    schedule = None
    if changes := saved.schedule:
        last = np.array(changes.last, dtype=np.int32).reshape(-1, size).T.copy()
        time_left, place = np.array(changes.time_left), np.array(changes.place, dtype=np.int64)
        sound = len(time_left) == len(place) == len(changes.label) and last.shape[1] >= len(labels) and mix is None
        if not sound or (place >= last.size).any() or (np.diff(time_left) < 0).any():
            raise ValueError("its schedule is damaged")
        state, decision = np.divmod(place, last.shape[1])
        counts = np.pad(labels, (0, last.shape[1] - len(labels)), constant_values=MAX_LEVEL)
        if (last >= counts).any() or (changes.label >= counts[decision]).any():
            raise ValueError("its schedule does not match its decisions")
        place = number[state] * last.shape[1] + decision
        schedule = Schedule(last[order], time_left, place, np.array(changes.label, dtype=np.int32))
    trusted = None if saved.trusted is None else np.array(saved.trusted, dtype=np.int64).reshape(len(levels))
    return Table(space, choices[:, order], None if mix is None else mix[:, order], schedule, trusted)
