"""Runs finite versions of a model until the answer no longer depends on the truncation."""
