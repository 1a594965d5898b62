"""Markov decision processes: the representation, solvers, bounds and chain analysis. Knows nothing of queues."""
