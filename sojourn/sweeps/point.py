"""Answers one point. This is what runs on a worker."""

import math
import threading
from collections.abc import Callable, Iterator, Mapping
from time import perf_counter
from typing import Any, NamedTuple

from mdp.errors import ConvergenceError, InputError
from policies.control.settling.warm import warm_starts
from queues.result import Result
from queues.simulation.workers import using
from sojourn.scenario import tasks

Question = Callable[[], Mapping[str, Any]]
"""Gives the keys of the scenario at one point."""

_worker = threading.local()


class Outcome(NamedTuple):
    status: str
    """One of "ok", "refused", "not converged" and "failed"."""
    error: str | None
    fields: dict[str, Any]


def attempt(question: Question) -> Outcome:
    began = perf_counter()
    try:
        with using(None):  # A worker that waited for other workers could leave none free.
            fields = _answer(question()).to_dict()
    except InputError as error:
        return Outcome("refused", str(error), {})
    except ConvergenceError as error:
        return Outcome("not converged", str(error), dict(_flat("bounds", error.bounds)) if error.bounds else {})
    except Exception as error:
        return failure(error)
    warnings = " | ".join(fields.pop("warnings", ())) or None
    return Outcome("ok", None, {**dict(_flat("", fields)), "warnings": warnings, "seconds": perf_counter() - began})


def failure(error: BaseException) -> Outcome:
    return Outcome("failed", f"{type(error).__name__}: {error}", {})


def _answer(keys: Mapping[str, Any]) -> Result:
    """A worker calls this on a run of neighbouring points, so each solve starts from the one before."""
    with warm_starts(vars(_worker).setdefault("memory", {})):
        return tasks.run(keys)


def _flat(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The scalars of an answer by dotted name, with the ends of bounds and intervals. Other lists are left out."""
    if isinstance(value, Mapping):
        for key, part in value.items():
            yield from _flat(f"{name}.{key}" if name else key, part)
    elif isinstance(value, list | tuple):
        if ("bounds" in name or "interval" in name) and len(value) == 2 and not any(map(_is_nested, value)):
            yield from _flat(name, {"low": value[0], "high": value[1]})
    elif isinstance(value, float):
        yield name, float(value) if math.isfinite(value) else None
    else:
        yield name, value.tolist() if hasattr(value, "tolist") else value


def _is_nested(value: Any) -> bool:
    return isinstance(value, Mapping | list | tuple)
