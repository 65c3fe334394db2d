"""The decorators for compiled passes, set up so that a first run compiles as little as it can.

A pass is compiled when Python first calls it. Keep it to plain loops: numba builds each NumPy
function that it meets from source, which for an assignment to a slice takes seconds.
"""

import contextlib
import gc
import sys
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

from swap_agents._support.compile_cache import SourceCache

_Function = TypeVar("_Function", bound=Callable[..., Any])
# _Library leans on numba's internals, so a later release compiles in its own, slower way.
_KNOWN_NUMBA = numba.version_info.short <= (0, 68)
_IDLE_STAGES = "inline_closure_likes", "nopython_rewrites"
# Whether to explain the first pause for compiling. None does so only on a terminal.
compilations = SimpleNamespace(announcing=None)


def compiled(function: _Function) -> _Function:
    """Compile with numba, and keep the machine code for later processes."""
    return cast(_Function, _Pass.of(function, _Library, _nrt=True))


def in_place(function: _Function) -> _Function:
    """As compiled, for a pass of short loops that makes no array and returns none.

    It counts no references and is not vectorised, so it is quicker both to compile and to call.
    """
    return cast(_Function, _Pass.of(function, _CompactLibrary, _nrt=False))


def vectorized(function: _Function) -> _Function:
    """As in_place, for a pass whose loops run along the rows of a matrix."""
    return cast(_Function, _Pass.of(function, _VectorLibrary, _nrt=False))


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """Optimises a pass once, together with all that it calls, and not each of those beforehand."""

    attribute = ""  # LLVM's, for each function.

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            # numba's own helpers are also linked into a user's code, which they must not slow.
            own = not (function.is_declaration or function.name.startswith("_ZN5numba"))
            if self.attribute and own and not function.attributes:
                function.attributes.add(self.attribute)
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = str(self.codegen.target_data)

    def _optimize_final_module(self) -> None:
        bodies = [each for each in self._final_module.functions if not each.is_declaration]
        if any(each.name.startswith("_ZN7cpython") for each in bodies):
            super()._optimize_final_module()
            return
        self._shared_module = self._final_module.clone()  # For callers to link in.
        for function in bodies:
            self._shared_module.get_function(function.name).linkage = "linkonce_odr"
            function.linkage = "available_externally"  # No machine code is made for it here.


class _CompactLibrary(_Library):
    attribute = "optsize"


class _VectorLibrary(_Library):
    attribute = "noinline"  # Or a compact caller would undo it.


class _FewerStages(Compiler):  # type: ignore[misc]
    """For a pass that makes no array, and so has no comprehension or formula of whole arrays."""

    def define_pipelines(self) -> Any:
        for manager in (managers := super().define_pipelines()):
            manager.passes = [each for each in manager.passes if each[0].name() not in _IDLE_STAGES]
        return managers


class _Pass(CPUDispatcher):  # type: ignore[misc]
    """A pass that only other passes call is compiled as its callee, with no wrapper or cache."""

    callee: "_Pass"

    def __init__(self, function: Any, library: type[_Library], **options: bool) -> None:
        usual = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        stages = Compiler if options["_nrt"] else _FewerStages
        super().__init__(function, targetoptions=usual | options, pipeline_class=stages)
        self._compiler.compile = _hurrying(self.targetctx, library)(self._compiler.compile)

    @classmethod
    def of(cls, function: Any, library: type[_Library], **options: bool) -> Any:
        if numba.config.DISABLE_JIT:
            return np.errstate(all="ignore")(function)  # As silent as machine code is.
        entry = cls(function, library, **options)
        entry.callee = cls(function, library, no_cpython_wrapper=True, **options)
        with contextlib.suppress(OSError, RuntimeError):  # No folder to cache in is writable.
            entry._cache = SourceCache(function)
        return entry

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self if self.overloads else self.callee)


@contextlib.contextmanager
def _hurrying(context: Any, library: type[_Library]) -> Iterator[None]:
    """numba holds its lock meanwhile. It makes many objects, which the collector would rescan."""
    with contextlib.suppress(AttributeError, OSError, ValueError):  # There may be no stderr.
        if sys.stderr.isatty() if compilations.announcing is None else compilations.announcing:
            print("swap-agents: compiling, which later runs will not need", file=sys.stderr)
    compilations.announcing = False
    context.refresh()  # Its runtime must be built in the usual way.
    codegen, collecting = context.codegen(), gc.isenabled()
    usual = getattr(codegen, "_library_class", None)
    codegen._library_class = library if _KNOWN_NUMBA else usual
    gc.disable()
    try:
        yield
    finally:
        codegen._library_class = usual
        if collecting:
            gc.enable()
