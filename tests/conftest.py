import sys

import pytest
from hypothesis import settings

from sojourn.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture
def cli(monkeypatch, capsys):
    """Runs a command, and returns its exit code, standard output and standard error."""
    monkeypatch.setenv("SOJOURN_TRACEBACK", "1")

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["sojourn", *map(str, words)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code or 0, *capsys.readouterr()

    return run
