"""Making sure that a built folder's kernels are arithmetic and nothing else, since folders are passed around too."""

import ast
import marshal
import re
from types import CodeType

from burstgen.base.errors import ModelError
from burstgen.base.memo import remembered
from burstgen.runtime.native import functions
from burstgen.runtime.native.jit import source_stamp

_IMPORTS = {"burstgen.runtime.native.kernel": {"kernel"}, functions.__name__: set(functions.__all__)}
_CALLABLE = {"given", *functions.__all__}
_PLAIN = (
    *(ast.Module, ast.Expr, ast.arguments, ast.arg, ast.alias, ast.Assign, ast.AugAssign, ast.Subscript),
    *(ast.Constant, ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop, ast.expr_context),
)
_VARIABLE = re.compile(r"[A-Z][A-Za-z0-9_]*|v_\w*|x\d+|[ypfmr]|out|check|given")


def _is_allowed(node: ast.AST) -> bool:
    if isinstance(node, _PLAIN):
        return True
    if isinstance(node, ast.Name):
        known = isinstance(node.ctx, ast.Load) and (node.id in _CALLABLE or node.id == "kernel")
        return known or (
            bool(_VARIABLE.fullmatch(node.id)) and (node.id != "given" or isinstance(node.ctx, ast.Load))
        )
    if isinstance(node, ast.Call):
        return isinstance(node.func, ast.Name) and node.func.id in _CALLABLE
    if isinstance(node, ast.ImportFrom):
        return all(
            name.name in _IMPORTS.get(node.module or "", ()) and not name.asname for name in node.names
        )
    return isinstance(node, ast.FunctionDef) and all(
        ast.unparse(mark) == "kernel" for mark in node.decorator_list
    )


def compile_kernels(source: str, name: str) -> CodeType:
    """Checking a large model takes seconds, so its bytecode is cached."""
    key = source_stamp(__name__) + name + source
    code: CodeType = marshal.loads(remembered(key, lambda: marshal.dumps(_check_and_compile(source, name))))
    return code


def _check_and_compile(source: str, name: str) -> CodeType:
    """With no attributes, no built-ins and only our own functions to call, the code can reach nothing else."""
    try:
        tree = ast.parse(source)
        line = next((getattr(node, "lineno", 1) for node in ast.walk(tree) if not _is_allowed(node)), None)
    except SyntaxError as error:
        line = error.lineno or 1
    if line is not None:
        raise ModelError(
            f"{name}: kernels.py:{line} is not code that burstgen generates. Build the model again."
        )
    return compile(tree, f"<kernels of {name}>", "exec")
