"""Bytes that are slow to compute, kept in the user's cache."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from burstgen.base.errors import OutputError
from burstgen.base.files import cache_folder, replacing


def _path(folder: str, key: str) -> Path:
    return cache_folder() / folder / hashlib.sha256((sys.version + key).encode()).hexdigest()[:40]


def recall(folder: str, key: str) -> bytes | None:
    """None if the entry is missing or damaged."""
    with suppress(OSError):
        stored = _path(folder, key).read_bytes()
        if hashlib.sha256(stored[32:]).digest() == stored[:32]:
            return stored[32:]
    return None


def keep(folder: str, key: str, payload: bytes) -> None:
    """Without room for the entry, the next process merely computes it again."""
    with suppress(OutputError), replacing(_path(folder, key), keep=False) as scratch:
        scratch.write_bytes(hashlib.sha256(payload).digest() + payload)


def remembered(key: str, compute: Callable[[], bytes]) -> bytes:
    """`key` must differ wherever the result does. A damaged or missing entry is computed again."""
    if (payload := recall("memo", key)) is None:
        payload = compute()
        keep("memo", key, payload)
    return payload
