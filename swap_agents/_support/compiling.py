"""The decorators for compiled passes, set up so that a first run compiles as little as it can.

A pass is compiled when Python first calls it. Keep it to plain loops: numba builds each NumPy
function that it meets from source, which for an assignment to a slice takes seconds.
"""

import contextlib
import gc
import sys
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
from numba.core import event, types
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import CPUDispatcher

from swap_agents._support.compile_cache import SourceCache

_Function = TypeVar("_Function", bound=Callable[..., Any])
# _Library leans on numba's internals, so a later release compiles in its own, slower way.
_KNOWN_NUMBA = numba.version_info.short <= (0, 68)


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
            if self.attribute and not (function.is_declaration or function.attributes):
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


class _Pass(CPUDispatcher):  # type: ignore[misc]
    """Attributes are set by `of`. A pass that only other passes call needs no wrapper or cache."""

    library: type[_Library]
    callee: "_Pass"

    @classmethod
    def of(cls, function: Any, library: type[_Library], **options: bool) -> Any:
        if numba.config.DISABLE_JIT:
            return function
        settings = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
        entry = cls(function, targetoptions=settings)
        entry.callee = cls(function, targetoptions=settings | {"no_cpython_wrapper": True})
        entry.library = entry.callee.library = library
        with contextlib.suppress(OSError, RuntimeError):  # No folder to cache in is writable.
            entry._cache = SourceCache(function)
        return entry

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self if self.overloads else self.callee)


class Compilations(event.Listener):  # type: ignore[misc]
    """Surrounds each compilation of a pass, and explains the first pause.

    Attributes:
        announcing: whether to explain it. None does so only on a terminal.
    """

    announcing: bool | None = None

    def __init__(self) -> None:
        self._under_way: list[contextlib.ExitStack] = []

    def on_start(self, started: Any) -> None:
        self._under_way.append(contextlib.ExitStack())
        if isinstance(dispatcher := started.data["dispatcher"], _Pass):
            self._announce()
            self._under_way[-1].enter_context(_hurrying(dispatcher))

    def on_end(self, ended: Any) -> None:
        if self._under_way:  # Or it began before this module was imported.
            self._under_way.pop().close()

    def _announce(self) -> None:
        with contextlib.suppress(AttributeError, OSError, ValueError):  # There may be no stderr.
            if sys.stderr.isatty() if self.announcing is None else self.announcing:
                print("swap-agents: compiling, which later runs will not need", file=sys.stderr)
        self.announcing = False


@contextlib.contextmanager
def _hurrying(dispatcher: _Pass) -> Iterator[None]:
    """numba holds its lock meanwhile. It makes many objects, which the collector would rescan."""
    dispatcher.targetctx.refresh()  # Its runtime must be built in the usual way.
    codegen, collecting = dispatcher.targetctx.codegen(), gc.isenabled()
    usual = getattr(codegen, "_library_class", None)
    codegen._library_class = dispatcher.library if _KNOWN_NUMBA else usual
    gc.disable()
    try:
        yield
    finally:
        codegen._library_class = usual
        if collecting:
            gc.enable()


event.register("numba:compile", compilations := Compilations())
