"""How kernels are compiled, cached and announced."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event, types
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import lower_builtin, type_callable

from tiercut_solvers.control import COMPILING, Control
from tiercut_solvers.errors import InputError
from tiercut_solvers.interpreting import Kernel, decline_compilation, map_fields

Function = TypeVar("Function", bound=Callable[..., Any])
# Widens an array's element in a kernel. To a type checker all a kernel's integers are `int`.
int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]
# How many entries of a list ahead a kernel prefetches.
AHEAD = 32
# Numba tells every listener of every compilation. A solve's own threads inherit its watcher.
_watcher: ContextVar[event.Listener | None] = ContextVar("watcher", default=None)
_uncached: list[Callable[..., Any]] = []


class _QuickCache(FunctionCache):
    """Loads a kernel without first importing the rest of the compiler, and SciPy with it."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Machine code needs only the runtime. Numba holds its lock, and refreshes before compiling.
        target_context.refresh = partial(rtsys.initialize, target_context)
        try:
            return super().load_overload(sig, target_context)
        finally:
            del target_context.refresh


def _compile(function: Function, **flags: Any) -> Function:
    flags.update(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    try:
        compiled = numba.njit(cache=True, **flags)(function)
    except RuntimeError:
        # Neither the install folder nor the user's cache can be written: compile every time.
        _uncached.append(function)
        return _as_kernel(numba.njit(**flags)(function))
    if type(cache := getattr(compiled, "_cache", None)) is FunctionCache:
        cache.__class__ = _QuickCache
    return _as_kernel(compiled)


def _as_kernel(function: Function) -> Function:
    # With NUMBA_DISABLE_JIT it is still a plain function.
    if numba.extending.is_jitted(function):
        function.__class__ = Kernel
        cast(Kernel, function).plain = cast(Kernel, function).py_func
    return function


def interpreted_as(twin: Function) -> Callable[[Function], Function]:
    """Give a kernel a twin in NumPy, to run where it is not compiled. Test that they agree."""

    def attach(function: Function) -> Function:
        cast(Kernel, function).plain = twin
        return function

    return attach


def interpreted_on_views(function: Function) -> Function:
    """Interpret a kernel on memory views, whose Python numbers are faster than NumPy's.

    It may only index its arrays, none of them of 32-bit floats, and may not apply `~` to a bool.
    """

    def view(value: Any) -> Any:
        return value.data if isinstance(value, np.ndarray) else value

    def twin(*arguments: Any) -> Any:
        return cast(Kernel, function).py_func(*map_fields(view, arguments))

    return interpreted_as(cast(Function, twin))(function)


def require_cache() -> None:
    """Refuse to compile ahead where nothing compiled can be kept."""
    if _uncached:
        raise InputError(
            "There is no place to keep compiled kernels: the install folder and the user's cache "
            "are read-only. Set NUMBA_CACHE_DIR to a folder that can be written."
        )


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. The cache misses edits to callees in other files."""
    return _compile(function)


def no_alloc_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, compiled without reference counting."""
    return _compile(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A helper that only kernels call. It allocates nothing, and merges into its caller."""
    flags = {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True}
    return _as_kernel(numba.njit(error_model="numpy", no_cfunc_wrapper=True, **flags)(function))


def prefetch(array: np.ndarray, row: int) -> None:
    """In a kernel, ask for a row that will be needed soon. It is a hint, and reads nothing."""


@type_callable(prefetch)
def _type_prefetch(_: Any) -> Any:
    return lambda array, row: types.none(array, types.int64)


@lower_builtin(prefetch, types.Array, types.int64)
def _lower_prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, i32 = signature.args[0], ir.IntType(32)
    array = context.make_array(kind)(context, builder, arguments[0])
    index = [arguments[1], *[ir.IntType(64)(0)] * (kind.ndim - 1)]
    item = cgutils.get_item_pointer(context, builder, kind, array, index)
    hint = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, i32, i32, i32])
    function = cgutils.get_or_insert_function(builder.module, hint, "llvm.prefetch.p0")
    # For reading, into every level of the cache, as data.
    builder.call(function, [builder.bitcast(item, cgutils.voidptr_t), i32(0), i32(3), i32(1)])
    return context.get_dummy_value()


def unsigned(index: int) -> int:
    """In a kernel, promise that an index is below 2^32, and spare the test for a negative one."""
    return index


@type_callable(unsigned)
def _type_unsigned(_: Any) -> Any:
    return lambda index: types.uint32(types.int64)


@lower_builtin(unsigned, types.int64)
def _lower_unsigned(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.trunc(arguments[0], ir.IntType(32))


def cache_lines(rows: int) -> np.ndarray:
    """A table of zeros in which each row of eight columns is one cache line."""
    memory = np.zeros(8 * rows + 8, dtype=np.int64)
    return memory[-memory.ctypes.data // 8 % 8 :][: 8 * rows].reshape(rows, 8)


class _CompileWatcher(event.Listener):
    def __init__(self, control: Control) -> None:
        self._control = control
        self._depth = 0
        self._started = 0.0
        self.seconds = 0.0

    def on_start(self, _: event.Event) -> None:
        if _watcher.get() is not self:
            return
        decline_compilation()
        if self._depth == 0:
            if not self._started:
                self._control.report(COMPILING)
            self._started = time.monotonic()
        self._depth += 1

    def on_end(self, _: event.Event) -> None:
        if _watcher.get() is not self or not self._depth:
            return
        self._depth -= 1
        if self._depth == 0:
            spent = time.monotonic() - self._started
            self.seconds += spent
            self._control.extend(spent)


@contextmanager
def watch_compilation(control: Control) -> Iterator[_CompileWatcher]:
    """Announce compilation, time it, and keep it from using up the time limit."""
    watcher = _CompileWatcher(control)
    token = _watcher.set(watcher)
    try:
        with event.install_listener("numba:compile", watcher):
            yield watcher
    finally:
        _watcher.reset(token)
