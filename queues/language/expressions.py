"""Arithmetic in the state, written as text. It is parsed and checked, and never passed to `eval`.

An undefined value is NaN, and stays NaN through comparisons and logic, so that the compiler can refuse it where
it matters. A branch that is not taken does not count.
"""

import ast
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, Protocol

import numpy as np

from mdp.errors import InputError, suggest
from queues.stations import Station
from queues.stations.loss import loss_where_defined

MAX_LENGTH, MAX_DEPTH = 20_000, 200
_PARTS, _MOST_KEPT = "parts of expressions", 64
"""Options repeat one another's parts, so a `State` keeps those met twice, under a name that no variable can have."""

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: lambda x: _test(np.equal, x, 0.0),
}
_COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_FOLDS = {"min": np.minimum, "max": np.maximum}
_UNARY = {"abs": np.abs, "exp": np.exp, "log": np.log, "sqrt": np.sqrt}
FUNCTIONS = (*_FOLDS, *_UNARY, "loss")


class Scope(Protocol):
    def __getitem__(self, name: str) -> Any: ...


@dataclass(frozen=True)
class Expression:
    """A checked expression. Calling it on a state gives floats; true is 1 and false is 0."""

    text: str
    names: frozenset[str] = field(compare=False)
    tree: ast.expr = field(compare=False)

    def __call__(self, scope: Scope) -> Any:
        with np.errstate(all="ignore"):
            return _value(self.tree, scope)

    def __repr__(self) -> str:
        return f'"{self.text}"'


def parse(text: str, key: str, names: Collection[str], stations: Mapping[str, Station] | None = None) -> Expression:
    """Check `text`, the value of `key`, in which `names` are defined."""
    shown = f'{key} = "{text if len(text) <= 80 else text[:77] + "..."}"'
    if len(text) > MAX_LENGTH:
        raise InputError(f"{shown} is longer than {MAX_LENGTH:,} characters; move parts of it to parameters")
    used: set[str] = set()
    try:
        if "#" in text:
            raise SyntaxError("a comment belongs outside the quotes")
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(line := " ".join(text.split()), mode="eval").body
        _check(tree, names, stations or {}, used, 0)
        source = line.encode()
        for node in ast.walk(tree):
            if isinstance(node, ast.expr) and not isinstance(node, ast.Constant):
                vars(node)["source"] = source[node.col_offset : node.end_col_offset]
    except InputError as error:
        raise InputError(f"{shown}: {error}") from None
    except (RecursionError, MemoryError):
        raise InputError(f"{shown} is nested too deeply; move parts of it to parameters") from None
    except (SyntaxError, ValueError, OverflowError) as error:
        reason = getattr(error, "msg", error)
        raise InputError(f'{shown} cannot be read ({reason}); write it like "2 * min(n, 3)" or "n == 0"') from None
    return Expression(text, frozenset(used), tree)


def _check(node: ast.AST, names: Collection[str], stations: Mapping[str, Station], used: set[str], depth: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"it is nested more than {MAX_DEPTH} deep; move parts of it to parameters")
    parts: list[ast.expr]
    match node:
        case ast.Constant(value=int() | float() as number):
            float(number)
            parts = []
        case ast.Name(id=name):
            if name not in names:
                raise InputError(f'"{name}" is not a state variable or an earlier parameter; {suggest(name, names)}')
            used.add(name)
            parts = []
        case ast.BinOp(op=ast.BitXor()):
            raise InputError("write a power with **, not ^")
        case ast.BinOp(op=ast.BitAnd() | ast.BitOr()) | ast.UnaryOp(op=ast.Invert()):
            raise InputError("in text, write and, or, not in place of & | ~")
        case ast.BinOp(op=operator) if type(operator) in _OPERATORS:
            parts = [node.left, node.right]
        case ast.UnaryOp(op=operator) if type(operator) in _OPERATORS:
            parts = [node.operand]
        case ast.Compare(ops=tests) if all(type(test) in _COMPARISONS for test in tests):
            parts = [node.left, *node.comparators]
        case ast.BoolOp():
            parts = node.values
        case ast.IfExp():
            parts = [node.test, node.body, node.orelse]
        case ast.Call(
            func=ast.Name(id="loss"), args=[ast.Name(id=name) | ast.Constant(value=str(name)), *parts], keywords=[]
        ) if len(parts) == 2:
            if name not in stations:
                raise InputError(f'there is no station "{name}"; {suggest(name, stations)}')
            vars(node)["station"] = stations[name]
        case ast.Call(func=ast.Name(id="loss")):
            raise InputError("write it as loss(station, servers, arrival_rate)")
        case ast.Call(func=ast.Name(id=name), args=parts, keywords=[]):
            if name not in FUNCTIONS:
                raise InputError(f'there is no function "{name}"; {suggest(name, FUNCTIONS)}')
            if name in _FOLDS and len(parts) < 2:
                raise InputError(f"{name} takes two or more values")
            if name in _UNARY and len(parts) != 1:
                raise InputError(f"{name} takes one value")
        case _:
            raise InputError(
                f"{ast.unparse(node)[:40]} is not allowed; use numbers, names, + - * / // % **, comparisons, "
                f"and, or, not, a if c else b, and the functions {', '.join(FUNCTIONS)}"
            )
    for part in parts:
        _check(part, names, stations, used, depth + 1)


