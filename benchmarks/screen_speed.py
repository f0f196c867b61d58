"""How long a whole `codegen screen` takes on two cores, from the files to the report, and how much memory it needs.

    python benchmarks/screen_speed.py [CASE ...]

Each recording has 300 cells and planted sources, and the screen measures its error rate as it does by default.
"""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import planted
import psutil
from timing import show

from burstgen.analysis import read_screen

CASES = {
    "tgfb": ("TGF-β, 23 species", planted.CASES["tgfb"], 300),
    "erk": ("ERK, 8 species", planted.CASES["erk"], 60),
    "hornberg": ("BioModels 84, 8 species", planted.CASES["hornberg"], 60),
    "erbb": (
        "BioModels 175, 120 species",
        planted.Case(planted.biomodel(175), "Aktstar", None, 600, 121, 1),
        600,
    ),
}
"""For each a title, the case, and the goal in seconds."""
MOST_MEMORY = 2


def measured(command: list[str], log: Path) -> tuple[float, float]:
    """The wall time, and the most GB that the command and its children held at once."""
    began, most = time.perf_counter(), 0
    with log.open("w") as file:
        process = psutil.Popen(command, stdout=file, stderr=subprocess.STDOUT)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                most = max(most, sum(one.memory_info().rss for one in (process, *process.children(True))))
            time.sleep(0.1)
    if process.returncode:
        sys.exit(log.read_text())
    return time.perf_counter() - began, most / 1e9


def plant(name: str, folder: Path) -> tuple[Path, planted.Population]:
    """This also compiles the model."""
    case, random = CASES[name][1], planted.random_for(name, "speed")
    population, _ = planted.draw(case, "sources", random)
    planted.record(case, population, planted.simulate(population, planted.CELLS, random), {}, random, folder)
    return planted.write_study(case, folder, planted=None), population


def timed(name: str, folder: Path) -> None:
    (title, case, goal), (study, population) = CASES[name], plant(name, folder)
    command = [sys.executable, "-c", "from burstgen.cli.main import main; main()", "screen", str(study)]
    seconds, memory = measured([*command, "--threads", "2", "-o", str(folder / "out")], folder / "log")
    result = read_screen(folder / "out")
    show(f"{title}, {len(planted.own_values(case))} constants and amounts", seconds, "s", most=goal)
    show("  peak memory", memory, "GB", most=MOST_MEMORY)
    named, true = (", ".join(one.parameter for one in some) for some in (result.sources, population.sources))
    print(f"    {result.verdict}; named {named or 'nothing'}; planted {true}")


if __name__ == "__main__":
    print("A whole screen of 300 cells, on two threads")
    for name in sys.argv[1:] or CASES:
        if Path(model := CASES[name][1].model).suffix and not Path(model).exists():
            print(f"  {CASES[name][0]} is skipped: it is not under BURSTGEN_SHARED")
            continue
        with tempfile.TemporaryDirectory() as folder:
            timed(name, Path(folder))
