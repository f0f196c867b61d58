"""The headline run on one thread, beside an earlier release of burstgen.

Usage: python earlier_release.py OTHER
OTHER is the `codegen` command of that release. Each version waits in a process of its own, and they take turns.
"""

import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from timing import TGFB, show

ROUNDS = 21
SERVE = f"""
import sys, time
from burstgen.codegen import build
run, options = build("tgfb").run, {TGFB!r}
usual, fine = (run(64, halvings=k, **options)["ratio"] for k in (0, 5))
print(float(((usual - fine) ** 2).mean() ** 0.5), flush=True)
for _ in sys.stdin:
    start = time.perf_counter()
    run(1500, threads=1, **options)
    print(time.perf_counter() - start, flush=True)
"""


def next_run(version: subprocess.Popen[str]) -> float:
    assert version.stdin and version.stdout
    print(file=version.stdin, flush=True)
    return float(version.stdout.readline())


def main(other: Path) -> None:
    print("TGF-β, internalization block, 1,500 cells, one thread, against the earlier release")
    with ExitStack() as stack:
        versions, errors = [], []
        for python in (other.with_name(Path(sys.executable).name), sys.executable):
            command = [str(python), "-I", "-c", SERVE]
            version = stack.enter_context(
                subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
            )
            assert version.stdout
            versions.append(version)
            errors.append(float(version.stdout.readline()))
        theirs, ours = np.transpose([list(map(next_run, versions)) for _ in range(ROUNDS)])
    show("its time over ours", float(np.median(theirs / ours)), "×", least=1.4)
    show(f"our error over its error of {errors[0]:.2e}", round(errors[1] / errors[0], 3), "×", most=1)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
