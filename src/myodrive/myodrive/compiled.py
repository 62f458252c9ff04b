"""Inner loops that Numba compiles on first use, and keeps on disk."""

import hashlib
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, so that they use vector instructions. NaN keeps its meaning.
_OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract", "arcp"}, "error_model": "numpy"}
# Wrappers for Python are slow to compile.
_INNER: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_PATIENCE_S = 3.0


def compiled(function: F) -> F:
    """For a function that only other compiled functions call."""
    return cast(F, njit(**_INNER)(function))


def kept(function: F) -> F:
    """For a compiled function that Python calls. It is stored with all that it calls.

    Numba notices a change only in the function's own file, so its name gets a digest of the folder.
    """
    sources = sorted(Path(function.__code__.co_filename).parent.glob("*.py"))
    digest = hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()
    function.__qualname__ += f"_{digest[:8]}"
    try:
        return cast(F, njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder can be written to, so each process compiles for itself
        return cast(F, njit(**_OPTIONS)(function))


@contextmanager
def compiling(what: str) -> Iterator[None]:
    """Goes around the first call of a kept function, and explains a long wait at a terminal."""
    remark = f"Compiling {what}. This takes up to a minute, and is done only once."
    timer = threading.Timer(_PATIENCE_S, print, [remark], {"file": sys.stderr})
    if sys.stderr and sys.stderr.isatty():
        timer.start()
    try:
        yield
    finally:
        timer.cancel()
