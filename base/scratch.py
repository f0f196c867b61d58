"""Names for files that are still being written, and clearing away those that a killed process left."""

import functools
import hashlib
import os
import re
import shutil
import socket
import time
import uuid
from contextlib import suppress
from pathlib import Path

PREFIX = ".partial-"
_NAME = re.compile(rf"{re.escape(PREFIX)}(?:(\w{{8}})-(\d{{1,10}})-)?[0-9a-f]{{32}}(\.[^.]*)?")
_ABANDONED_AFTER = 7 * 24 * 3600
"""Seconds without a write. Of a process on another machine nothing else is known."""


@functools.cache
def _machine() -> str:
    """The same for processes that can see each other. Containers may share a host's name but not its process ids."""
    namespace = os.path.realpath("/proc/self/ns/pid").rpartition("/")[2]
    return hashlib.sha256(f"{socket.gethostname()} {namespace}".encode()).hexdigest()[:8]


def scratch_in(folder: Path, suffix: str = "") -> Path:
    return folder / f"{PREFIX}{_machine()}-{os.getpid()}-{uuid.uuid4().hex}{suffix}"


def _is_abandoned(path: Path, machine: str | None, process: str | None) -> bool:
    import psutil

    if machine == _machine() and process:
        return not psutil.pid_exists(int(process))
    return time.time() - path.lstat().st_mtime > _ABANDONED_AFTER


def sweep(folder: Path) -> None:
    """Delete the scratch files and folders that no process will finish."""
    with suppress(OSError):
        for name in os.listdir(folder):  # noqa: PTH208  The cache has thousands of entries, and paths are slow.
            if match := _NAME.fullmatch(name):
                with suppress(OSError, OverflowError):
                    if _is_abandoned(path := folder / name, match[1], match[2]):
                        shutil.rmtree(path) if path.is_dir() else path.unlink()
