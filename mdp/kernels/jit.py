"""Compiles kernels."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any
from zlib import crc32

from mdp import monitor

with monitor.phase("start"):
    import numba
    from numba.core import event


_SHARED = ("kernels", "bellman", "process.py", "linear/generator.py")


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, in strict IEEE arithmetic."""
    return _compile(function, False)


def loose_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile with freedom to reorder and fuse arithmetic: for work that proposes an answer and proves nothing."""
    return _compile(function, {"contract", "reassoc", "nsz"})


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a part of a kernel that takes arrays: a real call would count references to each of them."""
    return numba.njit(inline="always", error_model="numpy")(function)


def _compile(function: Callable[..., Any], fastmath: bool | set[str]) -> Callable[..., Any]:
    # Numba's cache notices changes to a kernel's own file, but not to the types and kernels that it takes from others.
    folders = Path(function.__code__.co_filename).parent, *(Path(__file__).parents[1] / name for name in _SHARED)
    function.__qualname__ += f"_{crc32(repr(list(map(_checksum, folders))).encode()):08x}"
    options = {"nogil": True, "fastmath": fastmath, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No folder can hold the cache, so every run compiles.
        return numba.njit(**options)(function)


@cache
def _checksum(place: Path) -> int:
    return crc32(b"".join(path.read_bytes() for path in ([place] if place.is_file() else sorted(place.glob("*.py")))))


class _Loading(event.Listener):
    """Numba holds its compiler lock while it compiles a kernel or loads one from the cache."""

    def on_start(self, _: object) -> None:
        if watcher := monitor.current.get():
            watcher.enter("start")

    def on_end(self, _: object) -> None:
        if watcher := monitor.current.get():
            watcher.leave()


class _Compiling(event.Listener):
    def on_start(self, _: object) -> None:
        monitor.report("Compiling kernels (first run only)")

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compiler_lock", _Loading())
event.register("numba:compile", _Compiling())
