"""Building a model: read, lower, emit, and keep the result under a hash of all that it came from."""

import functools
import hashlib
import os
from collections.abc import Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from burstgen.base.errors import ModelError, OutputError
from burstgen.base.files import PathLike, cache_folder
from burstgen.codegen.read.containers import contents_of
from burstgen.codegen.read.sources import (
    as_paths,
    fingerprint,
    is_shipped,
    locate,
    split_choice,
    with_shipped_spec,
)
from burstgen.runtime.built.program import Program
from burstgen.runtime.built.store import MANIFEST, check_destination, read_program, write_program
from burstgen.runtime.simulator import Simulator, compile_kernels


@functools.cache
def _generator_stamp() -> bytes:
    """Changes whenever the same files could give another build."""
    root = Path(__file__).resolve().parents[1]
    patterns = ("base/*.py", "codegen/**/*.py", "runtime/built/*.py", "templates/*.j2")
    files = [file for pattern in patterns for file in root.glob(pattern)]
    libraries = [metadata.version(name).encode() for name in ("sympy", "python-libsbml")]
    return hashlib.sha256(b"".join([*(file.read_bytes() for file in sorted(files)), *libraries])).digest()


def _generate(model: PathLike, specs: Sequence[PathLike]) -> Program:
    from burstgen.codegen.derive.system import lower
    from burstgen.codegen.emit.program import emit
    from burstgen.codegen.read.reading import read_model

    frozen = read_model(model, specs)
    try:
        return Program(*emit(lower(frozen)))
    except ModelError as error:
        raise type(error)(f"{model}: {error}") from error
    except RecursionError as error:
        raise ModelError(
            f"{model}: its formulas nest too deeply. Name parts of them by assignment rules."
        ) from error


def _cached(model: PathLike, specs: Sequence[PathLike]) -> Program:
    inputs = fingerprint(model, specs)
    folder = cache_folder() / "builds" / hashlib.sha256(_generator_stamp() + inputs.encode()).hexdigest()[:32]
    with suppress(ModelError):
        program = read_program(folder)
        contents_of(locate(model), split_choice(model)[1]).warn()
        return program
    program = _generate(model, specs)
    # Processes that race here write the same bytes. Without a usable cache, the next one merely builds again.
    if fingerprint(model, specs) == inputs:
        with suppress(OutputError):
            write_program(program, folder, disposable=True)
    return program


def _is_built(model: PathLike) -> bool:
    """A folder that merely has a shipped model's name does not hide that model."""
    is_folder = os.path.isdir(model)  # noqa: PTH112  pathlib's version raises on odd names.
    return is_folder and ((Path(model) / MANIFEST).exists() or not is_shipped(model))


def build(
    model: PathLike, spec: PathLike | Sequence[PathLike] | None = None, out: PathLike | None = None
) -> Simulator:
    """Generate the simulator of a model, or fetch it from the user's cache if none of its files has changed.

    Args:
        model: An SBML file, a COMBINE archive, a YAML or Antimony model, a built folder or a shipped model's name.
        spec: Spec files or names of shipped ones, each laid over the model's own and the ones before.
        out: A folder to write the simulator to, which also compiles it. Otherwise the first run does.
    """
    model, specs = (
        with_shipped_spec(model, as_paths(spec)) if not _is_built(model) else (model, as_paths(spec))
    )
    if out is not None:
        check_destination(out)
    if _is_built(model) and specs:
        raise ModelError(
            f"{model}: a built simulator cannot take further spec files. Name the model it was built from."
        )
    program = read_program(model) if _is_built(model) else _cached(model, specs)
    simulator = Simulator(program)
    if out is not None:
        write_program(program, out)
        compile_kernels(simulator)
    return simulator
