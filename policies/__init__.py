"""Decisions: finding, explaining and comparing policies."""
