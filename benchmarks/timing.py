"""What the benchmarks share."""

import os
import time
from collections.abc import Callable
from pathlib import Path

BIOMODELS = (
    Path(os.environ.get("BURSTGEN_SHARED", Path(__file__).resolve().parents[2] / "shared"))
    / "data"
    / "biomodels"
)
TGFB = {"block": "internalization", "experiment": "100pM", "seed": 1}
_NOISY = {175: ("EGF_off", 0.0175, 1800), 235: ("E_Gcad_Hill_Kinetic_0.P_Gcad_HillH", 8, 71)}
"""For each BioModels model a parameter, its value and the end of the run."""


def seconds(job: Callable[[], object], repeats: int = 5) -> float:
    """The shortest wall time, which is the one least disturbed by other work. Compile the job before."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def in_turns(jobs: list[Callable[[], object]], rounds: int) -> list[list[float]]:
    """Each job's wall times. They alternate, so that a host whose speed drifts treats all alike."""
    times = [[seconds(job, 1) for job in jobs] for _ in range(rounds)]
    return [list(own) for own in zip(*times, strict=True)]


def show(
    what: str, value: float, unit: str = "", *, least: float | None = None, most: float | None = None
) -> None:
    target = "" if least is most else f"at least {least:,g}" if most is None else f"at most {most:,g}"
    missed = (least is not None and value < least) or (most is not None and value > most)
    figure = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    print(f"  {what:<62}{figure:>9} {unit:<8}{target}{'  MISSED' if missed else ''}", flush=True)


def biomodel(number: int, folder: Path) -> tuple[Path, Path] | None:
    """A BioModels file, and a spec with a block `noisy` on one rate constant; None where the files are absent."""
    model = BIOMODELS / f"BIOMD{number:010}" / "model.xml"
    if not model.exists():
        print(f"  BioModels {number} is skipped: it is not under BURSTGEN_SHARED")
        return None
    parameter, value, until = _NOISY[number]
    spec, theta = folder / f"{number}.yaml", 10 / until
    noise = f"{parameter}: {{sigma: {0.2 * (2 * theta * value) ** 0.5}, theta: {theta}}}"
    spec.write_text(
        f"time: {{until: {until}, every: {until / 100}}}\nblocks: {{noisy: {{noise: {{{noise}}}}}}}\n"
    )
    return model, spec
