"""The base of every answer.

Results are plain frozen records. Their wording lives in the front door, which installs `Result.presenter`
when it is imported, so that no lower layer has to import it.
"""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result:
    """Subclasses are declared with `@dataclass(frozen=True, repr=False)`."""

    presenter: ClassVar[Callable[..., Any]]

    def to_dict(self) -> dict[str, Any]:
        """The fields of the JSON answer."""
        return Result.presenter("fields", self)

    def plot(self, name: str | None = None) -> "Figure":
        """The first picture of its report, or the one called `name`. It shows in a notebook, and has `savefig`."""
        return Result.presenter("plot", self, name)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained web page: the decision, pictures, then the method and the assumptions."""
        Result.presenter("report", self, path)

    def __repr__(self) -> str:
        return Result.presenter("text", self) if hasattr(Result, "presenter") else f"{type(self).__name__}{vars(self)}"

    def _repr_html_(self) -> str:
        return Result.presenter("html", self)
