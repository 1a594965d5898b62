"""The base of every answer.

Results are plain frozen records. Their wording lives in the front door, which installs `Result.presenter`
when it is imported, so that no lower layer has to import it.
"""

from collections.abc import Callable
from typing import Any, ClassVar


class Result:
    """Subclasses are declared with `@dataclass(frozen=True, repr=False)`."""

    presenter: ClassVar[Callable[[str, "Result"], Any]]

    def to_dict(self) -> dict[str, Any]:
        """The fields of the JSON answer."""
        return Result.presenter("fields", self)

    def __repr__(self) -> str:
        return Result.presenter("text", self) if hasattr(Result, "presenter") else f"{type(self).__name__}{vars(self)}"

    def _repr_html_(self) -> str:
        return Result.presenter("html", self)
