"""Turns results into JSON fields, text and HTML.

Each kind of result has a module here with two functions: `fields` for programs and `page` for people.
"""

from importlib import import_module
from typing import Any

from queues.result import Result
from sojourn.present.page import as_html, as_text

_MODULES = {
    "Solution": "solution",
    "Comparison": "comparison",
    "Admission": "admission",
    "Evaluation": "evaluation",
    "Staffing": "staffing",
    "Allocation": "allocation",
    "Arrangement": "arrangement",
    "Tuning": "tuning",
    "Sensitivity": "sensitivity",
}


def present(form: str, result: Result) -> Any:
    """`form` is "fields", "page", "text" or "html"."""
    module = import_module(f"sojourn.present.{_MODULES[type(result).__name__]}")
    if form == "fields":
        return {**module.fields(result), "warnings": list(getattr(result, "warnings", ()))}
    page = module.page(result)
    if form == "page":
        return page
    return {"text": as_text, "html": as_html}[form](page, getattr(result, "warnings", ()))
