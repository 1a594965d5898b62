"""Compiles a model to a decision process, on whole arrays."""
