"""The numba decorators of every kernel.

Kernels release the GIL and are serial: the tiles run on threads. numba's own cache does not notice a change in a
callee's file, so each module's machine code is kept under a hash of its source and of all that it imports from gismap.
"""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba

from gismap._folders import PACKAGE, cache_folder
from gismap._jit_linking import linking_options

F = TypeVar("F", bound=Callable[..., Any])

# All of fastmath but "no NaN" and "no infinity": both carry meaning here.
_FAST = {"nsz", "arcp", "contract", "afn", "reassoc"}
_IMPORT = re.compile(r"^from (gismap[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: F) -> F:
    """Compile a function that Python or another kernel may call."""
    return _compile(function)


def bare_kernel(function: F) -> F:
    """As `kernel`, for a function that neither allocates nor returns an array: it skips reference counting."""
    return _compile(function, _nrt=False)


def inner(function: F) -> F:
    """As `bare_kernel`, for a function that only kernels call. It compiles faster; calling it from Python crashes."""
    return _for_kernels(function, forceinline=False)  # unless told, numba inherits this from the caller


def inlined(function: F) -> F:
    """As `inner`, but built into its caller: for a step of a hot loop, whose call would copy many arrays' headers."""
    return _for_kernels(function, forceinline=True)


def _for_kernels(function: F, **options: Any) -> F:
    compiled: Any = _compile(function, is_inner=True, _nrt=False, no_cpython_wrapper=True, **options)
    # numba would compile it once more for each constant that it is called with.
    template = compiled.get_call_template
    compiled.get_call_template = lambda kinds, named: template(tuple(map(numba.types.unliteral, kinds)), named)
    return compiled


def _compile(function: F, is_inner: bool = False, **options: Any) -> F:
    users_folder = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(_folder(function))  # type: ignore[attr-defined]
    try:
        options |= {"no_cfunc_wrapper": True, "cache": True} | linking_options(is_inner=is_inner)
        return numba.njit(nogil=True, error_model="numpy", fastmath=_FAST, **options)(function)
    finally:
        numba.config.CACHE_DIR = users_folder  # type: ignore[attr-defined]


def is_cached(function: Callable[..., Any]) -> bool:
    """Whether a kernel needs no compiling, as far as can be told without loading it."""
    return bool(getattr(function, "signatures", True)) or any(_folder(function).rglob(f"*.{function.__name__}-*.nbi"))


def _folder(function: Callable[..., Any]) -> Path:
    return cache_folder("kernels") / source_stamp(function.__module__)


@cache
def source_stamp(module: str) -> str:
    """A hash of a gismap module's source and of the gismap modules that it imports, directly or not."""
    sources: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        path = _source_file(name)
        if name not in sources and path.is_file():
            sources[name] = path.read_text(encoding="utf-8")
            for home, names in _IMPORT.findall(sources[name]):
                waiting += [home, *(f"{home}.{word}" for word in re.findall(r"\w+", names))]
    return hashlib.sha256(repr((numba.__version__, sorted(sources.items()))).encode()).hexdigest()[:16]


def _source_file(module: str) -> Path:
    return PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")
