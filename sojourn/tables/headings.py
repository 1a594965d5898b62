"""Headings, apart from their case, spacing and unit."""

import re
import unicodedata
from functools import lru_cache

from queues.units import seconds_in

_UNITS = re.compile(
    r"[uμ]s|ms|msecs?|(?:milli|micro)seconds?|s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|days"
    r"|sek|sekunden|secondes|segundos|minuten|minutos|stunden"
)
_FOREIGN = {"sek": "s", "sekunden": "s", "secondes": "s", "segundos": "s", "minuten": "min", "minutos": "min"}
_FOREIGN |= {"stunden": "h", "μs": "us", "msecs": "ms"}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_CLOCK = re.compile(r"(?<![a-z])(h?h[:_]mm(?:[:_]ss)?|m?m[:_]ss)(?![a-z])", re.I)


def _words(heading: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", heading[:300])
    plain = "".join(c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+|%", plain.casefold())


@lru_cache(maxsize=4096)
def spelling(heading: str) -> str:
    return "".join(_words(heading))


@lru_cache(maxsize=4096)
def stem(heading: str) -> str:
    """The spelling without a unit. A percentage keeps its sign: "Calls (%)" is no count of calls."""
    heading = unicodedata.normalize("NFKC", heading[:300])
    words = _words(_CLOCK.sub(" ", _BRACKETS.sub(lambda m: "%" if "%" in m[1] else " ", heading)))
    if len(words) > 1 and _UNITS.fullmatch(words[-1]):
        del words[-2 if len(words) > 2 and words[-2] == "in" else -1 :]
    return "".join(words) or spelling(heading)


def unit_of(heading: str) -> float | None:
    """The seconds in the unit that a heading names: in brackets, at its end, or spelt out anywhere."""
    heading = _CLOCK.sub(" ", unicodedata.normalize("NFKC", heading[:300]))
    if (sized := re.search(r"[(\[](\d{1,4}) ?([a-z]+)[)\]]", heading)) and (unit := unit_of(sized[2])):
        return int(sized[1]) * unit or None
    inside, words = [word for part in _BRACKETS.findall(heading) for word in _words(part)], _words(heading)
    for word in [*("min" if w == "m" else w for w in inside), *words[-1:], *(w for w in words if len(w) > 4)]:
        if _UNITS.fullmatch(word):
            return seconds_in(_FOREIGN.get(word, word), heading)
    return None


def clock_of(heading: str) -> str | None:
    """The first field, "h" or "m", of a pattern such as mm:ss in a heading."""
    return match[1][0].lower() if (match := _CLOCK.search(heading)) else None


def is_unit(text: str) -> bool:
    word = text.strip("()[] ").lower()
    return bool(_UNITS.fullmatch(word) or _CLOCK.fullmatch(word))
