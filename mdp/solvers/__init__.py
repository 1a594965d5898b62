"""Solvers, each of which returns bounds or an error estimate with its answer."""
