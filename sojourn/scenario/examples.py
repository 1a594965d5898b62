"""The scenarios that ship with the package."""

import tomllib
from pathlib import Path

from mdp.errors import InputError, suggest

_PACKAGE = Path(__file__).parent.parent
FOLDER = _PACKAGE / "scenarios" if (_PACKAGE / "scenarios").is_dir() else _PACKAGE.parent / "scenarios"
"""Inside the package when installed, beside it in a checkout."""


def summaries() -> dict[str, tuple[str, str]]:
    """Each example's task, and the first sentence of its opening comment."""
    found = {}
    for path in sorted(FOLDER.glob("*.toml")):
        text = path.read_text(encoding="utf-8")
        found[path.stem] = (
            tomllib.loads(text)["task"],
            text.partition("\n")[0].lstrip("# ").partition(". ")[0].rstrip("."),
        )
    return found


def example(name: str) -> str:
    names = list(summaries())
    if (stem := name.removesuffix(".toml")) not in names:
        raise InputError(f'there is no example "{name}"; {suggest(name, names)}')
    return (FOLDER / f"{stem}.toml").read_text(encoding="utf-8")
