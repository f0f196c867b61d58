"""A screen in a process of its own. It is `codegen screen`, so it gives that result, and resumes as that does."""

import os
import re
import subprocess
import sys
import threading
import time
from pathlib import Path

_PROGRESS = re.compile(r"\s*(\d+) % (.*)")
_PATIENCE = 5.0


class Screening:
    def __init__(self, study: Path, out: Path) -> None:
        self.out, self.began, self.cancelled = out, time.monotonic(), False
        self.done, self.stage = 0.0, "Reading the study"
        self.said: list[str] = []
        """The other lines of its standard error: warnings, and what it failed of."""
        # -P keeps a dropped numpy.py from being imported.
        command = [sys.executable, "-P", "-X", "utf8", "-m", "burstgen.cli", "screen", study, "-o", out]
        self._process = subprocess.Popen(
            list(map(str, command)),
            cwd=study.parent,
            env=os.environ | {"BURSTGEN_WATCHED": "1"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
        )
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def _listen(self) -> None:
        with self._process as process:
            for line in process.stderr or ():
                if progress := _PROGRESS.match(line):
                    self.done, self.stage = int(progress[1]) / 100, progress[2]
                else:
                    self.said.append(line.rstrip())

    @property
    def running(self) -> bool:
        return self._listener.is_alive()

    @property
    def failure(self) -> str | None:
        if self.running or self.cancelled or not self._process.returncode:
            return None
        error = "\n".join(self.said).partition("error: ")[2]
        return error or "\n".join(
            [f"The screen ended with status {self._process.returncode}.", *self.said[-20:]]
        )

    def cancel(self) -> None:
        """What it has simulated stays in its folder."""
        if self.running:
            self.cancelled = True
            self._process.terminate()
            self._listener.join(_PATIENCE)
            self._process.kill()
            self._listener.join()
