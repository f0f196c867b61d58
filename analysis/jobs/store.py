"""The results of tasks by their keys, so that an interrupted command continues where it stopped.

checkpoint.json     which study and version the folder belongs to, and the results that are single numbers
simulations.sqlite  the results that are named arrays

Work of another version is never mixed in. Its arrays are dropped, and its numbers are kept only if this version
reproduces the first batch of them.
"""

import io
import sqlite3
import time
import zipfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field

from burstgen.analysis.jobs.version import source_version
from burstgen.analysis.reports.wording import cautions
from burstgen.base.errors import OutputError
from burstgen.base.files import write_text
from burstgen.base.spec import Number, Record

CHECKPOINT_FILE, ARRAYS_FILE = "checkpoint.json", "simulations.sqlite"
Arrays = Mapping[str, np.ndarray]
_SAVE_SECONDS = 2.0
_DAMAGE = (sqlite3.SQLITE_ERROR, sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


class Checkpoint(Record):
    format: Literal[1, 2, 3] = 3
    version: str = ""
    """Empty before format 3."""
    identity: dict[str, Any]
    scores: dict[str, Number | None] = Field(default_factory=dict)


class Store:
    """Without a folder, in memory only. `notes` are warnings about the folder."""

    def __init__(
        self,
        folder: Path | None = None,
        identity: dict[str, Any] | None = None,
        earlier: Checkpoint | None = None,
    ) -> None:
        self.folder, self.earlier, self._identity = folder, earlier, identity or {}
        self.notes: list[str] = []
        self.foreign = earlier is not None and earlier.version != _version()
        scores = dict(earlier.scores) if earlier else {}
        self._numbers, self._unconfirmed = ({}, scores) if self.foreign else (scores, {})
        self._unsaved, self._due = earlier is None, 0.0
        self._database: sqlite3.Connection | None = None
        if folder and (folder / ARRAYS_FILE).exists() and (self.foreign or earlier is None):
            self.drop_arrays()
            self.notes += [cautions.FOREIGN_SIMULATIONS] * self.foreign

    def known(self, keys: Iterable[str]) -> dict[str, Any]:
        keys = list(keys)
        found: dict[str, Any] = {key: self._numbers[key] for key in keys if key in self._numbers}
        for key in keys if self._database or (self.folder and (self.folder / ARRAYS_FILE).exists()) else ():
            for (packed,) in self._execute("SELECT arrays FROM done WHERE key = ?", key):
                # Each array has a checksum. One that fails it is simulated again.
                with suppress(
                    zipfile.BadZipFile, ValueError, EOFError, TypeError, OSError, NotImplementedError
                ):
                    found[key] = dict(np.load(io.BytesIO(packed)))
        return found

    def put(self, key: str, result: float | Arrays | None) -> None:
        if isinstance(result, Mapping):
            packed = io.BytesIO()
            np.savez(packed, allow_pickle=False, **result)
            self._unsaved |= self.foreign and not self._database
            self._execute("INSERT OR REPLACE INTO done VALUES (?, ?)", key, packed.getvalue())
        else:
            self._numbers[key], self._unsaved = result, True
        if self._unsaved and (began := time.monotonic()) >= self._due:
            self.save()
            self._due = began + max(_SAVE_SECONDS, 50 * (time.monotonic() - began))

    def confirm(self) -> None:
        """After a batch: take over another version's numbers if they agree with all that this one has computed."""
        theirs, self._unconfirmed = self._unconfirmed, {}
        if not theirs:
            return
        pairs = np.array([(own, theirs.get(key, np.inf)) for key, own in self._numbers.items()], float)
        if np.isfinite(pairs).any() and np.allclose(
            pairs[:, 0], pairs[:, 1], rtol=1e-6, atol=0, equal_nan=True
        ):
            self._numbers = theirs | self._numbers
        else:
            self.notes.append(cautions.FOREIGN_SCORES)

    def save(self) -> None:
        if self.folder and self._unsaved and not self._unconfirmed:
            content = Checkpoint(version=_version(), identity=self._identity, scores=self._numbers)
            write_text(self.folder / CHECKPOINT_FILE, content.model_dump_json(), keep=False)
            self._unsaved = False

    def close(self) -> None:
        if self._database:
            self._database.close()
        self._database = None

    def _execute(self, statement: str, *values: Any, rebuild: bool = True) -> list[Any]:
        path = self.folder / ARRAYS_FILE if self.folder else ":memory:"
        try:
            if self._database is None:
                self._database = sqlite3.connect(path, isolation_level=None)
                self._database.execute("PRAGMA synchronous = OFF")  # A killed process loses nothing even so.
                self._database.execute("CREATE TABLE IF NOT EXISTS done (key TEXT PRIMARY KEY, arrays BLOB)")
            return self._database.execute(statement, values).fetchall()
        except (sqlite3.Error, UnicodeDecodeError) as error:
            if (
                not rebuild
                or getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF not in _DAMAGE
            ):
                raise OutputError(
                    f"{path}: cannot be used ({error}). Free some space, and run again."
                ) from error
        self.drop_arrays()
        self.notes.append(cautions.DAMAGED_SIMULATIONS)
        return self._execute(statement, *values, rebuild=False)

    def drop_arrays(self) -> None:
        assert self.folder
        self.close()
        for path in self.folder.glob(f"{ARRAYS_FILE}*"):
            path.unlink()


def _version() -> str:
    return f"{source_version()} numpy {np.__version__}"
