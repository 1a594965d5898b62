"""The two ways in which a question goes unanswered."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The input is refused. The message names the cause and the remedy."""


class ConvergenceError(ArithmeticError):
    """The asked accuracy was not reached. `bounds` holds the best bounds proved, if there are any."""

    def __init__(self, message: str, bounds: tuple[float, float] | None = None) -> None:
        reached = f"; the cost lies between {bounds[0]:.10g} and {bounds[1]:.10g}" if bounds else ""
        super().__init__(message + reached)
        self.bounds = bounds


def suggest(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, else all of them."""
    names = list(known)
    if close := get_close_matches(str(word), names, n=1):
        return f'did you mean "{close[0]}"?'
    return f"use one of: {', '.join(names[:40])}" if names else "none is defined"
