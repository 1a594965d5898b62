"""A policy in words: the simplest true statement of what one decision does."""

from policies.explain.choose import explain
from policies.explain.records import Evidence, Explanation

__all__ = ["Evidence", "Explanation", "explain"]
