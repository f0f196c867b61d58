"""Every use of what numba does not promise to keep between versions. Other modules use its public API.

It also shortens numba's way to machine code. numba optimises each function three times and assembles it, and
then does both again inside each of its callers, and theirs. Here a function that only compiled code calls stays
LLVM IR. The whole is optimised and assembled once, where Python calls it or asks for its address.
"""

import copy
import gc
import pickle
from collections.abc import Callable
from typing import Any, Protocol

import numba
from numba.core import caching, cgutils, codegen, compiler, serialize
from numba.core.compiler_lock import global_compiler_lock
from numba.core.environment import lookup_environment
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global

declare_function = cgutils.get_or_insert_function
stack_variable = cgutils.alloca_once
for_range = cgutils.for_range
unpack_tuple = cgutils.unpack_tuple


class Store(Protocol):
    """Where one function's machine code is kept between processes."""

    def load(self, signature: Any) -> bytes | None: ...

    def save(self, signature: Any, code: bytes) -> None: ...


def processor() -> tuple[str, str, str]:
    """The target triple, the name and the features of the processor that code is compiled for."""
    triple, name, features = cpu_target.target_context.codegen().magic_tuple()
    return triple, name, features


def has_feature(name: str) -> bool:
    return f"+{name}" in processor()[2].split(",")


def llvm_type(kind: Any) -> Any:
    return cpu_target.target_context.get_value_type(kind)


def type_calls(function: Callable[..., Any], signature: Callable[[Any], Any]) -> None:
    """`signature` takes the types of a call's arguments, and gives None if it does not know them."""
    members = {"key": function, "generic": lambda self, arguments, keywords: signature(arguments)}
    infer_global(function, numba.types.Function(type(function.__name__, (AbstractTemplate,), members)))


def type_attributes(owner: type, attribute: Callable[[Any, str], Any]) -> None:
    members = {"key": owner, "generic_resolve": lambda self, kind, name: attribute(kind, name)}
    infer_getattr(type(owner.__name__, (AttributeTemplate,), members))


def call_address(context: Any, builder: Any, address: Any, result: Any, kinds: Any, arguments: Any) -> Any:
    """Emit a call, in numba's calling convention, to the function at an address."""
    function = builder.inttoptr(address, context.call_conv.get_function_type(result, kinds).as_pointer())
    return context.call_conv.call_function(builder, function, result, kinds, arguments)[1]


def _optimise(target: Any, module: Any) -> None:
    made = target._module_pass_manager()
    manager, *builder = made if isinstance(made, tuple) else [made]  # A pair since numba 0.62.
    manager.run(module, *builder)


class _Library(codegen.JITCodeLibrary):
    """One function with all that it calls. If `deferred`, it has no machine code until `assemble`."""

    def __init__(self, target: Any, *, deferred: bool) -> None:
        super().__init__(copy.copy(target), "burstgen")
        self.enable_object_caching()
        self.deferred, self._target = deferred, target
        # numba would write to a variable of the machine code before there is any. `assemble` does it later.
        self._codegen.set_env = lambda name, environment: None

    def add_llvm_module(self, module: Any) -> None:
        module.data_layout = self._target._data_layout
        self._final_module.link_in(module)

    def finalize(self) -> None:
        for library in dict.fromkeys(self._linking_libraries):
            self._final_module.link_in(library._get_module_for_linking(), preserve=True)
        self._finalized = True
        # Callers get it as it is now, so their code does not depend on what was assembled before.
        self._get_module_for_linking()
        if not self.deferred:
            self.assemble()

    def assemble(self) -> None:
        self.deferred = False
        _optimise(self._target, self._final_module)
        self._finalize_final_module()
        for variable in self._final_module.global_variables:
            if (environment := lookup_environment(variable.name)) is not None:
                self._target.set_env(variable.name, environment)


class _Compiler(compiler.Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        state = self.state
        state.library = _Library(state.targetctx.codegen(), deferred=state.flags.no_cpython_wrapper)
        collecting = gc.isenabled()
        gc.disable()  # Compiling makes millions of objects, and searching them for cycles frees few.
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


class _Cache(caching.NullCache):
    def __init__(self, store: Store) -> None:
        self._store = store

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (code := self._store.load(signature)) is None:
            return None
        # Finished code needs only numba's runtime, not the half second that loading its compiler takes.
        rtsys.initialize(context)
        return compiler.CompileResult._rebuild(context, *pickle.loads(code))

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.deferred and not result.library.has_dynamic_globals:
            self._store.save(signature, serialize.dumps(result._reduce()))


def dispatcher(function: Callable[..., Any], store: Store, **options: Any) -> Any:
    compiled = numba.njit(pipeline_class=_Compiler, no_cfunc_wrapper=True, **options)(function)
    compiled._cache = _Cache(store)
    return compiled


def address_of(function: Any, *argument_types: Any) -> int:
    """Compile a function for these types, and give its address for `pointers.call` or `pointers.invoke`."""
    with global_compiler_lock:
        if argument_types not in function.overloads:
            function.compile(argument_types)
        result = function.overloads[argument_types]
        if getattr(result.library, "deferred", False):
            result.library.assemble()
            function._cache.save_overload(argument_types, result)
        return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))
