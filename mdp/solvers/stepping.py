"""Integrates the differential equations of a chain or a process over time."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mdp import monitor
from mdp.errors import ConvergenceError

STIFF = 5_000
"""Jumps of the fastest state, over the whole time, beyond which implicit steps pay for their linear solves."""


def steps(
    slope: Callable[[np.ndarray], np.ndarray],
    jacobian: Callable[[np.ndarray], Any],
    initial: np.ndarray,
    duration: float,
    fastest: float,
    relative: float,
    absolute: float,
    longest: float = np.inf,
) -> Iterator[tuple[float, np.ndarray]]:
    """The time and the solution of x' = slope(x) after each step."""
    with monitor.phase("start"):
        from scipy.integrate import BDF, RK45

    problem = (lambda _, x: slope(x), 0.0, initial, duration)
    if duration * fastest > max(STIFF, len(initial)):
        stepper = BDF(*problem, longest, relative, absolute, jac=lambda _, x: jacobian(x))
    else:
        # Steps at the very edge of stability would keep the error from dying out.
        stepper = RK45(*problem, min(longest, 1.25 / (fastest or 1e-300)), relative, absolute)
    while stepper.status == "running":
        with np.errstate(all="ignore"):
            problem_text = stepper.step()
        if stepper.status == "failed":
            raise ConvergenceError(f"integration over time failed ({problem_text}); shorten the horizon")
        yield stepper.t, stepper.y
