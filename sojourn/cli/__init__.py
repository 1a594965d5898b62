"""The command line."""

import errno
import os
import sys
import traceback
from contextlib import suppress
from typing import NoReturn, TextIO

import click

from mdp.errors import ConvergenceError, InputError

REFUSED, NOT_CONVERGED, INTERNAL_ERROR, INTERRUPTED = 2, 3, 70, 130
_LONGEST_MESSAGE = 1600


def main() -> None:
    """Run a command, and turn each way of failing into one message and its exit code."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        from sojourn.cli.commands import sojourn

        sys.exit(sojourn.main(prog_name="sojourn", standalone_mode=False))
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
    except click.ClickException as error:
        error.show()
        sys.exit(REFUSED)
    except InputError as error:
        _fail(f"Error: {error}", REFUSED)
    except MemoryError:
        _fail("Error: there is not enough memory; use a model with fewer states, or a smaller file", REFUSED)
    except ConvergenceError as error:
        _fail(f"Not converged: {error}", NOT_CONVERGED)
    except (KeyboardInterrupt, click.Abort):
        _fail("Stopped.", INTERRUPTED)
    except OSError as error:
        _discard(sys.stdout)
        if error.errno in (errno.ENOSPC, errno.EFBIG):
            _fail(f"Error: cannot write the output: {error.strerror}; free some space, or write elsewhere", REFUSED)
        _fail(f"Error: {error}", REFUSED)
    except Exception as error:
        if os.environ.get("SOJOURN_TRACEBACK"):
            traceback.print_exc()
        _fail(
            f"Internal error: {type(error).__name__}: {error}\n"
            "This is a fault in sojourn. To report it, run the command again with SOJOURN_TRACEBACK=1 set.",
            INTERNAL_ERROR,
        )


def _fail(message: str, code: int) -> NoReturn:
    from sojourn.present.page import plain

    if len(message) > _LONGEST_MESSAGE:  # It quotes something long. The cause is at its start, the remedy at its end.
        message = f"{message[: _LONGEST_MESSAGE // 2]} ... {message[-_LONGEST_MESSAGE // 2 :]}"
    try:
        click.echo(plain(message), err=True)
    except OSError:
        _discard(sys.stderr)
    sys.exit(code)


def _discard(stream: TextIO) -> None:
    """Drop what a stream could not write, or Python tries to flush it again at exit."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
