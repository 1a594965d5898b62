"""Keeps each finished point on disk, so that a sweep can resume.

After a heading, each line is the JSON of a point's fingerprint and its outcome. Lines are only ever added. As the
fingerprint covers the whole question, a line from another scenario is never mistaken for an answer to this one.
"""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from time import monotonic

from mdp.errors import InputError
from queues.files import write_atomically
from sojourn.sweeps.point import Outcome

HEADING = b"sojourn sweep journal 1\n"


def journal_of(out: str | os.PathLike[str]) -> Path:
    return Path(f"{os.fspath(out)}.journal")


class Journal:
    """The outcomes by fingerprint. Without a path they are kept in memory only."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.outcomes: dict[str, Outcome] = {}
        self._synced = monotonic()
        if path is None:
            return
        with self._explained():
            if not path.is_file() or not path.stat().st_size:
                write_atomically(path, HEADING)
            with path.open("r+b") as file:
                if (line := file.readline(len(HEADING))) != HEADING:
                    raise InputError(f"{path} is not a sweep's journal; move it, or name another output")
                for line in file:
                    with suppress(ValueError, TypeError):  # A torn line: its point is done again.
                        fingerprint, *outcome = json.loads(line)
                        self.outcomes[fingerprint] = Outcome(*outcome)
                if not line.endswith(b"\n"):
                    file.write(b"\n")

    def add(self, fingerprint: str, outcome: Outcome) -> None:
        if self.path is not None:
            with self._explained(), self.path.open("ab") as file:
                file.write(json.dumps([fingerprint, *outcome], default=str).encode() + b"\n")
                if monotonic() > self._synced + 1:  # Closing survives a kill; this is against a power cut.
                    file.flush()
                    os.fsync(file.fileno())
                    self._synced = monotonic()
        self.outcomes[fingerprint] = outcome

    def remove_if_empty(self) -> None:
        with suppress(OSError):
            if self.path is not None and self.path.stat().st_size == len(HEADING):
                self.path.unlink()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"cannot write {self.path}: {error.strerror}; choose another place, or free some space"
            ) from None
