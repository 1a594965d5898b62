"""Each kind of result has a module here whose `pictures` yields its pictures, the most telling first."""

from collections.abc import Iterator
from importlib import import_module

from matplotlib.figure import Figure

from mdp.errors import InputError, suggest
from queues.result import Result
from sojourn.present import kind_of
from sojourn.report.pictures.canvas import Picture


def pictures(result: Result) -> Iterator[Picture]:
    return import_module(f"{__name__}.{kind_of(result)}").pictures(result)


def plot(result: Result, name: str | None) -> Figure:
    names = []
    for picture in pictures(result):
        if name in (None, picture.name):
            return picture.figure()
        names.append(picture.name)
    if not names:
        raise InputError("this result has nothing to draw; print it to see its figures")
    raise InputError(f'this result has no picture "{name}"; {suggest(name, names)}')
