"""The Markov chain that a policy makes of a process."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from mdp.bellman.blocks import Blocks
from mdp.components import Graph, strong_components
from mdp.errors import ConvergenceError
from mdp.linear.banded import Banded, elimination_is_possible, elimination_is_quick
from mdp.linear.generator import Generator
from mdp.linear.occupancy import by_multigrid
from mdp.process import Process
from mdp.solvers.stepping import steps


@dataclass(frozen=True, eq=False)
class Chain:
    """`crossing` is a rough time to cross the state space. It affects speed alone."""

    generator: Generator
    start: int = 0
    crossing: float | None = None
    levels: tuple[np.ndarray, ...] = ()

    @classmethod
    def of(cls, process: Process, choice: np.ndarray | None = None, values: np.ndarray | None = None) -> "Chain":
        """Under the policy `choice`, which a process without alternatives does not need. Its `values` help speed."""
        crossing = None
        if values is not None and process.cost_spread:
            crossing = max(float(np.ptp(values) / process.cost_spread), 30 / process.fastest)
        labels = None if choice is None else Blocks.of(process).labels(choice)
        return cls(Generator.of(process, labels).compact(np.float64), process.start, crossing, process.levels)

    @cached_property
    def reachable(self) -> np.ndarray:
        """Whether each state can be reached from the start."""
        return self._graph.reached_from(self.start)

    def closed_classes(self) -> list[np.ndarray]:
        """The sets of states that the chain never leaves once it is in them, and within which it goes everywhere."""
        rates = self.generator.sparse()
        count, component = strong_components(rates)
        if count == 1:
            return [np.arange(self.generator.size)]
        source = np.repeat(component, np.diff(rates.indptr))
        closed = np.ones(count, dtype=bool)
        closed[source[source != component[rates.indices]]] = False
        states = np.flatnonzero(closed[component])
        states = states[np.argsort(component[states], kind="stable")]
        return np.split(states, np.flatnonzero(np.diff(component[states])) + 1)

    def occupancy(self, discount_rate: float = 0.0, accuracy: float = 1e-9) -> np.ndarray:
        """The share of time in each state, from the start: in the long run, or discounted.

        That is the row p with p (alpha - Q) = alpha e(start), or its limit for alpha = 0. An iterative solve stops
        when the errors in all states' shares add up to about `accuracy`.
        """
        chain = self.generator
        if not elimination_is_quick(chain.size, *chain.bandwidth()):
            if (shares := self._by_iteration(discount_rate, accuracy)) is not None:
                return shares
            if not elimination_is_possible(chain.size, *chain.bandwidth()):
                raise ConvergenceError("the distribution over the states did not converge; try a smaller model")
        # Elimination subtracts nothing, so a vanishing discount gives the limit to full relative accuracy.
        factors = Banded(chain, discount_rate or 1e-200 * chain.rate.max(initial=1e-50))
        return factors.occupancy(np.arange(chain.size) == self.start)

    def transient(
        self, time: float, initial: np.ndarray | None = None, discount_rate: float = 0.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The distribution after `time`, and the time spent in each state until then; both discounted if asked."""
        size = self.generator.size
        if initial is None:
            initial = (np.arange(size) == self.start).astype(float)
        rates = self.generator.sparse()
        leaving = rates.sum(axis=1) + discount_rate
        forward = rates.T - sparse.diags_array(leaving)
        both = np.concatenate([initial, np.zeros(size)])
        if time > 0:
            nothing = sparse.csr_array((size, size))
            system = sparse.block_array([[forward, nothing], [sparse.eye_array(size) / time, nothing]], format="csr")
            for now, latest in steps(lambda x: system @ x, lambda _: system, both, time, leaving.max(), 1e-9, 1e-14):
                both, shares = latest, latest[:size]
                # Once the flows balance to rounding, implicit steps stop growing, and the rest is known.
                if np.abs(forward @ shares + discount_rate * shares).sum() <= 1e-14 * (leaving @ np.abs(shares)):
                    decay = discount_rate * (time - now)
                    rest = -np.expm1(-decay) / discount_rate if discount_rate else time - now
                    both = np.concatenate([shares * np.exp(-decay), both[size:] + shares * rest / time])
                    break
        return np.maximum(both[:size], 0.0), np.maximum(both[size:], 0.0) * time

    @cached_property
    def _graph(self) -> Graph:
        return Graph(self.generator)

    def _among(self, states: np.ndarray, start: int) -> "Chain":
        levels = tuple(level[states] for level in self.levels)
        return Chain(self.generator.among(states), int(np.searchsorted(states, start)), self.crossing, levels)

    def _by_iteration(self, discount_rate: float, accuracy: float) -> np.ndarray | None:
        chain, within = self.generator, self.reachable if discount_rate else self._only_class()
        if within is None:
            classes = [each for each in self.closed_classes() if self.reachable[each[0]]]
            if len(classes) > 1:
                return self._mixture(classes, accuracy)
            within = np.isin(np.arange(chain.size), classes[0])
        start = self.start if within[self.start] else int(within.argmax())
        if 8 * np.count_nonzero(within) < chain.size:
            shares, states = np.zeros(chain.size), np.flatnonzero(within)
            shares[states] = self._among(states, start).occupancy(discount_rate, accuracy)
            return shares
        crossing = self.crossing or 10 * chain.size**0.5 / chain.rate.max()
        return by_multigrid(chain, self.levels, within, start, discount_rate, crossing, accuracy)

    def _only_class(self) -> np.ndarray | None:
        """Whether each state is in the closed class, if a quick search shows that the start leads to just one."""
        state, onward = self.start, self.reachable
        for _ in range(8):
            returning = self._graph.plainly_reaches(state)
            if len(strays := np.flatnonzero(onward & ~returning)) == 0:
                return onward if returning[self.reachable].all() else None
            onward = self._graph.reached_from(state := int(strays[len(strays) // 2]))
        return None

    def _mixture(self, classes: list[np.ndarray], accuracy: float) -> np.ndarray | None:
        """Each closed class's own distribution, times the chance of ending in it."""
        rates, shares = self.generator.sparse(), np.zeros(self.generator.size)
        passing = np.setdiff1d(np.flatnonzero(self.reachable), np.concatenate(classes))
        leaving = rates[passing]
        system = sparse.diags_array(leaving.sum(axis=1)) - leaving[:, passing]
        with warnings.catch_warnings(action="ignore"):
            arriving = spsolve(sparse.csc_array(system.T), (passing == self.start).astype(float)).reshape(-1) @ leaving
        chances = np.array([arriving[states].sum() for states in classes])
        if not (abs(chances.sum() - 1) < 1e-9 and chances.min() > -1e-12):
            return None  # Some states are left so seldom that the solve has lost them to rounding.
        for states, chance in zip(classes, chances, strict=True):
            shares[states] = max(chance, 0.0)
            if len(states) > 1:
                shares[states] *= self._among(states, states[0]).occupancy(0.0, accuracy)
        return shares / shares.sum()
