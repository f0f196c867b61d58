"""numba's `njit` with the project's options and an on-disk cache that cannot serve stale or damaged code.

numba's own cache ignores changes in other files and in options, needs a writable package folder, and numbers
its entries through an index that two processes can race for. Here an entry is one checksummed file, named by
a hash of everything that the machine code depends on.
"""

import functools
import hashlib
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from burstgen.base import memo
from burstgen.runtime.native import internals
from burstgen.runtime.native.internals import address_of as address_of

_IMPORT = re.compile(r"^from (burstgen\.[\w.]+) import (\w*)", re.MULTILINE)

before_compiling: list[Callable[[str], None]] = []
"""Each is called with a function's module whenever the cache lacks that function."""


@functools.cache
def _source(module: str) -> str:
    path = getattr(sys.modules.get(module), "__file__", None)
    return Path(path).read_text(encoding="utf-8") if path else ""


@functools.cache
def source_stamp(module: str) -> str:
    """A hash of a module and of all that it imports from burstgen, directly or not, except the cache itself."""
    reached, waiting = set(), [module, __name__]
    while waiting:
        if (name := waiting.pop()) not in reached and name != memo.__name__:
            reached.add(name)
            for package, first in _IMPORT.findall(_source(name)):
                waiting += [package, f"{package}.{first}"]
    return hashlib.sha256("".join(map(_source, sorted(reached))).encode()).hexdigest()


class _Store:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._module = function.__module__
        self._name = (function.__module__, function.__qualname__, source_stamp(function.__module__))

    def _key(self, signature: Any) -> str:
        return repr((self._name, str(signature), internals.processor(), numba.__version__))

    def load(self, signature: Any) -> bytes | None:
        code = memo.recall("native", self._key(signature))
        if code is None and before_compiling:
            for listener in before_compiling:
                listener(self._module)
            # A listener may have waited for another process to compile it.
            code = memo.recall("native", self._key(signature))
        return code

    def save(self, signature: Any, code: bytes) -> None:
        memo.keep("native", self._key(signature), code)


def jit(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Compile on first call, without the GIL and with IEEE division. Takes numba's options."""
    if function is None:
        return functools.partial(jit, **options)
    return internals.dispatcher(function, _Store(function), nogil=True, error_model="numpy", **options)


entry = jit(_nrt=False, no_rewrites=True)
"""For a solver that Python calls and that allocates nothing."""

internal = jit(_nrt=False, no_rewrites=True, no_cpython_wrapper=True)
"""For what only compiled code calls. Called from Python, it would crash."""

inlined = jit(_nrt=False, no_rewrites=True, no_cpython_wrapper=True, forceinline=True)
"""An `internal` function that is always merged into its caller."""
