"""Sample paths of a control model, on common random numbers.

Each event and each decision has a clock of its own: a Poisson process run at its current rate (Anderson's next
reaction method). A clock with a constant rate goes on ticking, to no effect, while its event cannot occur. So under
any two policies the same customers arrive, and the same services may end, at the same instants.
"""

from typing import NamedTuple

import numpy as np

from mdp.errors import ConvergenceError
from mdp.kernels.jit import inline, kernel
from queues.language.batch import Decider
from queues.language.checked import Branch, Checked
from queues.simulation.control.outlook import Memory, outlook, slot_of
from queues.simulation.control.program import Program, execute, translate

TIME, EVENTS, COST, MEASURES = range(4)
"""The quantities that are totalled. The measures are followed by the levels of the variables."""

_MAX_STEPS = 2_000_000


class Clocks(NamedTuple):
    first_flow: np.ndarray
    """Clock k drives the flows from `first_flow[k]` to the next clock's first."""
    idle_rate: np.ndarray
    """The least rate at which each ticks."""
    steps: np.ndarray
    start: np.ndarray
    restart_rate: float
    """Discounting is a return to the start at this rate. The last clock drives it."""


class Paths(NamedTuple):
    """Each array has a row for each replication."""

    state: np.ndarray
    now: np.ndarray
    left: np.ndarray
    """Until each clock next ticks, at rate 1."""
    stream: np.ndarray
    totals: np.ndarray


def clocks_of(model: Checked, pace: float, restart_rate: float) -> Clocks:
    """`pace` is a typical total rate. A clock much faster than that does not tick idly: it would swamp the rest."""
    groups = [decision.branches for decision in model.decisions] + [(Branch((flow,)),) for flow in model.fixed.flows]
    counts = [sum(len(branch.flows) for branch in group) for group in groups]
    constant = [
        max(sum(flow.rate.value for flow in branch.flows if isinstance(flow.rate.value, float)) for branch in group)
        for group in groups
    ]
    idle = np.array([*(rate if 0 < rate <= 10 * pace else 0.0 for rate in constant), restart_rate])
    steps = np.array([flow.step for flow in model.flows], dtype=np.int64).reshape(-1, len(model.variables))
    return Clocks(np.cumsum([0, *counts, 0]), idle, steps, np.array(model.start), float(restart_rate))


class Walk:
    """A block of replications of one policy, which move in step. Its length is counted in periods.

    Over a horizon each period is one episode from the start, and costs are discounted within it.
    """

    def __init__(
        self, model: Checked, policy: Decider, clocks: Clocks, period: float, lanes: int, seed: list[int]
    ) -> None:
        self.model, self.policy, self.clocks, self.period, self.length = model, policy, clocks, period, 0
        self.program = translate(model, policy)
        self.memory: Memory | None = None
        random, shape = np.random.default_rng(seed), (lanes, len(clocks.idle_rate))
        self.paths = Paths(
            np.tile(clocks.start, (lanes, 1)),
            np.zeros(lanes),
            random.exponential(size=shape),
            random.integers(2**64, size=shape, dtype=np.uint64),
            np.zeros((lanes, MEASURES + len(model.measures) + len(model.variables))),
        )

    def advance(self, until: int) -> np.ndarray:
        periods, self.length = until - self.length, until
        self.paths.totals[:] = 0.0
        if self.model.horizon:
            for _ in range(periods):
                self.paths.state[:] = self.clocks.start
                self._run(self.period, self.model.discount_rate)
        else:
            self._run(periods * self.period, 0.0)
        return self.paths.totals.copy()

    def _run(self, duration: float, discount_rate: float) -> None:
        model, paths = self.model, self.paths
        paths.now[:] = 0.0
        steps = 0
        while True:
            if self.program is not None:
                steps += _walk_by_program(self.program, self.clocks, paths, duration, discount_rate)
            else:
                width = 1 + len(model.measures) + len(self.clocks.steps)
                self.memory = self.memory or Memory.empty(len(model.variables), width)
                steps += _walk_by_memory(self.memory, self.clocks, paths, duration, discount_rate)
            if not (stuck := paths.now < duration).any():
                return
            if steps > 20 * _MAX_STEPS:
                raise ConvergenceError("events come ever faster, so the simulation cannot go on; check the rates")
            if self.memory is not None:
                self.memory.learn(model, self.policy, paths.state[stuck], self.clocks.steps)
            elif steps % _MAX_STEPS:
                outlook(model, self.policy, paths.state[stuck].T)  # Words the fault that stopped the program.
                self.program = None

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "memory": None}


