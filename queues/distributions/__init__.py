"""Distributions of non-negative times: between arrivals, of service, of patience and of deadlines."""

from queues.distributions.atomic import Deterministic, Discrete, Samples
from queues.distributions.base import Distribution, PhaseType
from queues.distributions.continuous import Lognormal, Uniform
from queues.distributions.gamma import Erlang, Exponential, Gamma, Hyperexponential
from queues.distributions.reading import as_distribution
from queues.distributions.wrapped import Scipy

__all__ = [
    "Deterministic",
    "Discrete",
    "Distribution",
    "Erlang",
    "Exponential",
    "Gamma",
    "Hyperexponential",
    "Lognormal",
    "PhaseType",
    "Samples",
    "Scipy",
    "Uniform",
    "as_distribution",
]
