"""Admission control for a queue whose late completions are wasted."""

from policies.overload.admission import admit
from policies.overload.result import Admission

__all__ = ["Admission", "admit"]