@kernel
def _walk_by_program(program: Program, clocks: Clocks, paths: Paths, duration: float, discount_rate: float) -> int:
    """Stops early at a state whose outlook makes no sense. Returns the steps taken."""
    code, constants, outputs = program
    registers, rows = np.empty((len(constants), len(paths.now))), np.empty((len(paths.now), len(outputs)))
    for register in range(len(constants)):
        registers[register] = constants[register]
    speed, first_rate = np.empty(len(clocks.idle_rate)), len(outputs) - len(clocks.steps)
    state, now = paths.state, paths.now
    for step in range(1, _MAX_STEPS):
        for lane in range(len(now)):
            for variable in range(state.shape[1]):
                registers[variable, lane] = state[lane, variable]
        execute(code, registers)
        sound, running = True, False
        for column in range(len(outputs)):
            least = 0.0 if column >= first_rate else -1e150
            for lane in range(len(now)):
                rows[lane, column] = value = registers[outputs[column], lane]
                sound &= ((value >= least) & (value < 1e150)) | (now[lane] >= duration)
        for lane in range(len(now) if sound else 0):
            if now[lane] < duration:
                _jump(rows, lane, clocks, paths, lane, speed, duration, discount_rate)
                running = True
        if not running:
            return step
    return _MAX_STEPS


@kernel
def _walk_by_memory(memory: Memory, clocks: Clocks, paths: Paths, duration: float, discount_rate: float) -> int:
    """Each replication goes on until it meets a state that is not known. Returns the most steps taken."""
    speed, most = np.empty(len(clocks.idle_rate)), 0
    for lane in range(len(paths.now)):
        state = paths.state[lane]
        for step in range(_MAX_STEPS):
            slot, most = slot_of(memory, state), max(most, step)
            if paths.now[lane] >= duration or not memory.filled[slot]:
                break
            _jump(memory.outlooks, slot, clocks, paths, lane, speed, duration, discount_rate)
    return most


@inline
def _jump(
    rows: np.ndarray,
    row: int,
    clocks: Clocks,
    paths: Paths,
    lane: int,
    speed: np.ndarray,
    duration: float,
    discount_rate: float,
) -> None:
    """Wait for the next tick or the end, total what the wait costs, and make the tick's move if it has one."""
    first_flow, idle_rate, steps, start, _ = clocks
    state, now, left, stream, totals = paths
    first_rate, wait, ticking = rows.shape[1] - len(steps), duration - now[lane], -1
    for clock in range(len(idle_rate)):
        rate = 0.0
        for flow in range(first_flow[clock], first_flow[clock + 1]):
            rate += rows[row, np.uint64(first_rate + flow)]
        speed[clock] = rate = max(rate, idle_rate[clock])
        due = left[lane, clock] / rate
        ticking, wait = clock if due < wait else ticking, due if due < wait else wait
    for clock in range(len(idle_rate)):
        left[lane, clock] = max(left[lane, clock] - speed[clock] * wait, 0.0)

    weight = wait
    if discount_rate:
        weight = -np.exp(-discount_rate * now[lane]) * np.expm1(-discount_rate * wait) / discount_rate
    totals[lane, TIME] += weight
    for column in range(first_rate):
        totals[lane, COST + column] += weight * rows[row, column]
    for variable in range(len(start)):
        totals[lane, np.uint64(COST + first_rate + variable)] += weight * state[lane, variable]
    now[lane] = duration if ticking < 0 else now[lane] + wait
    if ticking >= 0:
        totals[lane, EVENTS] += 1
        seed = stream[lane, ticking] = stream[lane, ticking] + _STRIDE + _STRIDE
        left[lane, ticking] = -np.log(_uniform(seed))
        pick = _uniform(seed - _STRIDE) * speed[ticking]
        for flow in range(first_flow[ticking], first_flow[ticking + 1]):
            pick -= rows[row, np.uint64(first_rate + flow)]
            if pick < 0:
                for variable in range(len(start)):
                    state[lane, variable] += steps[flow, variable]
                break
        for variable in range(len(start) if ticking == len(idle_rate) - 1 else 0):
            state[lane, variable] = start[variable]


_STRIDE = np.uint64(0x9E3779B97F4A7C15)


@kernel
def _uniform(seed: np.uint64) -> float:
    """The output function of Steele, Lea and Flood's SplitMix generator, strictly between 0 and 1."""
    seed = (seed ^ (seed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    seed = (seed ^ (seed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (np.int64((seed ^ (seed >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52
