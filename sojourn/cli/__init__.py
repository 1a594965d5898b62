"""The command line."""

import os
import sys

import click

from mdp.errors import ConvergenceError, InputError

REFUSED, NOT_CONVERGED, INTERRUPTED = 2, 3, 130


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
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Or Python tries to flush it again at exit.
        _fail(f"Error: {error}", REFUSED)


def _fail(message: str, code: int) -> None:
    from sojourn.present.page import plain

    click.echo(plain(message), err=True)
    sys.exit(code)
