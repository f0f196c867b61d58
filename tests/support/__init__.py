"""Helpers that several test modules use."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("BURSTGEN_SHARED", ROOT.parent / "shared")).resolve()


def shared(relative):
    """A path into the reference material; skips the test where that is absent."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"needs {relative} under BURSTGEN_SHARED; `make reference-data` fetches it")
    return path


def codegen(*arguments, **options):
    """Run the installed command in a fresh process."""
    command = [str(Path(sys.executable).with_name("codegen")), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)
