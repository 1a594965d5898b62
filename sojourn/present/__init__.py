"""Turns results into JSON fields, text and HTML.

Each kind of result has a module here with two functions: `fields` for programs and `page` for people.
"""

from importlib import import_module
from typing import Any

from queues.result import Result
from sojourn.present.page import as_html, as_text

_KINDS = {
    **{name: f"control.{name.lower()}" for name in ("Solution", "Comparison", "Tuning", "Sensitivity")},
    **{
        name: f"stations.{name.lower()}"
        for name in ("Admission", "Evaluation", "Staffing", "Allocation", "Arrangement")
    },
    **{name: f"data.{name.lower()}" for name in ("Fit", "Plan")},
}


def kind_of(result: Result) -> str:
    """Its family and its own name: where its modules are, here and in `sojourn.report`."""
    return _KINDS[type(result).__name__]


def present(form: str, result: Result, argument: Any = None) -> Any:
    """`form` is "fields", "page", "text" or "html"; or "plot" with a picture's name, or "report" with a path."""
    if form == "plot":
        return import_module("sojourn.report.pictures").plot(result, argument)
    if form == "report":
        return import_module("sojourn.report.document").write(result, argument)
    module = import_module(f"sojourn.present.{kind_of(result)}")
    if form == "fields":
        return {**module.fields(result), "warnings": list(getattr(result, "warnings", ()))}
    page = module.page(result)
    if form == "page":
        return page
    return {"text": as_text, "html": as_html}[form](page, getattr(result, "warnings", ()))
