"""The first run on a machine, which compiles the solvers: saying so, and sharing the work with a second core.

The solvers are the same for all models, so another process can compile them into the cache while this one
generates the model and compiles its kernels. Run as a script, this module is that process.
"""

import gc
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from burstgen.base import memo
from burstgen.base.errors import OutputError
from burstgen.base.files import cache_folder, check_writable

NOTICE = "Compiling the solvers for this machine. This is done once, and takes up to a minute."
_SOLVERS = "burstgen.runtime.solvers."
_HELPED = {
    "theta": ("theta.time_loop", "theta.scheme"),
    "adaptive": ("adaptive.tiles.time_loop", "adaptive.tiles.dormand_prince", "adaptive.tiles.rodas"),
}
"""The modules that the other process compiles. This one has time for the rest."""
_LONGEST_WAIT = 300


def _installation(method: str) -> str:
    """Changes when the solvers probably do. This is quick, and a wrong guess costs only time."""
    from importlib import metadata

    sources = (Path(__file__).parents[1] / "runtime").glob("**/*.py")
    return repr((method, metadata.version("numba"), sorted(file.stat().st_mtime for file in sources)))


def _start_helper(method: str) -> "subprocess.Popen[bytes] | None":
    from burstgen.base.machine import available_cores

    with suppress(OSError, OutputError):
        if available_cores() > 1:
            check_writable(cache_folder() / "trial")  # The cache is the only way to hand the result over.
            quiet = subprocess.DEVNULL
            return subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, method], stdin=quiet, stdout=quiet, stderr=quiet
            )
    return None


def _is_solver(module: str) -> bool:
    """Some modules among the solvers make kernels instead, which are different for each model."""
    return module.startswith(_SOLVERS) and not hasattr(sys.modules[module], "compile_traced")


@contextmanager
def compiling(method: str | None = None, threads: int | None = None) -> Iterator[None]:
    """Say once if the body has to compile a solver. That of `method` is compiled beside it, if it is needed."""
    key = _installation(method) if method in _HELPED and threads != 1 else None
    first = key is not None and memo.recall("memo", key) is None
    helper = _start_helper(str(method)) if first else None
    from burstgen.runtime.native.jit import before_compiling

    said = False

    def listener(module: str) -> None:
        nonlocal said
        if not _is_solver(module):
            return
        if not said:
            said = True
            print(NOTICE, file=sys.stderr, flush=True)
        if helper and module.removeprefix(_SOLVERS) in _HELPED[str(method)]:
            try:
                helper.wait(_LONGEST_WAIT)
            except subprocess.TimeoutExpired:
                helper.kill()

    before_compiling.append(listener)
    try:
        yield
        if key and first:
            memo.keep("memo", key, b"")
    finally:
        before_compiling.remove(listener)
        if helper:
            helper.kill()
            helper.wait()


if __name__ == "__main__":
    gc.disable()
    from burstgen.runtime.simulator import compile_solvers

    compile_solvers(sys.argv[1])
    os._exit(0)  # The other process is waiting, and tidying up millions of objects takes a while.
