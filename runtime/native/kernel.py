"""The decorator of generated kernels."""

import hashlib
import threading
import types as python_types
from collections.abc import Callable
from typing import Any

from numba import types

from burstgen.runtime.native import functions
from burstgen.runtime.native.jit import internal
from burstgen.runtime.native.lanes import FLOATS, procedure

_LOCK = threading.Lock()
_COMPILED: dict[str, Any] = {}


def address_of(function: Any, *, lanes: bool, last: Any = None) -> int:
    """Compile a numba function of four pointers for one cell or for lanes, and give its address for `call`."""
    pointer = types.CPointer(FLOATS if lanes else types.float64)
    signature = (pointer, pointer, pointer, last or pointer)
    if signature not in function.overloads:
        function.compile(signature)
    result = function.overloads[signature]
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


class kernel:  # noqa: N801
    """Straight-line code over at most four sequences of numbers.

    Called from Python it works on numpy arrays. numba compiles it when its address is first asked for.
    """

    def __init__(self, function: Callable[..., None]) -> None:
        self._function = function
        self.__doc__ = function.__doc__
        self._addresses: dict[bool, int] = {}

    def __call__(self, *sequences: Any) -> None:
        self._function(*sequences)

    def address(self, *, lanes: bool) -> int:
        if lanes not in self._addresses:
            with _LOCK:
                self._addresses[lanes] = address_of(self._dispatcher(), lanes=lanes)
        return self._addresses[lanes]

    def _dispatcher(self) -> Any:
        """One numba function for each distinct computation, whichever models it stands in."""
        code, scope = self._function.__code__, self._function.__globals__
        names = [name if hasattr(functions, name) else scope[name] for name in code.co_names]
        identity = repr((code.co_argcount, code.co_code, code.co_consts, names))
        name = f"{code.co_name}_{hashlib.sha256(identity.encode()).hexdigest()[:32]}"
        if name not in _COMPILED:
            scope = {"__name__": __name__, "_body": procedure(self._function)}
            # The name keys the cache and the linker's symbol, so it must differ wherever the code does.
            renamed = _shell.__code__.replace(co_name=name, co_qualname=name)
            _COMPILED[name] = internal(python_types.FunctionType(renamed, scope))
        return _COMPILED[name]


_body: Any = None


def _shell(a: Any, b: Any, c: Any, d: Any) -> None:
    _body(a, b, c, d)
