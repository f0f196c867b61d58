"""How long a whole `codegen screen` takes on two cores, from the files to the report, with the model compiled."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import planted
from timing import show

from burstgen.analysis.results.screen_files import read_screen

SOURCES = {
    "tgfb": ("TGF-β, 23 species", planted.Truth("k_in_1", "fluctuating", 0.6, 150.0), 300),
    "erk": ("ERK, 8 species", planted.Truth("V5", "fluctuating", 0.3, 1200.0), 60),
    "hornberg": ("BioModels 84, 8 species", planted.Truth("v6.Vm6", "fluctuating", 0.4, 4.0), 60),
}
"""For each case a title, the planted source, and the goal in seconds."""


def timed(name: str, wrong: bool, folder: Path) -> None:
    case, (title, truth, goal), random = planted.CASES[name], SOURCES[name], np.random.default_rng(1)
    cells = planted.simulate(case, [truth], random, planted.wrong_constants(case, random) if wrong else {})
    study = planted.write_study(case, planted.measure(cells, planted.noise_of(case), random), folder)
    command = [sys.executable, "-c", "from burstgen.cli.main import main; main()", "screen", str(study)]
    began = time.perf_counter()
    subprocess.run([*command, "--threads", "2", "-o", str(folder / "out")], check=True, capture_output=True)
    seconds, result = time.perf_counter() - began, read_screen(folder / "out")
    show(
        f"{title}, {len(result.ranking)} candidates{', constants 20 % off' * wrong}", seconds, "s", most=goal
    )
    print(f"    {result.verdict}; first {result.ranking[0].parameter}, planted {truth.parameter}")


if __name__ == "__main__":
    print("A whole screen of 300 cells, on two threads")
    for name in sys.argv[1:] or SOURCES:
        if Path(model := planted.CASES[name].model).suffix and not Path(model).exists():
            print(f"  {SOURCES[name][0]} is skipped: it is not under BURSTGEN_SHARED")
            continue
        for wrong in (False, True):
            with tempfile.TemporaryDirectory() as folder:
                timed(name, wrong, Path(folder))
