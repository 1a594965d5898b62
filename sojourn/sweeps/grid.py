"""The points of a sweep: every combination of the values of the varied keys."""

import math
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from itertools import product
from typing import Any

from mdp.errors import InputError
from queues.units import parse_rate, parse_time, shown
from sojourn.scenario.reading import read_value

MAX_POINTS = 100_000
_AMOUNT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)(\s*(?:%|/?[\w .]*[^\W\d]))?\s*")
_TOKEN = re.compile(r""""(?:\\.|[^"\\])*"|'[^']*'|.""", re.DOTALL)


class Grid:
    """`points` lists the combinations, with the last key changing fastest."""

    def __init__(self, vary: Mapping[str, Any]) -> None:
        if not isinstance(vary, Mapping) or not vary or not all(isinstance(key, str) for key in vary):
            raise InputError(f'vary = {shown(vary)} must map keys to values, like {{"parameters.agents": [5, 6, 7]}}')
        self.axes = {key: _axis(key, values) for key, values in vary.items()}
        for inner, outer in product(self.axes, repeat=2):
            if inner.startswith(f"{outer}.") and list(vary).index(inner) < list(vary).index(outer):
                raise InputError(f"varying {outer} would overwrite {inner}; list {outer} first")
        _limit(math.prod(map(len, self.axes.values())), "the sweep")
        self.points = [dict(zip(self.axes, values, strict=True)) for values in product(*self.axes.values())]

    def path(self) -> list[int]:
        """The positions of all points, winding so that each differs from the one before by one step of one key."""
        path = [0]
        for values in self.axes.values():
            steps = range(len(values))
            path = [at * len(steps) + step for turn, at in enumerate(path) for step in steps[:: -1 if turn % 2 else 1]]
        return path


def is_amount(value: object) -> bool:
    """Whether it is a number, with or without a unit."""
    return bool(_AMOUNT.fullmatch(str(value)))


def _axis(key: str, given: Any) -> list[Any]:
    values: list[Any] = []
    if isinstance(given, str):
        for entry in _entries(given):
            if not entry:
                raise InputError(f"{key} = {shown(given)} has an empty value; write a,b,c or start:stop:step")
            is_range = ":" in entry and is_amount(entry.partition(":")[0])
            values += _range(f"{key} = {shown(entry)}", entry) if is_range else [read_value(entry)]
            _limit(len(values), key)
    elif isinstance(given, Iterable) and not isinstance(given, Mapping) and getattr(given, "shape", None) != ():
        for value in given:
            values.append(value.tolist() if hasattr(value, "tolist") else value)
            _limit(len(values), key)
    if not values:
        raise InputError(f'{key} = {shown(given)} has no values to sweep; give a list, or "start:stop:step"')
    for value in values:
        if isinstance(value, float) and not math.isfinite(value):
            raise InputError(f"{key} has the value {value}; give finite numbers")
    return values


def _entries(text: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
    entries, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        if token == "," and depth == 0:
            entries.append("")
        else:
            entries[-1] += token
    return [entry.strip() for entry in entries]


def _range(name: str, text: str) -> list[Any]:
    """Counted in decimal, so that 0.1:0.3:0.1 ends on 0.3 exactly."""
    parts = [match for part in text.split(":") if (match := _AMOUNT.fullmatch(part))]
    if len(parts) != 3 or text.count(":") != 2:
        raise InputError(f"{name} is not a range; write start:stop:step, like 1:10:1 or 100/h:300/h:50/h")
    unit = parts[2][2] or parts[0][2] or parts[1][2] or ""
    start, stop, step = (_converted(name, Decimal(part[1]), part[2] or unit, unit) for part in parts)
    if not all(math.isfinite(float(each)) for each in (start, stop, step)):
        raise InputError(f"{name} has a number that is too large; give numbers below 1e308")
    if not step or (stop - start) / step < 0:
        raise InputError(f"{name} never reaches its stop; give a step {'above' if stop >= start else 'below'} 0")
    count = int((stop - start) / step + Decimal("1e-9")) + 1
    _limit(count, name)
    numbers = [start + step * index for index in range(count)]
    if unit:
        return [f"{number.normalize():f}{unit}" for number in numbers]
    whole = start == int(start) and step == int(step)
    return [int(number) if whole else float(number) for number in numbers]


def _converted(name: str, amount: Decimal, unit: str, wanted: str) -> Decimal:
    if unit.strip() == wanted.strip():
        return amount
    parse = parse_rate if re.match(r"\s*(/|per\s)", wanted) else parse_time
    try:
        return Decimal(f"{float(amount) * parse(f'1{unit}', name) / parse(f'1{wanted}', name):.14g}")
    except InputError:
        raise InputError(f'{name} mixes "{unit.strip()}" with "{wanted.strip()}"; use one unit') from None


def _limit(count: int, name: str) -> None:
    if count > MAX_POINTS:
        raise InputError(f"{name} is over the limit of {MAX_POINTS:,} points; use fewer values, or longer steps")
