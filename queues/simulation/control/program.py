"""Translates a model under a written rule to straight-line arithmetic, which a kernel runs on many states at once.

The program computes a state's outlook: see `outlook.py`. Whatever the compiler would refuse comes out as NaN.
"""

import ast
import math
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mdp.kernels.jit import kernel
from queues.language.batch import Decider
from queues.language.checked import Checked, Decision, Flow, Term
from queues.language.expressions import Expression
from queues.language.rules import Rule

ADD, SUBTRACT, TIMES, DIVIDE, LESS, AT_MOST, EQUAL, WHERE, MIN, MAX, FLOOR, MOD, POWER, EXP, LOG, SQRT = range(16)
_ARITHMETIC = {
    ast.Add: ADD,
    ast.Sub: SUBTRACT,
    ast.Mult: TIMES,
    ast.Div: DIVIDE,
    ast.FloorDiv: FLOOR,
    ast.Mod: MOD,
    ast.Pow: POWER,
}
_FUNCTIONS = {"min": MIN, "max": MAX, "exp": EXP, "log": LOG, "sqrt": SQRT}


class Program(NamedTuple):
    """The first registers hold the state's variables."""

    code: np.ndarray
    """Each row is an operation, the register of its result, and those of up to three arguments."""
    constants: np.ndarray
    """The starting value of each register."""
    outputs: np.ndarray


class _NeedsPythonError(Exception):
    pass


def translate(model: Checked, policy: Decider) -> Program | None:
    """None where Python must be asked: for a function, a station's loss or a solved policy."""
    try:
        return _Translator(model).program(policy) if isinstance(policy, Rule) else None
    except (_NeedsPythonError, RecursionError):
        return None


class _Translator:
    """Every method returns a register. A repeated calculation is done once."""

    def __init__(self, model: Checked) -> None:
        self.model = model
        self.values = [0.0] * len(model.variables)
        self.known: dict[object, int] = {name: index for index, name in enumerate(model.variables)}
        self.code: list[tuple[int, ...]] = []
        self.zero, self.one, self.undefined = self.number(0.0), self.number(1.0), self.number(math.nan)

    def program(self, rule: Rule) -> Program:
        model, rates = self.model, []
        cost = self.term(model.cost_rate)
        for decision, clauses in zip(model.decisions, rule.clauses, strict=True):
            taken, fault = self.taken(decision, clauses)
            cost = self.add(cost, self.where(fault, self.undefined, self.zero))
            for branch, chosen in zip(decision.branches, taken, strict=True):
                cost = self.add(cost, self.where(chosen, self.term(branch.cost_rate), self.zero))
                rates += [self.where(chosen, self.rate(flow), self.zero) for flow in branch.flows]
        rates += map(self.rate, model.fixed.flows)
        for flow, rate in zip(model.flows, rates, strict=True):
            if (lump := reduce(self.add, map(self.term, flow.costs))) != self.zero:
                cost = self.add(cost, self.where(rate, self.emit(TIMES, rate, lump), self.zero))
        outputs = np.array([cost, *map(self.term, model.measures.values()), *rates], dtype=np.uint32)
        return Program(np.array(self.code, dtype=np.uint32).reshape(-1, 5), np.array(self.values), outputs)

    def taken(self, decision: Decision, clauses: Term | list[tuple[int, Term]]) -> tuple[list[int], int]:
        """Whether each label is taken, and whether the decision is left open though it must be made."""
        if isinstance(clauses, Term):
            raise _NeedsPythonError
        available = [self.rate(b.flows[0]) if decision.at_event else self.term(b.when) for b in decision.branches]
        undecided = reduce(self.add, available) if decision.at_event else self.one
        taken = [self.zero] * len(available)
        for label, condition in clauses:
            applies = self.both(undecided, self.both(available[label], self.term(condition)))
            taken[label] = self.where(applies, self.one, taken[label])
            undecided = self.where(applies, self.zero, undecided)
        return taken, undecided

    def rate(self, flow: Flow) -> int:
        tests = []
        for level, (step, top) in enumerate(zip(flow.step, self.model.tops, strict=True)):
            if step < 0:
                tests.append(self.emit(AT_MOST, self.number(-step), level))
            elif step > 0 and top is not None:
                tests.append(self.emit(AT_MOST, level, self.number(top - step)))
        return self.where(
            reduce(self.both, [*tests, *map(self.term, flow.conditions)]), self.term(flow.rate), self.zero
        )

    def term(self, term: Term) -> int:
        if isinstance(term.value, Expression):
            return self.node(term.value.tree)
        if callable(term.value):
            raise _NeedsPythonError
        return self.number(term.value)

    def node(self, node: ast.expr) -> int:
        match node:
            case ast.Constant(value=int() | float() as number):
                return self.number(number)
            case ast.Name(id=name):
                if name not in self.known:
                    self.known[name] = self.term(Term(name, self.model.parameters[name]))
                return self.known[name]
            case ast.BinOp():
                return self.emit(_ARITHMETIC[type(node.op)], self.node(node.left), self.node(node.right))
            case ast.UnaryOp(op=ast.Not()):
                return self.emit(EQUAL, self.node(node.operand), self.zero)
            case ast.UnaryOp():
                return self.emit(SUBTRACT if isinstance(node.op, ast.USub) else ADD, self.zero, self.node(node.operand))
            case ast.Compare():
                sides = pairwise(map(self.node, (node.left, *node.comparators)))
                return reduce(self.both, (self.test(op, *pair) for op, pair in zip(node.ops, sides, strict=True)))
            case ast.BoolOp():
                join = self.both if isinstance(node.op, ast.And) else lambda a, b: self.where(a, self.one, b)
                return self.where(reduce(join, map(self.node, node.values)), self.one, self.zero)
            case ast.IfExp():
                return self.where(self.node(node.test), self.node(node.body), self.node(node.orelse))
            case ast.Call(func=ast.Name(id="abs"), args=[argument]):
                return self.emit(MAX, value := self.node(argument), self.emit(SUBTRACT, self.zero, value))
            case ast.Call(func=ast.Name(id=name)) if name in _FUNCTIONS:
                first, *others = map(self.node, node.args)
                return reduce(lambda a, b: self.emit(_FUNCTIONS[name], a, b), others or [0], first)
        raise _NeedsPythonError

    def test(self, comparison: ast.cmpop, left: int, right: int) -> int:
        if isinstance(comparison, ast.Gt | ast.GtE):
            left, right = right, left
        if isinstance(comparison, ast.NotEq):
            return self.emit(EQUAL, self.emit(EQUAL, left, right), self.zero)
        strict = isinstance(comparison, ast.Lt | ast.Gt)
        return self.emit(EQUAL if isinstance(comparison, ast.Eq) else LESS if strict else AT_MOST, left, right)

    def both(self, left: int, right: int) -> int:
        """Non-zero where both are."""
        return left if right == self.one else self.where(left, right, self.zero)

    def where(self, test: int, yes: int, no: int) -> int:
        if test in (self.zero, self.one) or yes == no:
            return yes if test == self.one else no
        return self.emit(WHERE, test, yes, no)

    def add(self, left: int, right: int) -> int:
        return left if right == self.zero else self.emit(ADD, left, right)

    def number(self, value: float) -> int:
        return self.register(("number", float(value).hex()), value)

    def emit(self, operation: int, a: int, b: int, c: int = 0) -> int:
        if (key := (operation, a, b, c)) not in self.known:
            self.code.append((operation, self.register(key, 0.0), a, b, c))
        return self.known[key]

    def register(self, key: object, value: float) -> int:
        if key not in self.known:
            self.known[key] = len(self.values)
            self.values.append(float(value))
        return self.known[key]


