"""Writing files whole or not at all, and the place of the user's cache."""

import errno
import itertools
import os
import re
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import platformdirs

from burstgen.base.errors import OutputError
from burstgen.base.scratch import PREFIX, scratch_in, sweep

PathLike = str | os.PathLike[str]

_WAITS = (0.05, 0.2, 0.5, 1.0, 2.0)
_DEVICE = re.compile(r"(con|prn|aux|nul|com[\d¹²³]|lpt[\d¹²³]|conin\$|conout\$) *(\..*)?", re.IGNORECASE)
_CLUTTER = (
    *(f"{PREFIX}*", ".ds_store", "._*", ".localized", "icon\r", ".directory", ".nfs*"),
    *("thumbs.db", "ehthumbs.db", "desktop.ini", ".ipynb_checkpoints"),
)


def is_device(name: str) -> bool:
    """Whether Windows keeps this name for a device, so that no file or folder can have it."""
    return bool(_DEVICE.fullmatch(name))


def is_clutter(name: str) -> bool:
    """Whether a file browser or a killed run left this in a folder, which is still empty to its owner."""
    return any(fnmatchcase(name.lower(), pattern) for pattern in _CLUTTER)


def reason(error: OSError) -> str:
    return os.strerror(error.errno) if error.errno else str(error)


def replace_patiently(source: Path, target: Path) -> None:
    """On Windows a file cannot be replaced while it is open, and virus scanners open each new one for a moment."""
    for wait in _WAITS:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(wait)
    source.replace(target)


def _set_aside(scratch: Path, target: Path) -> Path:
    names = (target.with_name(f"{target.stem}-{n}{target.suffix}") for n in itertools.count(2))
    return scratch.rename(next(name for name in names if not os.path.lexists(name)))


@contextmanager
def replacing(path: PathLike, *, keep: bool = True) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which takes the place of `path` once it is written.

    If `path` then cannot be replaced, the error names another file that has the content, unless `keep` is false.
    That is an error and no warning, since whatever comes next would read the old file.
    """
    target = Path(os.path.realpath(path))
    scratch = scratch_in(target.parent, target.suffix)
    try:
        _check_name(path, target)
        target.parent.mkdir(parents=True, exist_ok=True)
        sweep(target.parent)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        try:
            replace_patiently(scratch, target)
        except OSError as error:
            if not keep or not os.path.lexists(target):
                raise
            kept = _set_aside(scratch, target)
            raise OutputError(
                f"{path}: cannot be replaced ({reason(error)}), perhaps because another program has it open. "
                f"The new file is saved as {kept} instead."
            ) from error
    except OSError as error:
        raise OutputError(
            f"{path}: cannot be written ({reason(error)}). Free space or choose another place."
        ) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def _check_name(path: PathLike, target: Path) -> None:
    if sys.platform == "win32" and (device := next(filter(is_device, Path(path).parts), None)):
        raise OutputError(f"{path}: Windows keeps the name '{device}' for a device. Choose another name.")
    if target.exists() and not target.is_file():
        raise OutputError(f"{path}: this is not a regular file. Name a file to write.")


def check_writable(path: PathLike) -> None:
    """Fail before a long computation rather than after it."""
    target = Path(os.path.realpath(path))
    try:
        if target.is_dir():
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
        _check_name(path, target)
        nearest = next((folder for folder in target.parents if os.path.lexists(folder)), None)
        if nearest is None:
            raise OutputError(
                f"{path}: there is no drive {target.anchor}. Connect it or choose another place."
            )
        sweep(nearest)
        # One attempt: on Windows, `tempfile` tries two billion names in a folder that it may not write to.
        (trial := scratch_in(nearest)).touch(exist_ok=False)
        with suppress(OSError):
            trial.unlink()
    except OSError as error:
        raise OutputError(f"{path}: cannot be written ({reason(error)}). Choose another place.") from error
    try:
        if target.exists():
            replace_patiently(target, target)  # This changes nothing, and fails where replacing it would.
    except OSError as error:
        raise OutputError(
            f"{path}: cannot be replaced ({reason(error)}). Close it in the program that has it open, "
            "such as Excel or a Python session that holds an earlier run, or choose another name."
        ) from error


def write_text(path: PathLike, text: str, *, keep: bool = True) -> None:
    with replacing(path, keep=keep) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


_FORMULA = re.compile(r"'*(?:\s*[-=+@]|[\t\r])")


def as_text(entry: Any) -> Any:
    """A heading or an entry for a CSV file. Spreadsheets would run one that starts like a formula."""
    return f"'{entry}" if isinstance(entry, str) and _FORMULA.match(entry) else entry


def from_text(entry: str) -> str:
    """What `as_text` was given."""
    return entry[1:] if entry[:1] == "'" and _FORMULA.match(entry) else entry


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
