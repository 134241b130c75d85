"""The one way a kernel is compiled and cached."""

import functools
import hashlib
import logging
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import platformdirs
from llvmlite import ir
from numba.core import event

log = logging.getLogger(__name__)
intrinsic: Any = numba.extending.intrinsic


@functools.cache
def _cache_folder() -> str | None:
    """A writable folder named after the source of all kernels, or None.

    numba notices a change in a kernel's own file but not in a callee's, hence the name.
    """
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        if b"@kernel" in (source := path.read_bytes()):
            digest.update(source)
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("neurosim")
    folder = Path(root, digest.hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return str(folder)


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """`@kernel`, or `@kernel(option=…)`: numba.njit without the GIL, cached wherever that is possible."""
    if function is None:
        return functools.partial(kernel, **options)
    config: Any = numba.config
    folder, theirs = _cache_folder(), config.CACHE_DIR
    config.CACHE_DIR = folder or theirs  # read when a function is decorated
    try:
        return numba.njit(nogil=True, cache=folder is not None, error_model="numpy", **options)(function)
    finally:
        config.CACHE_DIR = theirs


@intrinsic
def popcount(typing_context: Any, word: Any) -> Any:
    """The number of set bits. LLVM vectorises it, and emulates it on a CPU without the instruction."""
    return word(word), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


@intrinsic
def leading_zeros(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctlz(arguments[0], context.get_constant(numba.boolean, False))

    return word(word), generate


@intrinsic
def look_up(typing_context: Any, table: Any, index: Any) -> Any:
    """table[index] by a scalar load. Left to itself LLVM uses vector gathers, which are slower."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(table)(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], index, numba.intp)
        return builder.load_atomic(builder.gep(data, [offset]), "unordered", table.dtype.bitwidth // 8)

    return table.dtype(table, index), generate


@intrinsic
def prefetch(typing_context: Any, table: Any, index: Any) -> Any:
    """Start to bring table[index] into the cache. Only a hint, so an index past the end is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(table)(context, builder, arguments[0]).data
        entry = builder.gep(data, [context.cast(builder, arguments[1], index, numba.intp)])
        address, flag = builder.bitcast(entry, ir.IntType(8).as_pointer()), ir.IntType(32)
        form = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], form)
        builder.call(function, [address, flag(0), flag(3), flag(1)])  # to be read, kept close, and data
        return context.get_dummy_value()

    return numba.none(table, index), generate


class _Announcement(event.Listener):
    """Explains the pause of a first run, once."""

    made = False

    def on_start(self, compilation: Any) -> None:
        if not self.made and compilation.data["dispatcher"].py_func.__module__.startswith("neurosim."):
            self.made = True
            kept = "later runs reuse them" if _cache_folder() else "set NUMBA_CACHE_DIR to keep them"
            log.info("Compiling the kernels for this kind of run; %s.", kept)

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcement())
