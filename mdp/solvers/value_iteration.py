"""Value iteration on the uniformised chain: the reference method, slow but sure."""

from mdp.bellman.iterate import Iterate
from mdp.solvers.progress import Progress, StalledError

_OVERHEAD = 1_000
"""What a sweep costs besides its states, in states."""

_PATIENCE = 3e9
"""How many state updates may pass without the bounds' width halving. That is about a minute."""


def value_iteration(iterate: Iterate, progress: Progress) -> None:
    """h += residual / rate, with a rate above every state's, so that periodic chains converge too."""
    process = iterate.process
    step = 1 / (1.05 * process.fastest + iterate.discount_rate)
    patience = max(_PATIENCE / (len(process) + _OVERHEAD), 20_000)
    for _ in progress.unfinished(iterate):
        if progress.idle > patience:
            raise StalledError
        iterate.add(iterate.residual, step)
