"""Simulations that are done already, so that an interrupted screen continues where it stopped."""

import io
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from burstgen.base.errors import OutputError

STORE_FILE = "simulations.sqlite"
Arrays = Mapping[str, np.ndarray]


class Store:
    """Named arrays by the digest of the task that made them. Each is committed as it arrives."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        connection.execute("PRAGMA synchronous = OFF")  # A killed process loses nothing even so.
        connection.execute("CREATE TABLE IF NOT EXISTS done (key TEXT PRIMARY KEY, arrays BLOB)")

    def get(self, key: str) -> Arrays | None:
        row = self._connection.execute("SELECT arrays FROM done WHERE key = ?", (key,)).fetchone()
        return None if row is None else dict(np.load(io.BytesIO(row[0])))

    def put(self, key: str, arrays: Arrays) -> None:
        packed = io.BytesIO()
        np.savez(packed, allow_pickle=False, **arrays)
        self._connection.execute("INSERT OR REPLACE INTO done VALUES (?, ?)", (key, packed.getvalue()))


@contextmanager
def open_store(folder: Path | None) -> Iterator[Store]:
    """Without a folder, in memory only."""
    path = ":memory:" if folder is None else folder / STORE_FILE
    try:
        with closing(sqlite3.connect(path, isolation_level=None)) as connection:
            yield Store(connection)
    except sqlite3.Error as error:
        raise OutputError(
            f"{path}: cannot be used ({error}). Free some space, or delete this file, and run again."
        ) from error
