"""Helpers that become machine code only as part of the kernel that calls them.

Numba optimises each function together with all that it calls, and makes machine code
of that. So it does the work for a helper again at every level above it, which was two
thirds of the time that the kernels took to compile.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

# Leaving that work out needs private methods of Numba. Releases after this one have not
# been tried, so they compile in the usual way: more slowly, with the same results.
NEWEST_TRIED = (0, 68)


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
    """Make a decorator for functions that only compiled code can call."""
    options |= {
        "error_model": "numpy",
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
    }
    if numba.version_info.short > NEWEST_TRIED or numba.config.DISABLE_JIT:
        return numba.njit(**options)
    return lambda function: _Helper(
        function,
        locals={},
        targetoptions=options | {"nopython": True},
        pipeline_class=_HelperCompiler,
    )
