"""What a report says beyond a result's `Page`. Each kind of result has a function, named as its module is."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module

from queues.result import Result
from sojourn.present import kind_of
from sojourn.present.page import Grid


@dataclass(frozen=True, kw_only=True)
class Brief:
    question: str
    saving: str = ""
    """What the decision gains over the alternative."""
    figures: Sequence[tuple[str, str]] = ()
    """The few figures to remember, each a label and a value."""
    tables: Sequence[Grid] = ()
    terms: Sequence[str] = ()
    """What the tables' headings mean."""
    method: str = ""
    assumptions: Sequence[str] = ()
    inputs: Sequence[str | Grid] = ()


def brief(result: Result) -> Brief:
    family, kind = kind_of(result).split(".")
    return getattr(import_module(f"{__name__}.{family}"), kind)(result)
