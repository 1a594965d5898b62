"""The admission problem as a Markov decision process, for rewards with more than one peak."""

import numpy as np

from policies.overload.sweep import Sweep

_REJECT, _ADMIT = 0, 1


def solver_threshold(sweep: Sweep) -> int:
    """The first state in which the general solver rejects. From an empty start no later state is reached."""
    from scipy import sparse

    from mdp.process import Options, Process
    from mdp.solve import solve

    top = len(sweep.rates)
    state, label = np.repeat(np.arange(top + 1), 2)[:-1], np.tile([_REJECT, _ADMIT], top + 1)[:-1]
    down, up = np.flatnonzero(state > 0), np.flatnonzero(label == _ADMIT)
    rates = np.append(sweep.rates[state[down] - 1], np.full(len(up), float(sweep.arrival_rate)))
    moves = (np.append(down, up), np.append(state[down] - 1, state[up] + 1))
    options = Options(
        state=state,
        decision=np.zeros_like(state),
        label=label,
        cost=-np.exp(sweep.log_rewards - sweep.log_rewards.max())[state],
        rates=sparse.csr_array((rates, moves), shape=(len(state), top + 1)),
    )
    solution = solve(Process.from_options(options, start=0), discount_rate=sweep.discount_rate)
    return int(np.argmax(solution.choice[:, 0] == _REJECT))


def general_threshold(sweep: Sweep) -> int:
    """The solver's threshold, with the marginal terms settling whatever lies within its tolerance."""
    best = solver_threshold(sweep)
    for peak in sweep.peaks().tolist():
        sign = sweep.improvement(best, peak)[0]
        if sign > 0 or (sign == 0 and peak < best):
            best = peak
    return best
