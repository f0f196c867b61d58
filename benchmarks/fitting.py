"""How long the documented TGF-β fit takes, beside another version of burstgen, and whether it ends as well.

Usage: python fitting.py DATA OTHER [EVALUATIONS]
DATA holds the authors' .mat files, and OTHER is the `codegen` command of the other version, such as 292a43e.
Each version first makes a short fit, so that nothing is compiled while it is timed.
"""

import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import show

from burstgen.analysis import compare, read_study
from burstgen.codegen import build

STUDY = Path(__file__).resolve().parents[1] / "examples/tgfb/study.yaml"
SEEDS = 120


def timed_fit(command: Path, study: Path, evaluations: int, out: Path) -> tuple[float, float]:
    """Wall and processor seconds."""
    arguments = ["fit", study, "--block", "internalization", "--max-evaluations", evaluations, "-o", out]
    began, used = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([command, *map(str, arguments)], check=True, capture_output=True)
    return time.perf_counter() - began, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used


def main(data: Path, other: Path, evaluations: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, walls = Path(name), []
        for file in (STUDY, *data.glob("*.mat")):
            shutil.copy(file, folder)
        study = read_study(folder / STUDY.name).model_dump()
        study |= {"held_out": {}, "blocks": ["internalization"], "repeats": SEEDS, "seed": 1}
        for label, command in (("other", other), ("this", Path(sys.executable).with_name("codegen"))):
            timed_fit(command, folder / STUDY.name, 30, folder / f"warm-{label}")
            wall, processor = timed_fit(command, folder / STUDY.name, evaluations, folder / label)
            (scored,) = compare(study, build("tgfb", spec=folder / label / "best.yaml")).ranking
            print(f"{label} version, {evaluations:,} evaluations")
            show("wall time", wall, "s")
            show("processor time", processor, "s")
            show(f"score on {SEEDS} common seeds (standard error {scored.error:.2f})", scored.total)
            walls.append(wall)
        show("the other version's time over this one's", walls[0] / walls[1], "times")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]) if sys.argv[3:] else 3000)