def _value(node: ast.expr, scope: Scope) -> Any:
    if isinstance(node, ast.Constant) or not isinstance(scope, State):
        return _computed(node, scope)
    (met, kept), source = vars(scope)[_PARTS], vars(node)["source"]
    if source in kept:
        return kept[source]
    value = _computed(node, scope)
    if source in met and len(kept) < _MOST_KEPT:
        kept[source] = value
    met.add(source)
    return value


def _computed(node: ast.expr, scope: Scope) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number):
            return np.float64(number)
        case ast.Name():
            return np.asarray(scope[node.id], dtype=np.float64)
        case ast.BinOp():
            return _OPERATORS[type(node.op)](_value(node.left, scope), _value(node.right, scope))
        case ast.UnaryOp():
            return _OPERATORS[type(node.op)](_value(node.operand, scope))
        case ast.Compare():
            sides = [_value(side, scope) for side in (node.left, *node.comparators)]
            return reduce(_and, (_test(_COMPARISONS[type(op)], *sides[k : k + 2]) for k, op in enumerate(node.ops)))
        case ast.BoolOp():
            truths = (_test(np.not_equal, _value(part, scope), 0.0) for part in node.values)
            return reduce(_and if isinstance(node.op, ast.And) else _or, truths)
        case ast.IfExp():
            test = _value(node.test, scope)
            taken = np.where(test != 0, _value(node.body, scope), _value(node.orelse, scope))
            return np.where(np.isnan(test), np.nan, taken)
        case ast.Call(func=ast.Name(id="loss")):
            return loss_where_defined(vars(node)["station"], *(_value(part, scope) for part in node.args[1:]))
        case ast.Call(func=ast.Name(id=name)):
            values = [_value(part, scope) for part in node.args]
            return reduce(_FOLDS[name], values) if name in _FOLDS else _UNARY[name](*values)
    raise AssertionError(node)


def _test(comparison: Callable[..., Any], left: Any, right: Any) -> Any:
    truth = comparison(left, right).astype(np.float64)
    undefined = np.isnan(left) | np.isnan(right)
    return np.where(undefined, np.nan, truth) if undefined.any() else truth


def _and(left: Any, right: Any) -> Any:
    return np.where(left == 0, 0.0, left * right)


def _or(left: Any, right: Any) -> Any:
    return np.where(left == 1, 1.0, np.maximum(left, right))


class State:
    """Many states at once. `s.n` or `s["n"]` is an array of a variable's values, or a parameter's value."""

    def __init__(self, variables: Mapping[str, np.ndarray], parameters: Mapping[str, Any]) -> None:
        # Every attribute of our own is mangled, so that it cannot hide a user's name.
        self.__known: dict[str, Any] = {name: np.array(values, dtype=np.int64) for name, values in variables.items()}
        for values in self.__known.values():
            values.flags.writeable = False
        self.__variables, self.__parameters = tuple(variables), parameters
        vars(self)[_PARTS] = set(), {}

    def __len__(self) -> int:
        return len(self.__known[self.__variables[0]])

    def __getitem__(self, name: str) -> Any:
        if name not in self.__known:
            if name not in self.__parameters:
                known = [*self.__variables, *self.__parameters]
                raise InputError(f'"{name}" is not a state variable or a parameter; {suggest(name, known)}')
            # In order, so that a long chain of parameters needs no deep recursion.
            for earlier, value in self.__parameters.items():
                if earlier not in self.__known and (earlier == name or isinstance(value, Expression)):
                    self.__known[earlier] = value(self) if callable(value) else value
                if earlier == name:
                    break
        return self.__known[name]

    def __getattr__(self, name: str) -> Any:
        if name.startswith(("__", "_State")):
            raise AttributeError(name)
        return self[name]

    def __call__(self, index: int) -> str:
        """One of these states, in words."""
        return ", ".join(f"{name} = {self.__known[name][index]}" for name in self.__variables)
