"""The keys that settle what a file leaves open."""

from dataclasses import dataclass

from mdp.errors import InputError
from queues.units import parse_count, shown

DELIMITERS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}
_MARKS = {"point": ".", "dot": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True)
class Reading:
    """How to read a table. Whatever is None is worked out from the file. `sheet` and `header_row` count from 1."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | int | None = None
    header_row: int | None = None

    def __post_init__(self) -> None:
        if self.encoding is not None:
            self._keep("encoding", str(self.encoding))
            try:
                "a".encode(str(self.encoding))
            except (LookupError, ValueError):
                raise self._refusal("encoding", "one such as utf-8, utf-16, cp1252 or shift_jis") from None
        if self.delimiter is not None:
            delimiter = DELIMITERS.get(str(self.delimiter).lower(), str(self.delimiter))
            if len(delimiter) != 1 or delimiter in '"\r\n\0':
                raise self._refusal("delimiter", "one character, or tab, comma, semicolon, pipe or space")
            self._keep("delimiter", delimiter)
        if self.decimal is not None:
            if str(self.decimal).lower() not in _MARKS:
                raise self._refusal("decimal", '"." or ","')
            self._keep("decimal", _MARKS[self.decimal.lower()])
        if self.date_order is not None:
            if str(self.date_order).lower() not in ("dmy", "mdy", "ymd"):
                raise self._refusal("date_order", "dmy, mdy or ymd")
            self._keep("date_order", self.date_order.lower())
        if self.header_row is not None:
            self._keep("header_row", parse_count(self.header_row, "header_row", positive=True))

    def _keep(self, key: str, value: object) -> None:
        object.__setattr__(self, key, value)

    def _refusal(self, key: str, wanted: str) -> InputError:
        return InputError(f"{key} = {shown(getattr(self, key))} is unknown; give {wanted}")


def flag(key: str) -> str:
    """A key as a remedy names it, for the command line and for a scenario."""
    return f"--{key.replace('_', '-')} (the key {key})"
