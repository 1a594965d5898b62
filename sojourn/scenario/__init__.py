"""Scenario files: reading them, checking their keys, and running their tasks."""
