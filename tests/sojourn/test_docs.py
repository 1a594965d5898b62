"""Every example in the README and the docs runs. A page's blocks run in order, in one folder.

A `sh` block holds `sojourn` commands only. What cannot run here, such as installing, is fenced `console`.
"""

import re
import shlex
import tomllib
from pathlib import Path

import pytest

import sojourn as sj

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def run_commands(text, cli):
    for line in text.replace("\\\n", " ").splitlines():
        if words := shlex.split(line, comments=True):
            assert words[0] == "sojourn", f"fence this as console, since it is not run: {line}"
            saved = words[-2:-1] == [">"]
            code, out, error = cli(*words[1 : -2 if saved else None])
            assert code == 0, f"{line}\n{error}"
            if saved:
                Path(words[-1]).write_text(out, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples_run(page, tmp_path, monkeypatch, capsys, cli):
    monkeypatch.chdir(tmp_path)
    names = {"sj": sj}
    for language, text in blocks(page):
        if language == "python":
            exec(compile(text, str(page), "exec"), names)
        elif language in ("sh", "bash", "shell"):
            capsys.readouterr()  # What Python printed is no part of a command's output.
            run_commands(text, cli)
        elif language == "toml" and "task" in (scenario := tomllib.loads(text)):
            assert sj.run(scenario).to_dict()["task"] == scenario["task"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
