"""The scenario at each point of a grid, and the checks that spare a sweep from repeating one mistake."""

import hashlib
import os
import pickle
import re
from collections.abc import Mapping
from functools import partial
from typing import Any

from mdp.errors import InputError
from sojourn import __version__
from sojourn.scenario import tasks
from sojourn.scenario.reading import changed, folder_of, located, read_scenario, with_files
from sojourn.sweeps.grid import Grid, is_amount
from sojourn.sweeps.point import Question

CHECKED_POINTS = 200


class Study:
    """`inputs` holds every file that it reads, and `fingerprints` identifies the question at each point."""

    def __init__(
        self, scenario: str | os.PathLike[str] | Mapping[str, Any], grid: Grid, changes: Mapping[str, Any]
    ) -> None:
        self.grid = grid
        self.inputs: dict[str, str] = {}
        self._located = partial(located, folder_of(scenario))
        if not isinstance(scenario, Mapping):
            self.inputs[os.fspath(scenario)] = ""
            scenario = read_scenario(scenario)
        self._base = changed(scenario, changes)
        self._check()
        common = self._digest([__version__, self._base])
        self.fingerprints = [self._digest([common, point]) for point in grid.points]

    def question(self, index: int) -> Question:
        """The scenario at a point, with absolute paths, as a worker may be in any folder."""
        return partial(changed, *with_files([self._base, self.grid.points[index]], self._located))

    def misspelt(self, index: int, refusal: str) -> bool:
        """Whether a refusal calls a varied key unknown, so that every point would get it.

        The schema cannot see such keys inside a distribution or a catalogue model. Which of them exist can turn on
        a word, like the name of the distribution, so nothing is concluded if words are varied too.
        """
        cause, *remedy = re.split(r"did you mean|use one of|none is defined", refusal)
        point, axes = self.grid.points[index], self.grid.axes
        return bool(remedy) and any(
            re.search(rf'[". ]{re.escape(key.rpartition(".")[2])}\b(?! = )', f" {cause}")
            and not (isinstance(point[key], str) and point[key] in cause)
            and all(all(map(is_amount, axes[other])) for other in axes if other != key)
            for key in axes
        )

    def _check(self) -> None:
        """Refuse if the schema accepts none of a spread of points. One bad value is only a failed point."""
        count, refusals = len(self.grid.points), []
        for index in sorted({(count - 1) * part // CHECKED_POINTS for part in range(CHECKED_POINTS + 1)}):
            try:
                tasks.checked(self.question(index)())
                return
            except InputError as error:
                refusals.append(error)
        raise refusals[0]

    def _stamped(self, file: str | os.PathLike[str]) -> str:
        if (path := self._located(file)) not in self.inputs:
            self.inputs[path] = path
            if os.path.isfile(path) and os.access(path, os.R_OK):
                with open(path, "rb") as content:
                    self.inputs[path] = hashlib.file_digest(content, "sha256").hexdigest()
        return self.inputs[path]

    def _digest(self, value: Any) -> str:
        return hashlib.sha256(ascii(_plain(with_files(value, self._stamped))).encode()).hexdigest()[:32]


def _plain(value: Any) -> Any:
    """Something whose repr is complete, and the same in every process."""
    if isinstance(value, Mapping):
        return {key: _plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(part) for part in value]
    if value is None or type(value) in (str, int, float, bool):
        return value
    from cloudpickle import dumps

    try:
        return hashlib.sha256(dumps(value)).digest()
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(f"{value!r} cannot be sent to a worker ({error}); give numbers, text or tables") from None
