"""Optimal control of queues: whom to admit, how many servers to pay for, and where to put them.

The public names are the imports in `__init__.pyi`, where editors and type checkers see them. Each is carried out on
first use, so a quick question gets a quick answer.
"""

import ast
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from time import perf_counter
from typing import Any

__version__ = "0.1.0"
_imported_at = perf_counter()

for _package in ("mdp", "queues", "policies"):
    _origin = getattr(find_spec(_package), "origin", None)
    if _origin is None or Path(_origin).resolve() != Path(__file__).resolve().parents[1] / _package / "__init__.py":
        raise ImportError(f"{_origin or 'Another module'} hides sojourn's own package '{_package}'; rename it.")

_HOME = {
    name.name: str(line.module)
    for line in ast.parse(Path(__file__).with_suffix(".pyi").read_bytes()).body
    if isinstance(line, ast.ImportFrom)
    for name in line.names
}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'sojourn' has no attribute '{name}'")
    home = import_module(_HOME[name])
    return getattr(home, name) if hasattr(home, name) else import_module(f"{_HOME[name]}.{name}")


def __dir__() -> list[str]:
    return __all__


def _present(form: str, result: Any, argument: Any = None) -> Any:
    return import_module("sojourn.present").present(form, result, argument)


import_module("queues.result").Result.presenter = staticmethod(_present)
