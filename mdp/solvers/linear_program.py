"""The linear program of a decision process."""

import warnings
from typing import Any

import numpy as np
from scipy import sparse

from mdp import monitor
from mdp.errors import InputError
from mdp.process import Process

MAX_STATES = 100_000


def import_cvxpy() -> Any:
    with monitor.phase("start"):
        import cvxpy
    return cvxpy


def optimal_values(process: Process, discount_rate: float) -> np.ndarray | None:
    """Relative values from the dual of the program in occupation measures, or None if its solver fails.

    `use[option]` is the share of time that the option is in force. Every decision in a state is in force for the
    same time, and the flows balance. A little restarting from every state gives rarely visited ones a value too.
    """
    if len(process) > MAX_STATES:
        raise InputError(
            f'method = "linear-program" takes up to {MAX_STATES:,} states and this model has {len(process):,}; '
            'use method = "auto"'
        )
    cp, options, size = import_cvxpy(), process.options(), len(process)
    monitor.report("Solving the linear program")
    count, speed = len(options.state), process.fastest
    restart = max(discount_rate / speed, 1e-7)
    unit = np.abs(options.cost).max() or 1.0
    member = sparse.csr_array((np.ones(count), (options.group, np.arange(count))))
    own = sparse.csr_array((options.rates.sum(axis=1), (options.state, np.arange(count))), (size, count))
    copies = sparse.kron(sparse.eye_array(size), np.ones((process.decisions, 1)), format="csr")
    use, time = cp.Variable(count, nonneg=True), cp.Variable(size)
    balance = (own - options.rates.T) / speed @ use + restart * time == 1 / size
    program = cp.Problem(cp.Minimize(options.cost / unit @ use), [member @ use == copies @ time, balance])
    try:
        with warnings.catch_warnings(action="ignore"):
            program.solve(solver=cp.CLARABEL)
    except (cp.SolverError, ValueError):
        return None
    return None if balance.dual_value is None else -np.asarray(balance.dual_value) * unit / speed
