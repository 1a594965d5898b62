"""Scenario files as editors save them."""

import pytest

from mdp.errors import InputError
from sojourn.scenario.reading import read_scenario

TEXT = '# Café\ntask = "staff"\nname = "a b"\n'


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.replace("\n", "\r\n").encode(name) for name in ("utf-8-sig", "utf-16", "cp1252")),
        TEXT.replace(" = ", "\xa0=\xa0").encode(),
        f"```toml\n{TEXT}```\n".encode(),
        b'\xef\xbb\xbf{"task": "staff",\r\n"name": "a b"}',
    ],
)
def test_forms_of_one_scenario(tmp_path, content):
    (tmp_path / "scenario").write_bytes(content)
    assert read_scenario(tmp_path / "scenario") == {"task": "staff", "name": "a b"}


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"", "empty"), (b'# a\nname = "Caf\xe9"', "UTF-16 at line 2"), (b'{"task": "staff",}', "comma after the last")],
)
def test_refusals(tmp_path, content, message):
    (tmp_path / "scenario").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_scenario(tmp_path / "scenario")
