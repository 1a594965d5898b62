"""Solves a control model, and compares rules with its optimum."""
