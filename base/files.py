"""Writing files whole or not at all, and the place of the user's cache."""

import errno
import os
import re
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import platformdirs

from burstgen.base.errors import OutputError

PathLike = str | os.PathLike[str]


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which takes the place of `path` once it is written."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise OutputError(f"{path}: this is not a regular file. Name a file to write.")
    scratch = target.with_name(f".partial-{uuid.uuid4().hex}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise OutputError(
            f"{path}: cannot be written ({reason}). Free space or choose another place."
        ) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def check_writable(path: PathLike) -> None:
    """Fail before a long computation rather than after it."""
    target = Path(os.path.realpath(path))
    nearest = next(folder for folder in target.parents if os.path.lexists(folder))
    try:
        if target.is_dir():
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise OutputError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from error


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def as_text(entry: Any) -> Any:
    """An entry for a CSV file. Spreadsheets would run a label that starts like a formula."""
    return f"'{entry}" if isinstance(entry, str) and re.match(r"\s*[-=+@]|[\t\r]", entry) else entry


def cache_folder() -> Path:
    """Where builds and machine code are kept: `BURSTGEN_CACHE`, or the platform's cache folder."""
    return Path(os.environ.get("BURSTGEN_CACHE") or platformdirs.user_cache_dir("burstgen"))


def protect_inputs(inputs: Iterable[PathLike], *outputs: PathLike | None) -> None:
    """Refuse outputs that would replace an input or each other, under whatever name or link."""

    def identity(path: PathLike) -> object:
        try:
            status = Path(path).stat()
        except (OSError, ValueError):
            return os.path.normcase(os.path.realpath(path))
        return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)

    taken = set(map(identity, inputs))
    for output in (path for path in outputs if path):
        if identity(output) in taken:
            raise OutputError(
                f"{output}: this command already reads or writes that file. Choose another name."
            )
        taken.add(identity(output))
