"""Taking an output folder for one study."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from burstgen.analysis.jobs.records import Damaged, read_json
from burstgen.analysis.jobs.store import ARRAYS_FILE, CHECKPOINT_FILE, Checkpoint, Store
from burstgen.analysis.reports.wording import cautions
from burstgen.base.errors import OutputError
from burstgen.base.files import is_clutter

_LOCK, _SCRATCH = ".lock", ".partial-*"
_UNFINISHED = (CHECKPOINT_FILE, ARRAYS_FILE, f"{ARRAYS_FILE}-journal", "samples")
"""All that a folder holds before it has a result."""


@contextmanager
def claim(
    folder: Path | None, identity: dict[str, Any], formerly: dict[str, Any] | None = None
) -> Iterator[Store]:
    """Hold a folder that is new, empty, or was begun with the same identity. Any other is left untouched.

    `formerly` is the identity that releases before format 3 gave the same study, if that was another.
    """
    if folder is None:
        with closing(Store()) as store:
            yield store
        return
    identity, formerly = json.loads(json.dumps([identity, formerly]))
    lock = FileLock(folder / _LOCK, timeout=0)
    try:
        _earlier(folder, identity, formerly)
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise OutputError(f"{folder}: another run is writing here. Wait, or choose another folder.") from None
    except OSError as error:
        raise OutputError(
            f"{folder}: cannot be written ({error.strerror}). Choose another folder."
        ) from error
    with ExitStack() as stack:
        stack.callback(lock.release)
        store = stack.enter_context(closing(Store(folder, identity, _earlier(folder, identity, formerly))))
        if store.earlier is None and (folder / CHECKPOINT_FILE).exists():
            store.notes.append(cautions.DAMAGED_CHECKPOINT)
        for leftover in folder.glob(_SCRATCH):
            with suppress(OSError):
                leftover.unlink()
        store.save()
        stack.callback(store.save)
        yield store


def _earlier(folder: Path, identity: dict[str, Any], formerly: dict[str, Any] | None) -> Checkpoint | None:
    if not folder.exists():
        return None
    if not folder.is_dir():
        raise OutputError(f"{folder}: this is a file. Name a folder for the results.")
    names = {entry.name for entry in folder.iterdir() if entry.name != _LOCK and not is_clutter(entry.name)}
    if CHECKPOINT_FILE not in names:
        if names:
            raise OutputError(
                f"{folder}: holds other files than a study's results. Name a new or empty folder."
            )
        return None
    try:
        stored = read_json(folder / CHECKPOINT_FILE, Checkpoint, without=("began_in",))
    except Damaged:
        # Nothing tells any more which study a finished result belongs to, so that must not be written over.
        if names.issubset(_UNFINISHED):
            return None
        raise
    changed = [key for key in identity | stored.identity if identity.get(key) != stored.identity.get(key)]
    if changed and not (stored.format < 3 and stored.identity == formerly):
        raise OutputError(
            f"{folder}: belongs to a different study (what differs: {', '.join(changed)}). "
            "Choose another folder, or delete this one."
        )
    return stored
