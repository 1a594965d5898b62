"""Simulation of one first-come, first-served station. Only `lengths` may be imported without loading numba."""
