"""Bytes that are slow to compute, kept in the user's cache."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress

from burstgen.base.errors import OutputError
from burstgen.base.files import cache_folder, replacing


def remembered(key: str, compute: Callable[[], bytes]) -> bytes:
    """`key` must differ wherever the result does. A damaged or missing entry is computed again."""
    path = cache_folder() / "memo" / hashlib.sha256((sys.version + key).encode()).hexdigest()[:40]
    with suppress(OSError):
        stored = path.read_bytes()
        if hashlib.sha256(stored[32:]).digest() == stored[:32]:
            return stored[32:]
    payload = compute()
    with suppress(OutputError), replacing(path) as scratch:
        scratch.write_bytes(hashlib.sha256(payload).digest() + payload)
    return payload
