"""Optimal control of queues."""

__version__ = "0.1.0"
