"""The decorators for numba kernels.

numba judges a cached kernel fresh by its own file alone. Ours also looks at the files of the kernels that it
calls, which must be imported by name.
"""

import functools
import hashlib
import multiprocessing
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache

from arcs_sim.diagnostics import detail, notice

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    # Reordering sums lets loops vectorize. NaN and infinity keep their meaning.
    "fastmath": {"reassoc", "contract", "nsz"},
    # A kernel that is called, not inlined, may sum in one order when just compiled and another when cached.
    "forceinline": True,
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile on first call, and cache beside the source or, on a read-only install, in the user's cache."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    # If neither place can be written, each process compiles for itself.
    with suppress(RuntimeError, OSError):
        # This is all that cache=True does, and numba has no public way to choose the class.
        dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


def part(function: Function) -> Function:
    """Compile a function that only kernels call. With no entry from Python, it compiles much sooner."""
    return cast(Function, numba.njit(**_OPTIONS, no_cpython_wrapper=True)(function))


def _sources(function: Any) -> set[str]:
    """Return the digests of the files that hold the kernels which this one calls, however deeply."""
    found: set[str] = set()
    for name in function.__code__.co_names:
        if called := getattr(function.__globals__.get(name), "py_func", None):
            found |= {_digest(called.__code__.co_filename), *(() if called is function else _sources(called))}
    return found


@functools.cache
def _digest(file: str) -> str:
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()


class _Cache(FunctionCache):  # type: ignore[misc]
    """numba's cache, which also tells options apart, and whose failure costs only a compilation."""

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        options = {key: sorted(each) if isinstance(each, set) else each for key, each in _OPTIONS.items()}
        return *super()._index_key(signature, codegen), repr(options), tuple(sorted(_sources(self._py_func)))

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception as error:  # Unpickling a damaged file can raise anything.
            detail("A cached kernel cannot be read.", folder=self.cache_path, cause=repr(error))
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            detail("A kernel cannot be cached.", folder=self.cache_path, cause=repr(error))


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
