"""The decorator of generated kernels."""

import functools
import hashlib
import threading
from collections.abc import Callable
from types import FunctionType
from typing import Any

from numba import types

from burstgen.runtime.native import functions
from burstgen.runtime.native.jit import address_of, internal
from burstgen.runtime.native.lanes import FLOATS, procedure

_LOCK = threading.Lock()
_COMPILED: dict[str, Any] = {}


def pointer_type(*, lanes: bool) -> Any:
    return types.CPointer(FLOATS if lanes else types.float64)


def compile_traced(
    function: Callable[..., None], title: str, identity: str, module: str, *, lanes: bool
) -> int:
    """The address, for `call`, of straight-line code over up to four pointers.

    `identity` must differ wherever the computation does, since it keys the cache and names the linker's symbol.
    So does the source of `module`, with what it imports. Equal kernels of different models are compiled once.
    """
    name = f"{title}_{hashlib.sha256(identity.encode()).hexdigest()[:32]}"
    with _LOCK:
        if name not in _COMPILED:
            scope = {"__name__": module, "_body": procedure(function)}
            _COMPILED[name] = internal(
                FunctionType(_shell.__code__.replace(co_name=name, co_qualname=name), scope)
            )
        return address_of(_COMPILED[name], *[pointer_type(lanes=lanes)] * 4)


class kernel:
    """Straight-line code over at most four sequences of numbers.

    Called from Python it works on numpy arrays. numba compiles it when its address is first asked for.
    """

    def __init__(self, function: Callable[..., None]) -> None:
        self._function = function
        self.__doc__ = function.__doc__
        self.names = function.__code__.co_names
        """Of the rows and the functions that it uses."""

    def __call__(self, *sequences: Any) -> None:
        self._function(*sequences)

    def using(self, replacements: dict[str, Any]) -> Callable[..., None]:
        """The same code, calling other functions."""
        return FunctionType(self._function.__code__, self._function.__globals__ | replacements)

    @functools.cached_property
    def identity(self) -> str:
        """A hash of the computation, whatever its rows are called."""
        code, scope = self._function.__code__, self._function.__globals__
        names = [name if name in functions.__all__ else scope[name] for name in code.co_names]
        return hashlib.sha256(
            repr((code.co_argcount, code.co_code, code.co_consts, names)).encode()
        ).hexdigest()

    def address(self, *, lanes: bool) -> int:
        return compile_traced(self._function, self._function.__name__, self.identity, __name__, lanes=lanes)


_body: Any = None


def _shell(a: Any, b: Any, c: Any, d: Any) -> None:
    _body(a, b, c, d)
