"""Admission control for a queue whose late completions are wasted."""

from policies.overload.admission import Admission, admit

__all__ = ["Admission", "admit"]
