"""Writes files whole or not at all, and checks where they may go."""

import os
import secrets
from pathlib import Path

from mdp.errors import InputError


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """A full disk or an interrupt leaves whatever was at `path` as it was."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise InputError(f"cannot write {path!r}: it is not the name of a file; give one")
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{target.name[:50]}.{secrets.token_hex(4)}.tmp"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {path}: it is not a regular file; name another")
        try:
            with draft.open("xb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place, or free some space") from None


def same_file(one: str | os.PathLike[str], other: str | os.PathLike[str]) -> bool:
    """Whether two names lead to one file, or would once it is written."""
    try:
        return os.path.samefile(one, other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)


def check_place(path: str | os.PathLike[str], remedy: str = "name one") -> None:
    """Refuse, before the work, a name that no file can be written under."""
    if not os.path.basename(path) or (os.path.exists(path) and not os.path.isfile(path)):
        raise InputError(f'the output "{path}" is not a regular file; {remedy}')
    if not os.path.isdir(Path(path).parent):
        raise InputError(f"cannot write {path}: there is no folder {Path(path).parent}; create it, or name another")
