"""Time per cell as the population grows, and the memory of a million coupled cells.

Usage: python benchmarks/scale.py [MINUTES], which shortens the million cells' 1,440 minutes.
"""

import resource
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import mean

from timing import TGFB, in_turns, show

from burstgen.codegen import build

SIZES = (10**3, 10**4, 10**5)


def in_batches(run: Callable[[int], object], cells: int) -> None:
    for _ in range(SIZES[-1] // cells):
        run(cells)


def million_cells(until: float) -> tuple[float, float]:
    """Seconds and peak gigabytes, streaming to disk."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        with build("tgfb").run(10**6, until=until, out=Path(folder) / "run.nc", **TGFB) as run:
            assert not run["failed"].any()
            assert run["ratio"][:, -1].std() > 0
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return time.perf_counter() - start, peak / 1e9


def main(until: float = 1440) -> None:
    print("TGF-β, internalization block, coupled cells, one thread")
    run = partial(build("tgfb").run, threads=1, **TGFB)
    run(8)
    # Each size gets the same number of cells in all: the best of many short runs would be luckier than a long one.
    jobs = [partial(in_batches, run, cells) for cells in SIZES]
    costs = {cells: mean(times) / SIZES[-1] for cells, times in zip(SIZES, in_turns(jobs, 2), strict=True)}
    for cells, cost in costs.items():
        show(f"{cells:,} cells", 1e3 * cost, "ms/cell")
    show("slowest against fastest", max(costs.values()) / min(costs.values()), "×", most=1.3)
    if until:
        print(f"1,000,000 coupled cells, {until:g} min, streamed to disk, all cores")
        with get_context("spawn").Pool(1) as pool:
            duration, peak = pool.apply(million_cells, (until,))
        show("time", duration, "s")
        show("peak memory", peak, "GB", most=4)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
