"""Descriptions of queues, and the formulas and compilers that work on them."""
