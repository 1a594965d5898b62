"""Kernels of the multigrid cycle, for the matrix A = shift - Q. Each handles the blocks or states begin..end.

Threads work on neighbouring slices at once, and at the seam may see each other's old or new values, or now and then
lose an update. That does no harm: these kernels only propose. `floor` is added to each rate of leaving, so that one
step does not push far off a state that is hardly ever left.
"""

import numpy as np

from mdp.bellman.blocks import caution
from mdp.kernels.jit import loose_kernel
from mdp.kernels.lanes import bits, greatest, in_blocks, like
from mdp.linear.generator import Generator, stripes


@loose_kernel
def relax(
    begin: int,
    end: int,
    chain: Generator,
    shift: float,
    floor: float,
    sweeps: int,
    rights: np.ndarray,
    gain: float,
    xs: np.ndarray,
) -> None:
    """Gauss-Seidel on A x + gain = right, forwards and backwards in turn."""
    width, _, row, first, step, _ = chain
    rate, right, x = in_blocks(width, (chain.rate, rights, xs))
    for sweep in range(sweeps):
        for count in range(end - begin):
            block = np.uint64(end - 1 - count if sweep % 2 else begin + count)
            here = x[block]
            total, leaving = right[block] - gain - shift * here, like(floor, here)
            for stripe in stripes(row, first, block):
                total += rate[stripe] * (x[block, step[stripe]] - here)
                leaving += rate[stripe] * caution(step[stripe], width)
            x[block] = here + total * (1 / leaving)


@loose_kernel
def apply(begin: int, end: int, chain: Generator, shift: float, xs: np.ndarray, gain: float, out: np.ndarray) -> None:
    """out = A x + gain."""
    width, _, row, first, step, _ = chain
    rate, x, image = in_blocks(width, (chain.rate, xs, out))
    for block in range(np.uint64(begin), np.uint64(end)):
        here = x[block]
        total = shift * here + gain
        for stripe in stripes(row, first, block):
            total -= rate[stripe] * (x[block, step[stripe]] - here)
        image[block] = total


@loose_kernel
def relax_transposed(
    begin: int,
    end: int,
    chain: Generator,
    shift: float,
    floor: float,
    negligible: float,
    sweeps: int,
    xs: np.ndarray,
    rs: np.ndarray,
) -> None:
    """Gauss-Seidel on x A = right, by pushing each state's residual on to where it flows."""
    width, _, row, first, step, _ = chain
    rate, x, residual = in_blocks(width, (chain.rate, xs, rs))
    for sweep in range(sweeps):
        for count in range(end - begin):
            block = np.uint64(end - 1 - count if sweep % 2 else begin + count)
            if not bits(abs(residual[block]) > negligible):
                continue
            exact, leaving = like(shift, x[block]), like(floor, x[block])
            for stripe in stripes(row, first, block):
                exact += rate[stripe]
                leaving += rate[stripe] * caution(step[stripe], width)
            change = residual[block] / leaving
            x[block] += change
            residual[block] -= exact * change
            for stripe in stripes(row, first, block):
                residual[block, step[stripe]] += rate[stripe] * change


@loose_kernel
def subtract_transposed(begin: int, end: int, chain: Generator, shift: float, xs: np.ndarray, rs: np.ndarray) -> None:
    """residual -= x A."""
    width, _, row, first, step, _ = chain
    rate, x, residual = in_blocks(width, (chain.rate, xs, rs))
    for block in range(np.uint64(begin), np.uint64(end)):
        if bits(abs(x[block]) > 1e-30):
            leaving = shift * x[block]
            for stripe in stripes(row, first, block):
                leaving += rate[stripe] * x[block]
                residual[block, step[stripe]] += rate[stripe] * x[block]
            residual[block] -= leaving


@loose_kernel
def restrict(begin: int, end: int, group: np.ndarray, amount: np.ndarray, sums: np.ndarray) -> None:
    """sums[group] += amount."""
    for state in range(np.uint64(begin), np.uint64(end)):
        sums[group[state]] += amount[state]


@loose_kernel
def restrict_residual(
    begin: int, end: int, group: np.ndarray, share: np.ndarray, right: np.ndarray, image: np.ndarray, sums: np.ndarray
) -> None:
    """sums[group] += share * (right - image)."""
    for state in range(np.uint64(begin), np.uint64(end)):
        sums[group[state]] += share[state] * (right[state] - image[state])


@loose_kernel
def prolong(begin: int, end: int, group: np.ndarray, coarse: np.ndarray, x: np.ndarray) -> None:
    """x += coarse[group]."""
    for state in range(np.uint64(begin), np.uint64(end)):
        x[state] += coarse[group[state]]


@loose_kernel
def share_out(begin: int, end: int, group: np.ndarray, coarse: np.ndarray, share: np.ndarray, x: np.ndarray) -> None:
    """x = share * coarse[group]."""
    for state in range(np.uint64(begin), np.uint64(end)):
        x[state] = share[state] * coarse[group[state]]


@loose_kernel
def normalise(begin: int, end: int, x: np.ndarray, middle: float, factor: float, out: np.ndarray) -> None:
    """out = (x - middle) * factor."""
    for state in range(np.uint64(begin), np.uint64(end)):
        out[state] = (x[state] - middle) * factor


@loose_kernel
def mix(
    begin: int, end: int, chain: Generator, out: np.ndarray, a: float, x: np.ndarray, b: float, y: np.ndarray
) -> None:
    """out = a x + b y, where out may be x or y."""
    outs, xs, ys = in_blocks(chain.width, (out, x, y))
    for block in range(begin, end):
        outs[block] = a * xs[block] + b * ys[block]


@loose_kernel
def lift(begin: int, end: int, chain: Generator, x: np.ndarray, a: float, y: np.ndarray) -> None:
    """x = max(x, a y)."""
    xs, ys = in_blocks(chain.width, (x, y))
    for block in range(begin, end):
        xs[block] = greatest(xs[block], a * ys[block])
