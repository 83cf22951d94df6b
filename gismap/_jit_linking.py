"""A quicker way through numba's compiler, for a kernel that calls many small functions.

numba optimises each function together with all that it calls, and makes machine code of that. So a function deep in
the tree goes through LLVM once for every caller above it. Here an inner function stays as plain LLVM code, and goes
through once, with its kernel.

This leans on numba's internals. With a numba that it was not tried with, there are no options, and numba's way is used.
"""

import gc
from collections.abc import Callable
from typing import Any

import numba
from numba.core import codegen, compiler

_TRIED = (0, 61), (0, 68)  # the first and the last version
_OVERRIDDEN = ("finalize", "get_pointer_to_function", "_get_module_for_linking", "_optimize_functions")
_RARE_COLLECTION = 100_000  # new objects. The compiler makes millions, and Python would look for cycles every 700

_Library: Any = getattr(codegen, "JITCodeLibrary", object)
_Compiler: Any = getattr(compiler, "Compiler", object)


def linking_options(*, is_inner: bool) -> dict[str, Any]:
    """For `numba.njit`. An inner function has no machine code of its own to cache."""
    is_known = all(hasattr(_Library, name) for name in _OVERRIDDEN) and hasattr(_Compiler, "compile_extra")
    if not (is_known and _TRIED[0] <= tuple(numba.version_info.short) <= _TRIED[1]):
        return {}
    return {"pipeline_class": _InnerCompiler, "cache": False} if is_inner else {"pipeline_class": _KernelCompiler}


class _InnerCompiler(_Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _InnerLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _KernelCompiler(_Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        thresholds = gc.get_threshold()
        gc.set_threshold(thresholds[0] and max(thresholds[0], _RARE_COLLECTION))
        try:
            return super().compile_extra(function)
        finally:
            gc.set_threshold(*thresholds)


class _InnerLibrary(_Library):
    """The code of one function. It is neither optimised nor loaded, and its callees are not linked in."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage.name == "external":
                function.linkage = "linkonce_odr"  # it is linked only where it is called, and may be there already

    def _get_module_for_linking(self) -> Any:
        """With its callees, for one of numba's own libraries."""
        module = self._final_module.clone()
        _link_callees(module, self._linking_libraries)
        return module

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return _WithoutEnvironment(self._codegen)


class _WithoutEnvironment:
    """numba writes a pointer into each function's loaded code, for its Python objects. An inner one has neither."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def set_env(self, *_: Any) -> None:
        pass

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)


class _KernelLibrary(_Library):
    def finalize(self) -> None:
        _link_callees(self._final_module, self._linking_libraries)
        self._linking_libraries: list[Any] = []
        super().finalize()


def _link_callees(module: Any, libraries: list[Any]) -> None:
    """Each library once, and after all its callers, since the linker takes only what is called so far."""
    callees_first: dict[Any, None] = {}

    def visit(library: Any) -> None:
        if library not in callees_first:
            for callee in library._linking_libraries if isinstance(library, _InnerLibrary) else ():
                visit(callee)
            callees_first[library] = None

    for library in libraries:
        visit(library)
    for library in reversed(callees_first):
        is_inner = isinstance(library, _InnerLibrary)
        module.link_in(library._final_module if is_inner else library._get_module_for_linking(), preserve=True)
