"""Where a report may be written."""

import os
from collections.abc import Iterable
from pathlib import Path

from mdp.errors import InputError
from queues.files import same_file

OPENING = "<!doctype html>"


def check_destination(path: str | os.PathLike[str], others: Iterable[str | None] = ()) -> None:
    """Refuse a place that cannot be written, one of the `others` that the task uses, and any file but a web page."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise InputError(f'a report needs the name of a file, such as "report.html", not {path!r}')
    try:
        cause = _obstacle(path, others)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
    if cause:
        raise InputError(f"cannot write the report to {path}: {cause}; name another file, such as report.html")


def _obstacle(path: str | os.PathLike[str], others: Iterable[str | None]) -> str | None:
    target = Path(os.path.realpath(path))
    if any(same_file(target, other) for other in others if other):
        return "the task itself uses that file"
    if not target.parent.is_dir():
        return f"there is no folder {target.parent}"
    if os.fspath(path).endswith(os.sep) or (target.exists() and not target.is_file()):
        return "it is not a regular file"
    if not os.access(target.parent, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
        return "permission to write there is denied"
    if target.exists() and target.suffix.lower() not in (".html", ".htm"):
        # This also protects the logs and tables that a scenario names.
        with target.open("rb") as file:
            if file.read(len(OPENING)).lower() not in (b"", OPENING.encode()):
                return "that would replace a file that is not a web page"
    return None
