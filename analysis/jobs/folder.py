"""Taking an output folder for one study, and the scores that let an interrupted search continue."""

import hashlib
import json
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Literal

from filelock import FileLock, Timeout

from burstgen.analysis.results.fit import FORMAT
from burstgen.analysis.results.fit_files import read_json
from burstgen.base.errors import OutputError
from burstgen.base.files import is_clutter, write_text
from burstgen.base.spec import Number, Record

_FILE, _LOCK, _SCRATCH = "checkpoint.json", ".lock", ".partial-*"
_SAVE_SECONDS = 2.0


class _Stored(Record):
    format: Literal[1, 2] = 2
    began_in: int = 1
    """The format in which the run was begun. Its search goes on by the rules of that time."""
    identity: dict[str, Any]
    scores: dict[str, Number | None]


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:24]


class Checkpoint:
    """Scores by the digest of what was scored; None for what could not be. Without a path, in memory only."""

    def __init__(
        self,
        path: Path | None,
        identity: dict[str, Any],
        scores: dict[str, float | None],
        began_in: int = FORMAT,
    ) -> None:
        self.path, self.identity, self.scores, self.began_in = path, identity, scores, began_in
        self._saved, self._due = len(scores), 0.0

    def add(self, key: str, score: float | None) -> None:
        self.scores[key] = score
        if time.monotonic() >= self._due:
            began = time.monotonic()
            self.save()
            self._due = began + max(_SAVE_SECONDS, 50 * (time.monotonic() - began))

    def save(self) -> None:
        if self.path is None or (self.path.exists() and len(self.scores) == self._saved):
            return
        text = _Stored(began_in=self.began_in, identity=self.identity, scores=self.scores).model_dump_json()
        write_text(self.path, text, keep=False)
        self._saved = len(self.scores)


@contextmanager
def claim(folder: Path | None, identity: dict[str, Any]) -> Iterator[Checkpoint]:
    """Hold a folder that is new, empty, or was begun with the same identity. Any other is left untouched."""
    if folder is None:
        yield Checkpoint(None, identity, {})
        return
    identity = json.loads(json.dumps(identity))
    lock = FileLock(folder / _LOCK, timeout=0)
    try:
        _earlier_scores(folder, identity)
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise OutputError(f"{folder}: another run is writing here. Wait, or choose another folder.") from None
    except OSError as error:
        raise OutputError(
            f"{folder}: cannot be written ({error.strerror}). Choose another folder."
        ) from error
    try:
        checkpoint = Checkpoint(folder / _FILE, identity, *_earlier_scores(folder, identity))
        for leftover in folder.glob(_SCRATCH):
            with suppress(OSError):
                leftover.unlink()
        checkpoint.save()
        try:
            yield checkpoint
        finally:
            checkpoint.save()
    finally:
        lock.release()


def _earlier_scores(folder: Path, identity: dict[str, Any]) -> tuple[dict[str, float | None], int]:
    if not folder.exists():
        return {}, FORMAT
    if not folder.is_dir():
        raise OutputError(f"{folder}: this is a file. Name a folder for the results.")
    if not (folder / _FILE).exists():
        if not all(entry.name == _LOCK or is_clutter(entry.name) for entry in folder.iterdir()):
            raise OutputError(
                f"{folder}: holds other files than a study's results. Name a new or empty folder."
            )
        return {}, FORMAT
    stored = read_json(folder / _FILE, _Stored)
    changed = [key for key in identity | stored.identity if identity.get(key) != stored.identity.get(key)]
    if changed:
        raise OutputError(
            f"{folder}: belongs to a different study (what differs: {', '.join(changed)}). "
            "Choose another folder, or delete this one."
        )
    return dict(stored.scores), stored.began_in if stored.scores else FORMAT
