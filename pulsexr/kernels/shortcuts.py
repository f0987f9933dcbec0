"""Work that Numba would do, and that these kernels do not need.

Leaving it out needs private methods of Numba. Releases after `NEWEST_TRIED` compile and
load in the usual way: more slowly, with the same results.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numba
from numba import types
from numba.core.caching import Cache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

NEWEST_TRIED = (0, 68)
_TRIED = numba.version_info.short <= NEWEST_TRIED and not numba.config.DISABLE_JIT


class _LinkedOnly(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # this keeps a copy for the callers
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"  # so no code is made of it
        super()._finalize_final_module()


class _HelperCompiler(Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        codegen = self.state.targetctx.codegen()
        self.state.library = _LinkedOnly(codegen, function.__qualname__)
        return super().compile_extra(function)


class _Helper(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Numba would compile it again for each constant that it is called with.
        return super().get_call_template([*map(types.unliteral, args)], kws)


def linked(**options: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make a decorator for functions that only compiled code can call.

    Numba optimises each function together with all that it calls, and makes machine code
    of that. Doing so for a helper at every level above it takes two thirds of the time
    to compile. These become machine code only as part of their kernel.
    """
    options |= {
        "error_model": "numpy",
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
    }
    if not _TRIED:
        return numba.njit(**options)
    return lambda function: _Helper(
        function,
        locals={},
        targetoptions=options | {"nopython": True},
        pipeline_class=_HelperCompiler,
    )


@contextmanager
def loading_only() -> Iterator[None]:
    """Load stored kernels without first importing all that compiling would need.

    Those imports take a tenth of a short run. Numba still makes them if it must compile.
    """

    def load(cache: Any, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        return cache._load_overload(signature, context)

    with global_compiler_lock:  # so no other code loads anything meanwhile
        usual = Cache.load_overload
        setattr(Cache, "load_overload", load if _TRIED else usual)  # noqa: B010
        try:
            yield
        finally:
            setattr(Cache, "load_overload", usual)  # noqa: B010
