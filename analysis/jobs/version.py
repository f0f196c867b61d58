"""Which burstgen this is. Its number stays the same between releases, so its source tells."""

import hashlib
import importlib.metadata
from functools import cache
from importlib import resources
from pathlib import Path


@cache
def source_version() -> str:
    """A hash of all code that can bear on a simulation or a score."""
    content = hashlib.sha256()
    for package in ("analysis", "base", "runtime"):
        folder = Path(str(resources.files(f"burstgen.{package}")))
        for path in sorted(folder.rglob("*.py"), key=Path.as_posix):
            content.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{importlib.metadata.version('burstgen')}+{content.hexdigest()[:12]}"