@kernel
def execute(code: np.ndarray, registers: np.ndarray) -> None:
    """Run a program on `registers[register, lane]`. An undefined value stays NaN, except in a branch not taken."""
    r, lanes = registers, registers.shape[1]
    for line in range(len(code)):
        operation, out, a, b, c = code[line, 0], code[line, 1], code[line, 2], code[line, 3], code[line, 4]
        if operation == WHERE:
            for k in range(lanes):
                test, yes, no = r[a, k], r[b, k], r[c, k]
                r[out, k] = no if test == 0 else yes if test == test else test
        elif operation <= TIMES:
            sign = 1.0 if operation == ADD else -1.0
            for k in range(lanes):
                r[out, k] = r[a, k] * r[b, k] if operation == TIMES else r[a, k] + sign * r[b, k]
        elif LESS <= operation <= EQUAL:
            below, same = 1.0 * (operation != EQUAL), 1.0 * (operation != LESS)
            for k in range(lanes):
                x, y = r[a, k], r[b, k]
                r[out, k] = below if x < y else same if x == y else 0.0 if x > y else np.nan
        elif MIN <= operation <= MAX:
            for k in range(lanes):
                x, y = r[a, k], r[b, k]
                r[out, k] = x if ((x < y) == (operation == MIN)) & (y == y) | (x != x) else y
        elif operation == DIVIDE:
            for k in range(lanes):
                r[out, k] = r[a, k] / r[b, k]
        else:
            for k in range(lanes):
                r[out, k] = _seldom(operation, r[a, k], r[b, k])


@kernel
def _seldom(operation: int, x: float, y: float) -> float:
    if operation <= POWER:
        return np.floor_divide(x, y) if operation == FLOOR else np.mod(x, y) if operation == MOD else np.power(x, y)
    return np.exp(x) if operation == EXP else np.log(x) if operation == LOG else np.sqrt(x)
