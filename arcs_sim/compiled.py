"""The decorator for numba kernels.

numba judges a cached kernel fresh by its own file alone, so a kernel may call only kernels of its file.
"""

import multiprocessing
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from arcs_sim.diagnostics import notice

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    # Reordering sums lets loops vectorize. NaN and infinity keep their meaning.
    "fastmath": {"reassoc", "contract", "nsz"},
    # A kernel that is called, not inlined, may sum in one order when just compiled and another when cached.
    "forceinline": True,
    "error_model": "numpy",
    "nogil": True,
}


def kernel(function: Function) -> Function:
    """Compile on first call, and cache beside the source or, on a read-only install, in the user's cache."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # Neither place can be written, so each process compiles for itself.
        return cast(Function, numba.njit(**_OPTIONS)(function))


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Explains the pause of a first run, once."""

    said = False

    def on_start(self, compilation: Any) -> None:
        ours = str(compilation.data["dispatcher"].py_func.__module__).startswith("arcs_sim.")
        if ours and not self.said and multiprocessing.parent_process() is None:
            self.said = True
            notice("Compiling numerical kernels for this machine. Later runs reuse them.")

    def on_end(self, compilation: Any) -> None:
        """Required by numba's interface."""


event.register("numba:compile", _CompileNotice())
