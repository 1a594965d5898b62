"""A model in the forms that other solvers read, under the user's names."""

import io
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from mdp.errors import InputError
from mdp.exchange.drn import offset, query, write_drn
from mdp.exchange.pairs import Pairs, count_pairs, flatten
from policies.control.solve import Solution, demand_model, settled_run
from queues.compiler.build import Compiled, compile_model
from queues.compiler.reach import state_limit
from queues.files import write_atomically
from queues.language.model import Model

MAX_TRANSITIONS = 500_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Arrays(Pairs):
    """A model in discrete time. Its optimal value in the state `start` is minus the model's least cost."""

    variables: tuple[str, ...]
    levels: np.ndarray
    """`levels[state, variable]`."""
    decisions: tuple[str, ...]
    labels: np.ndarray
    """`labels[action, decision]`, as text: empty where the event does not occur."""

    @property
    def query(self) -> str:
        """What to ask Storm of the DRN file. The answer in the initial state, plus `offset`, is the least cost."""
        return query(self)

    @property
    def offset(self) -> float:
        """Zero unless some costs are negative. Storm cannot take those, so the DRN file raises all costs alike."""
        return offset(self)

    def __repr__(self) -> str:
        pairs, states = self.transitions.shape
        return f"{states:,} states, {pairs:,} state-action pairs, {self.transitions.nnz:,} transitions"


def export(model: Model | Solution, path: str | os.PathLike[str] | None = None) -> Arrays:
    """The model as sparse state-action arrays. Given a `path`, also write them: as .npz, or as .drn for Storm.

    An unbounded model is cut off where `solve` cuts it off. Pass its solution to avoid solving it again.
    """
    check_export(model.model if isinstance(model, Solution) else model, path)
    arrays = _arrays(_compiled(model))
    if path is not None:
        write(arrays, path)
    return arrays


def check_export(model: Model, path: str | os.PathLike[str] | None) -> None:
    """Refuse what can be refused before any work."""
    demand_model(model)
    if path is not None and Path(path).suffix.lower() not in (".npz", ".drn"):
        raise InputError(f'cannot tell the format of "{path}"; end its name in .npz (arrays) or .drn (Storm)')
    if model.checked.limits or model.checked.horizon:
        key = "constraints" if model.checked.limits else "horizon"
        raise InputError(
            f"an exported model cannot hold its {key}, so it would have another optimum; "
            f"remove {key}, or export only the policy"
        )


def write(arrays: Arrays, path: str | os.PathLike[str]) -> None:
    content = io.BytesIO()
    (write_drn if Path(path).suffix.lower() == ".drn" else _write_npz)(arrays, content)
    write_atomically(path, content.getvalue())


def _compiled(model: Model | Solution) -> Compiled:
    if isinstance(model, Solution):
        compiled = model._run.compiled
        return compiled if compiled.policy is None else compile_model(compiled.model, compiled.tops)
    if None in model.checked.tops:
        return settled_run(model, None, "auto", 1e-6).run.compiled
    return compile_model(model.checked, [top or 0 for top in model.checked.tops])


def _arrays(compiled: Compiled) -> Arrays:
    model, size = compiled.model, len(compiled.space)
    count, transitions = count_pairs(compiled.process)
    # A transition, as arrays and as text, takes about three times the memory that it does in a solver.
    if transitions > MAX_TRANSITIONS or size > state_limit(int(3 * transitions / size)):
        raise InputError(
            f"an export lists every combination of the decisions, and {count:.3g} state-action pairs in {size:,} "
            "states are too many to hold; use fewer decisions, options or states (solve does not combine them)"
        )
    if model.discount_rate and model.discount_rate < 1e-9 * compiled.process.fastest:
        raise InputError(
            f"discount_rate = {model.discount_rate:g} gives a factor a step that rounding cannot tell from 1 well "
            "enough; raise it, or remove it for the long-run average"
        )
    pairs, numbers = flatten(compiled.process, model.discount_rate)
    names = [np.array([*each.labels, ""])[numbers[:, index]] for index, each in enumerate(model.decisions)]
    return Arrays(
        **vars(pairs),
        variables=model.variables,
        levels=compiled.space.levels.T,
        decisions=tuple(each.name for each in model.decisions),
        labels=np.array(names, dtype=np.str_).reshape(len(names), len(numbers)).T,
    )


def _write_npz(arrays: Any, file: BinaryIO) -> None:
    """The transitions go under the keys that `scipy.sparse.load_npz` reads."""
    fields = {name: value for name, value in vars(arrays).items() if value is not None}
    matrix = fields.pop("transitions")
    fields |= {name: getattr(matrix, name) for name in ("format", "shape", "data", "indices", "indptr")}
    np.savez(file, **fields, _is_array=True)
