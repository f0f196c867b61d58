"""What detection and scoring cost beside simulating the same cells, and how well the default detector does.

With the authors' .mat files (the first argument names their folder) it uses the measured cells and controls.
Without, simulated cells and white noise stand in for them.
"""

import sys
import timeit
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr

from burstgen.analysis import read_cells, score, synthetic_cells
from burstgen.analysis.forward.population import read_out
from burstgen.analysis.inference.scoring import target_of_cells
from burstgen.codegen import build
from burstgen.runtime import BurstgenWarning

CELLS = 375
TARGET_SHARE = 0.1


def milliseconds(job: Callable[[], object], repeats: int) -> float:
    job()
    return 1e3 * float(np.median(timeit.repeat(job, number=1, repeat=repeats)))


def report_rates(base: xr.DataArray, control: xr.DataArray) -> None:
    print("The default detector on 1,000 synthetic cells, with hills 0.1 to 0.6 high:")
    for most in (4, 8, 16):
        rates = synthetic_cells(
            base, noise=control, heights=(0.1, 0.6), max_bursts=most, cells=1000
        ).evaluate()
        print(f"  up to {most:2} hills: " + ", ".join(f"{name} {rate:.2f}" for name, rate in rates.items()))


def main(folder: Path | None = None) -> None:
    warnings.simplefilter("ignore", BurstgenWarning)
    simulator = build("tgfb")

    def simulate(cells: int = CELLS, seed: int = 1, threads: int = 1) -> xr.DataArray:
        run = simulator.run(
            cells=cells, block="internalization", experiment="100pM", seed=seed, threads=threads
        )
        return run["ratio"]

    ratio = simulate()
    if folder:
        data = read_cells(*sorted(folder.glob("Stimulation_100pM_*.mat")), every=5)
        control = read_cells(folder / "Centered_Controls.mat", every=5)
    else:
        data = simulate(730, seed=2)
        control = ratio.copy(data=np.random.default_rng(0).normal(0, 0.05, ratio.shape))
    target = target_of_cells(data, control)
    simulating = milliseconds(simulate, 9)
    print(f"Simulating {CELLS} cells at {ratio.sizes['time']} times, on one thread: {simulating:.1f} ms")
    jobs = {
        f"Detecting and scoring them, as in a fit (target {TARGET_SHARE})": lambda: target.score(
            read_out(ratio.values, None, target.signal.control)
        ),
        f"score() in a loop, given the {len(data)} measured cells each time": lambda: score(
            ratio, data, control=control
        ),
    }
    for name, job in jobs.items():
        cost = milliseconds(job, 50)
        print(f"{name}: {cost:.1f} ms, {cost / simulating:.3f} of that")
    if folder:
        report_rates(simulator.run(experiment="100pM")["ratio"], control)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else None)
