"""numba's `njit` with the project's options and an on-disk cache that cannot serve stale or damaged code.

numba's own cache ignores changes in other files and in options, needs a writable package folder, and numbers
its entries through an index that two processes can race for. Here an entry is one checksummed file, named by
a hash of everything that the machine code depends on.
"""

import functools
import hashlib
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys

from burstgen.base.errors import OutputError
from burstgen.base.files import cache_folder, replacing

_IMPORT = re.compile(r"^from (burstgen\.[\w.]+) import (\w*)", re.MULTILINE)
_DIGEST_BYTES = 32


@functools.cache
def _source(module: str) -> str:
    path = getattr(sys.modules.get(module), "__file__", None)
    return Path(path).read_text(encoding="utf-8") if path else ""


@functools.cache
def source_stamp(module: str) -> str:
    """A hash of a module and of all that it imports from burstgen, directly or not."""
    reached, waiting = set(), [module, __name__]
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            for package, first in _IMPORT.findall(_source(name)):
                waiting += [package, f"{package}.{first}"]
    return hashlib.sha256("".join(map(_source, sorted(reached))).encode()).hexdigest()


class _Cache(caching.NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = (function.__module__, function.__qualname__, source_stamp(function.__module__))

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = repr((self._name, str(signature), codegen.magic_tuple(), numba.__version__, sys.version))
        return cache_folder() / "native" / hashlib.sha256(key.encode()).hexdigest()[:40]

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            stored = self._path(signature, context.codegen()).read_bytes()
        except OSError:
            return None
        digest, payload = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
        if hashlib.sha256(payload).digest() != digest:
            return None
        # Finished code needs only numba's runtime, not the half second that loading its compiler takes.
        rtsys.initialize(context)
        return compiler.CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:
            return
        payload = serialize.dumps(result._reduce())
        # Without room for the entry, the next process merely compiles again.
        with suppress(OutputError), replacing(self._path(signature, result.codegen)) as scratch:
            scratch.write_bytes(hashlib.sha256(payload).digest() + payload)


def jit(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Compile on first call, without the GIL and with IEEE division. Takes numba's options."""
    if function is None:
        return functools.partial(jit, **options)
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    dispatcher._cache = _Cache(function)
    return dispatcher


def address_of(function: Any, *argument_types: Any) -> int:
    """Compile a function for these types, and give its address for `pointers.call` or `pointers.invoke`."""
    if argument_types not in function.overloads:
        function.compile(argument_types)
    result = function.overloads[argument_types]
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


entry = jit(_nrt=False, no_rewrites=True)
"""For a solver that Python calls and that allocates nothing."""

internal = jit(_nrt=False, no_rewrites=True, no_cpython_wrapper=True)
"""For what only compiled code calls. Called from Python, it would crash."""

inlined = jit(_nrt=False, no_rewrites=True, no_cpython_wrapper=True, forceinline=True)
"""An `internal` function that is always merged into its caller."""
