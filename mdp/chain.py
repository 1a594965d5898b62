"""The Markov chain that a policy makes of a process."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import spsolve

from mdp.components import strong_components
from mdp.linear.banded import elimination_is_quick
from mdp.linear.generator import Generator
from mdp.linear.occupancy import occupancy
from mdp.process import Process
from mdp.solvers.stepping import steps


@dataclass(frozen=True, eq=False)
class Chain:
    """`crossing` is a rough time to cross the state space. It affects speed alone."""

    generator: Generator
    start: int = 0
    crossing: float | None = None

    @classmethod
    def of(cls, process: Process, choice: np.ndarray | None = None, values: np.ndarray | None = None) -> "Chain":
        """Under the policy `choice`, which a process without alternatives does not need. Its `values` help speed."""
        crossing = None
        if values is not None and (spread := np.ptp(process.cost) + np.ptp(process.rows.cost)):
            crossing = max(float(np.ptp(values) / spread), 30 / process.fastest)
        return cls(Generator.of(process, choice), process.start, crossing)

    @cached_property
    def reachable(self) -> np.ndarray:
        """Whether each state can be reached from the start."""
        found = np.zeros(self.generator.size, dtype=bool)
        found[csgraph.breadth_first_order(self.generator.sparse(), self.start, return_predecessors=False)] = True
        return found

    def closed_classes(self) -> list[np.ndarray]:
        """The sets of states that the chain never leaves once it is in them, and within which it goes everywhere."""
        chain = self.generator
        count, component = strong_components(chain)
        if count == 1:
            return [np.arange(chain.size)]
        source = np.repeat(component, np.diff(chain.first))
        closed = np.ones(count, dtype=bool)
        closed[source[source != component[chain.target]]] = False
        states = np.flatnonzero(closed[component])
        states = states[np.argsort(component[states], kind="stable")]
        return np.split(states, np.flatnonzero(np.diff(component[states])) + 1)

    def occupancy(self, discount_rate: float = 0.0) -> np.ndarray:
        """The share of time in each state, from the start: in the long run, or discounted."""
        chain = self.generator
        if elimination_is_quick(chain.size, *chain.bandwidth()):
            return occupancy(chain, self.start, discount_rate, 1.0)
        shares = np.zeros(chain.size)
        if not self.reachable.all():
            states = np.flatnonzero(self.reachable)
            shares[states] = self._within(states, int(np.searchsorted(states, self.start))).occupancy(discount_rate)
            return shares
        classes = [] if discount_rate else self.closed_classes()
        if discount_rate or len(classes[0]) == chain.size:
            crossing = self.crossing or 10 * chain.size**0.5 / chain.outflow().mean()
            return occupancy(chain, self.start, discount_rate, crossing)
        for states, chance in zip(classes, self._absorption(classes), strict=True):
            shares[states] = chance * self._within(states, 0).occupancy() if len(states) > 1 else chance
        return shares

    def transient(
        self, time: float, initial: np.ndarray | None = None, discount_rate: float = 0.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The distribution after `time`, and the time spent in each state until then; both discounted if asked."""
        size = self.generator.size
        if initial is None:
            initial = (np.arange(size) == self.start).astype(float)
        leaving = self.generator.outflow() + discount_rate
        forward = self.generator.sparse().T - sparse.diags_array(leaving)
        both = np.concatenate([initial, np.zeros(size)])
        if time > 0:
            nothing = sparse.csr_array((size, size))
            system = sparse.block_array([[forward, nothing], [sparse.eye_array(size) / time, nothing]], format="csr")
            for _, latest in steps(lambda x: system @ x, lambda _: system, both, time, leaving.max(), 1e-9, 1e-14):
                both = latest
        return np.maximum(both[:size], 0.0), np.maximum(both[size:], 0.0) * time

    def _within(self, states: np.ndarray, start: int) -> "Chain":
        """The chain on a set of states that it never leaves."""
        rows = self.generator.sparse()[states]
        number = np.zeros(self.generator.size, dtype=np.uint32)
        number[states] = np.arange(len(states))
        return Chain(Generator(rows.indptr.astype(np.uint32), number[rows.indices], rows.data), start, self.crossing)

    def _absorption(self, classes: list[np.ndarray]) -> np.ndarray:
        """The chance of ending in each closed class, from a start outside them."""
        if len(classes) == 1:
            return np.ones(1)
        passing = np.setdiff1d(np.arange(self.generator.size), np.concatenate(classes))
        rates = self.generator.sparse()[passing]
        system = sparse.diags_array(rates.sum(axis=1)) - rates[:, passing]
        arriving = spsolve(sparse.csc_array(system.T), (passing == self.start).astype(float)).reshape(-1) @ rates
        chances = np.array([arriving[states].sum() for states in classes])
        return chances / chances.sum()
